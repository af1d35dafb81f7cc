//! The command line. Its interface is the commands; nothing here is part of the library's.

mod arguments;
mod assertion;
mod bench;
mod check;
mod console;
mod files;
mod normalize;
mod prove;
mod query;
mod statistics;
mod systems;
mod test;
mod toplevel;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
use console::Console;

/// Runs the command in the arguments of the process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = &mut Console::new();
    match arguments.command {
        None => toplevel::run(&arguments.toplevel, console),
        Some(Command::Query(arguments)) => query::run(&arguments, console),
        Some(Command::Prove(arguments)) => prove::run(&arguments, console),
Some(Command::Normalize(arguments)) => normalize::run(&arguments, console),
Some(Command::Compare(arguments)) => systems::compare(&arguments, console),
Some(Command::Minimize(arguments)) => systems::minimize(&arguments, console),
Some(Command::Explore(arguments)) => systems::explore(&arguments, console),
Some(Command::Bench(arguments)) => bench::run(&arguments, console),
Some(Command::Check(arguments)) => check::run(&arguments, console),
        Some(Command::Show(arguments)) => check::show(&arguments, console),
        Some(Command::Test(arguments)) => test::run(&arguments, console),
    }
    console.finish()
}
