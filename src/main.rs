//! The `linc` command.

/// Derivations are made of many small nodes, which this allocator serves about twice as fast.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    linc::cli::main()
}
