//! The grammar of the command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  linc query specs/lists.def -e 'append X Y (1 :: 2 :: nil)' --all
  linc test specs/ccs.def
  linc specs/graph.def        (asks for queries)";

/// A prover for definitions, induction, coinduction and nabla, in the language of Bedwyr.
#[derive(Parser)]
#[command(name = "linc", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub toplevel: Toplevel,
}

#[derive(Subcommand)]
pub enum Command {
    /// Search for the answers to a goal
    Query(Query),
    /// Run the assertions of each file, in a fresh state
    Test(Test),
}

#[derive(Args)]
pub struct Toplevel {
    /// Specifications to load; `-` is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Do not ask for queries
    #[arg(short = 'I', action = ArgAction::Count)]
    pub batch: u8,
    /// Run the assertions of the files; each further -t adds one level of #include
    #[arg(short = 't', action = ArgAction::Count)]
    pub test_levels: u8,
    /// Run all assertions
    #[arg(short = 'T', action = ArgAction::Count)]
    pub test_all: u8,
    /// A declaration, definition or command to read after the files
    #[arg(short = 'd', value_name = "COMMAND", allow_hyphen_values = true)]
    pub commands: Vec<String>,
    /// A query whose solutions to print
    #[arg(short = 'e', value_name = "QUERY", allow_hyphen_values = true)]
    pub queries: Vec<String>,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Query {
    /// Specifications to load; `-` is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The goal; its capitalised free names are the unknowns
    #[arg(short = 'e', value_name = "GOAL", allow_hyphen_values = true)]
    pub goal: String,
    /// Print every answer, and not just the first
    #[arg(long, conflicts_with = "limit")]
    pub all: bool,
    /// Print at most N answers
    #[arg(long, value_name = "N")]
    pub limit: Option<NonZeroUsize>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Test {
    /// Specifications to test; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

/// The options of every command that searches.
#[derive(Args)]
pub struct Search {
    /// Show the calls, table entries, hits and answers of each predicate
    #[arg(long)]
    pub stats: bool,
    /// Bound the time of each goal
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Bound the memory of the process, as in 512M or 4G
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub max_memory: Option<usize>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|it| !it.is_zero()).ok_or("expected a positive number of seconds")
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let size = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(n, power)| n * 1024f64.powi(power as i32));
    size.filter(|&size| size >= 1.0)
        .map(|size| size as usize)
        .ok_or("expected a size such as 512M or 4G")
}
