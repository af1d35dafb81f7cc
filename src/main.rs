//! The `linc` command.

fn main() -> std::process::ExitCode {
    linc::cli::main()
}
