//! The `linc` command: arguments, printing, files and exit codes. All else is the library's.

mod arguments;
mod bench;
mod check;
mod cluster;
mod console;
mod editor;
mod files;
mod guard;
mod lsp;
mod normalize;
mod prove;
mod query;
mod specs;
mod statistics;
mod systems;
mod test;
mod toplevel;
mod trace;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};
use console::Console;

/// Derivations are made of many small nodes, which is the case that this allocator is made for.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    // Bedwyr spells this flag with one dash too.
    let arguments = Arguments::parse_from(
        std::env::args_os().map(|it| if it == "-help" { "--help".into() } else { it }),
    );
    let (limits, whole) = arguments.limits();
    let memory = limits.max_memory.unwrap_or_else(guard::default_memory);
    // The server mostly sleeps and never searches, and its worker has a limit of its own.
    if !matches!(arguments.command, Some(Command::Lsp(_) | Command::LspWorker)) {
        guard::watch(limits.timeout.filter(|_| whole), memory);
    }
    let console = &mut Console::new(arguments.toplevel.colours != Some(0), memory);
    match arguments.command {
        None => toplevel::run(&arguments.toplevel, console),
        Some(Command::Query(arguments)) => query::run(&arguments, console),
        Some(Command::Prove(arguments)) => prove::run(&arguments, console),
        Some(Command::Normalize(arguments)) => normalize::run(&arguments, console),
        Some(Command::Compare(arguments)) => systems::compare(&arguments, console),
        Some(Command::Minimize(arguments)) => systems::minimize(&arguments, console),
        Some(Command::Explore(arguments)) => systems::explore(&arguments, console),
        Some(Command::Bench(arguments)) => bench::run(&arguments, console),
        Some(Command::Lsp(arguments)) => lsp::run(&arguments, console),
        Some(Command::LspWorker) => lsp::worker::run(console),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "linc", &mut script);
            console.say(String::from_utf8_lossy(&script).trim_end());
        }
        Some(Command::Specs { name }) => specs::run(name.as_deref(), console),
        Some(Command::Check(arguments)) => check::run(&arguments, console),
        Some(Command::Show(arguments)) => check::show(&arguments, console),
        Some(Command::Export(arguments)) => check::export(&arguments, console),
        Some(Command::Test(arguments)) => test::run(&arguments, console),
    }
    console.finish()
}
