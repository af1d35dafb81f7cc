//! The grammar of the command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use linc::Strategy;
use linc::certificates::Style;
use linc::systems::Equivalence;

const EXAMPLES: &str = "\
Examples:
  linc query specs/lists.def -e 'append X Y [1, 2]' --all
  linc test specs/ccs.def
  linc prove specs/theories/arithmetic.def
  linc compare specs/systems/late.aut specs/systems/early.aut
  linc specs/graph.def        (asks for queries)";

/// A prover for definitions, induction, coinduction and nabla, in the language of Bedwyr.
#[derive(Parser)]
#[command(name = "linc", version, args_conflicts_with_subcommands = true, args_override_self = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub toplevel: Toplevel,
}

#[derive(Subcommand)]
pub enum Command {
    /// Search for the answers to a goal
    #[command(after_help = "Example:\n  linc query specs/lists.def -e 'append X Y [1]' --all")]
    Query(Query),
    /// Run the assertions of each file, in a fresh state
    #[command(after_help = "Example:\n  linc test specs/ccs.def --certify")]
    Test(Test),
    /// Prove the theorems of the files, by induction and coinduction
    #[command(
        after_help = "Example:\n  linc prove specs/theories/arithmetic.def --cert-dir proofs"
    )]
    Prove(Prove),
    /// Check a certificate against the definitions
    #[command(
        after_help = "Example:\n  linc check proofs/plus_comm.cert specs/theories/arithmetic.def"
    )]
    Check(Check),
    /// Check a certificate, and draw its derivation
    #[command(
        after_help = "Example:\n  linc show proofs/plus_comm.cert specs/theories/arithmetic.def -o proof.html"
    )]
    Show(Show),
    /// Print the definitions as the kernel sees them, for another checker
    #[command(after_help = "Example:\n  linc export specs/graph.def")]
    Export(Export),
    /// Eliminate the cuts, lemmas and derived rules of a certificate
    #[command(
        after_help = "Example:\n  linc normalize specs/cuts/two_plus_three.cert specs/theories/arithmetic.def -o five.cert"
    )]
    Normalize(Normalize),
    /// Decide whether two transition systems are equivalent
    #[command(
        after_help = "Example:\n  linc compare specs/systems/late.aut specs/systems/early.aut --equivalence weak"
    )]
    Compare(Compare),
    /// Write the quotient of a transition system
    #[command(after_help = "Example:\n  linc minimize specs/systems/late.aut -o small.dot")]
    Minimize(Minimize),
    /// Write the state space of a transition predicate
    #[command(
        after_help = "Example:\n  linc explore specs/abp.def --step step --from 'start alternating' -o abp.aut"
    )]
    Explore(Explore),
    /// Time every assertion under every strategy
    #[command(
        after_help = "Example:\n  linc bench specs/peterson.def --strategy tabled,breadth --html report.html"
    )]
    Bench(Bench),
    /// List the specifications that are built in, or print one
    #[command(after_help = "Example:\n  linc specs peterson.def > mine.def")]
    Specs { name: Option<String> },
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp(Lsp),
    /// Try the assertions and theorems of a buffer, for `lsp`
    #[command(hide = true)]
    LspWorker,
    /// Print a script that completes commands and flags
    Completions { shell: clap_complete::Shell },
}

impl Arguments {
    /// The options with the limits, and whether the time is for the whole command and not for each goal.
    pub fn limits(&self) -> (&Search, bool) {
        match &self.command {
            None
            | Some(Command::Completions { .. } | Command::Specs { .. } | Command::Export(_)) => {
                (&self.toplevel.search, false)
            }
            Some(Command::Lsp(_) | Command::LspWorker) => (&self.toplevel.search, false),
            Some(
                Command::Query(Query { search, .. })
                | Command::Test(Test { search, .. })
                | Command::Prove(Prove { search, .. })
                | Command::Bench(Bench { search, .. }),
            ) => (search, false),
            Some(
                Command::Check(Check { search, .. })
                | Command::Show(Show { search, .. })
                | Command::Normalize(Normalize { search, .. })
                | Command::Compare(Compare { search, .. })
                | Command::Minimize(Minimize { search, .. })
                | Command::Explore(Explore { search, .. }),
            ) => (search, true),
        }
    }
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
    /// Has no effect: goals with variables are always tabled
    #[arg(long)]
    pub filter: bool,
    /// With 0, use no colour
    #[arg(long, value_name = "N", aliases = ["colour", "colors"])]
    pub colours: Option<u32>,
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
    /// Print a shortest run behind the verdict
    #[arg(long)]
    pub why: bool,
    /// Write a certificate of the goal, or of its negation
    #[arg(long, value_name = "OUT")]
    pub cert: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub hosts: Hosts,
}

#[derive(Args)]
pub struct Test {
    /// Specifications to test; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Make a certificate for each verdict, and have the kernel check it
    #[arg(long)]
    pub certify: bool,
    /// Fail each assertion whose verdict has no certificate
    #[arg(long, requires = "certify")]
    pub strict: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub hosts: Hosts,
}

/// The options of a search over several processes.
#[derive(Args)]
#[command(
    next_help_heading = "Clusters (each process needs the same LINC_SECRET in its environment)"
)]
#[group(id = "cluster")]
pub struct Hosts {
    /// Share the search among the processes that FILE lists, one ADDRESS:PORT a line
    #[arg(long, value_name = "FILE", requires = "rank")]
    pub hosts: Option<PathBuf>,
    /// The number of this process in that list, from 0; rank 0 reports
    #[arg(long, value_name = "K", requires = "hosts")]
    pub rank: Option<usize>,
    /// How long to wait for the others to arrive [default: 50]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "hosts")]
    pub wait: Option<Duration>,
}

#[derive(Args)]
pub struct Prove {
    /// Specifications with theorems; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Report on this theorem alone
    #[arg(long, value_name = "NAME")]
    pub theorem: Option<String>,
    /// Write each certificate to DIR/NAME.cert
    #[arg(long, value_name = "DIR")]
    pub cert_dir: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Check {
    /// The certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    /// The specifications that define its predicates
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Demand that it proves exactly this
    #[arg(long, allow_hyphen_values = true)]
    pub goal: Option<String>,
    /// Admit no derived rule and no lemma
    #[arg(long)]
    pub core: bool,
    /// Admit no `mc`, no `subst` and no lemma
    #[arg(long)]
    pub cut_free: bool,
    /// Admit no assumed theorem
    #[arg(long)]
    pub strict: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Show {
    /// The certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    /// The specifications that define its predicates
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// [default: by the extension of OUT, or else text]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write to a file
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Draw at most N steps; all are checked
    #[arg(long, value_name = "N", default_value = "100000")]
    pub max_steps: NonZeroUsize,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Export {
    /// The specifications
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Write to a file
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Normalize {
    /// The certificate
    #[arg(value_name = "CERT")]
    pub certificate: PathBuf,
    /// The specifications that define its predicates
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Where to write the result; `-` is standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Name each reduction as it happens
    #[arg(long)]
    pub trace: bool,
    /// Stop after N reductions, and write the derivation with the cuts that are left
    #[arg(long, value_name = "N")]
    pub reductions: Option<u64>,
    /// Give up beyond N steps
    #[arg(long, value_name = "N", default_value = "2000000")]
    pub max_size: usize,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Compare {
    #[arg(value_name = "A.aut")]
    pub first: PathBuf,
    #[arg(value_name = "B.aut")]
    pub second: PathBuf,
    #[arg(long, value_name = "E", default_value = "strong")]
    pub equivalence: Relation,
    /// Hide these labels, besides `i` and `tau`
    #[arg(long, value_name = "A,B")]
    pub tau: Vec<String>,
    /// Write a certificate of the verdict
    #[arg(long, value_name = "OUT")]
    pub cert: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Minimize {
    #[arg(value_name = "A.aut")]
    pub file: PathBuf,
    #[arg(long, value_name = "E", default_value = "strong")]
    pub equivalence: Relation,
    /// Hide these labels, besides `i` and `tau`
    #[arg(long, value_name = "A,B")]
    pub tau: Vec<String>,
    /// Write to a file: DOT if it ends in .dot, and else .aut
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Print the size of the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Explore {
    /// Specifications to load; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// A term of type `state -> label -> state -> prop` or `state -> state -> prop`
    #[arg(long, value_name = "PRED")]
    pub step: String,
    /// The initial state
    #[arg(long, value_name = "TERM", allow_hyphen_values = true)]
    pub from: String,
    /// Write to a file: DOT if it ends in .dot, and else .aut
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Give up beyond N states
    #[arg(long, value_name = "N", default_value = "1000000")]
    pub max_states: NonZeroUsize,
    /// Print the size of the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Bench {
    /// Specifications with assertions
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Take the median of N runs
    #[arg(long, value_name = "N", default_value = "3")]
    pub runs: NonZeroUsize,
    /// Write the results as CSV too
    #[arg(long, value_name = "OUT")]
    pub csv: Option<PathBuf>,
    /// Write a page with a cactus plot too
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
    /// Run only part K of N, counted from 1
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// Run nothing, and report on the FILEs, which `--json` or `--csv` wrote
    #[arg(long, conflicts_with = "shard")]
    pub merge: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Lsp {
    /// Bound the time of each assertion and theorem
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "2")]
    pub timeout: Duration,
    /// Bound the memory of the process that tries them [default: 1G, or half of the machine's if that is less]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub max_memory: Option<usize>,
    /// Has no effect; some editors pass it
    #[arg(long, hide = true)]
    pub stdio: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Relation {
    Strong,
    Branching,
    Weak,
    /// B simulates A; for `compare` only
    Simulation,
}

impl From<Relation> for Equivalence {
    fn from(relation: Relation) -> Equivalence {
        match relation {
            Relation::Strong => Equivalence::Strong,
            Relation::Branching => Equivalence::Branching,
            Relation::Weak => Equivalence::Weak,
            Relation::Simulation => Equivalence::Simulation,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Text,
    Latex,
    Html,
    Dot,
}

/// The options of every command that searches.
#[derive(Args)]
pub struct Search {
    /// How to search [default: tabled]; `bench` takes a list, and by default all
    #[arg(long, value_name = "S", value_parser = strategy(), value_delimiter = ',')]
    pub strategy: Vec<Strategy>,
    /// Use N threads
    #[arg(long, value_name = "N", default_value = "1")]
    pub jobs: NonZeroUsize,
    /// Show the work done for each predicate, or the uses of each rule
    #[arg(long)]
    pub stats: bool,
    /// Bound the time of each goal
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Bound the memory of the process, as in 512M or 4G
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    pub max_memory: Option<usize>,
    /// The form of a certificate: the invariant as `tables`, or all `steps` [default: by the size of the search]
    #[arg(long, value_name = "STYLE", value_parser = style(), hide_short_help = true)]
    pub cert_style: Option<Style>,
    /// Take the theorems on trust, and chain backwards through N of them; -1 is any number
    #[arg(
        long,
        value_name = "N",
        default_value = "0",
        allow_negative_numbers = true,
        hide_short_help = true
    )]
    pub freezing: i64,
    /// The same, forwards
    #[arg(
        long,
        value_name = "N",
        default_value = "0",
        allow_negative_numbers = true,
        hide_short_help = true
    )]
    pub saturation: i64,
    /// Show the calls of tabled goals
    #[arg(short = 'D', hide_short_help = true)]
    pub debug: bool,
}

fn strategy() -> impl TypedValueParser<Value = Strategy> {
    let named = |name: String| {
        Strategy::ALL.iter().copied().find(|it| it.name() == name).unwrap_or_default()
    };
    PossibleValuesParser::new(Strategy::ALL.iter().map(|it| it.name())).map(named)
}

fn style() -> impl TypedValueParser<Value = Style> {
    let named = |name: String| if name == "tables" { Style::Tables } else { Style::Steps };
    PossibleValuesParser::new(["tables", "steps"]).map(named)
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(own, count)| Some((own.parse().ok()?, count.parse().ok()?)));
    numbers
        .filter(|(own, count)| (1..=*count).contains(own))
        .ok_or("expected K/N, with K from 1 to N")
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
