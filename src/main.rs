//! The `linc` command.

/// Derivations are made of many small nodes, which is the case that this allocator is made for.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    linc::cli::main()
}
