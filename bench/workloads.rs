//! The workloads of `workloads.py`, loaded and searched from fresh tables.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::process::Command;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use linc::{Session, Verdict};

/// The allocator of the command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const SMALL: &[&str] = &["nrev", "queens", "reach", "nim", "relay", "church"];
const USUAL: &[&str] = &["reach", "lock", "nim", "scheduler", "closure", "parity"];

/// Writes the workloads of one size, and gives their directory.
fn generate(size: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(size);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/bench/workloads.py");
    let status = Command::new("python3").arg(script).arg(&directory).arg(size).status();
    assert!(status.expect("python3 writes the workloads").success());
    directory
}

/// A specification, and the goal of its one assertion.
struct Workload {
    text: String,
    goal: String,
    holds: bool,
}

impl Workload {
    fn read(path: &Path) -> Workload {
        let text = std::fs::read_to_string(path).unwrap();
        let (text, assertion) = text.split_once("#assert").unwrap();
        let goal = assertion.strip_prefix("_not");
        Workload {
            text: text.into(),
            goal: goal.unwrap_or(assertion).into(),
            holds: goal.is_none(),
        }
    }

    fn load(&self) -> Session {
        let mut session = Session::new();
        session.load_str("workload", &self.text).unwrap();
        session
    }

    fn search(&self) {
        let verdict = self.load().ask(&self.goal).unwrap();
        assert!(matches!(
            (verdict, self.holds),
            (Verdict::Proved, true) | (Verdict::NoProof, false)
        ));
    }
}

fn search(criterion: &mut Criterion) {
    for (size, names) in [("small", SMALL), ("usual", USUAL)] {
        let (directory, mut group) = (generate(size), criterion.benchmark_group(size));
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for name in names {
            let workload = Workload::read(&directory.join(format!("{name}.def")));
            group.bench_function(*name, |bencher| bencher.iter(|| workload.search()));
        }
    }
}

/// Searching and certifying, and checking the certificate, each beside the plain search.
fn certificates(criterion: &mut Criterion) {
    let (directory, mut group) = (generate("usual"), criterion.benchmark_group("certificates"));
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for name in ["reach", "lock", "scheduler"] {
        let workload = Workload::read(&directory.join(format!("{name}.def")));
        let certify = || workload.load().certify(&workload.goal).unwrap();
        let evidence = LazyCell::new(certify);
        group
            .bench_function(format!("{name}/search"), |bencher| bencher.iter(|| workload.search()));
        group.bench_function(format!("{name}/certify"), |bencher| bencher.iter(certify));
        group.bench_function(format!("{name}/check"), |bencher| {
            let certificate = evidence.certificate().unwrap();
            bencher.iter(|| workload.load().check(certificate).unwrap())
        });
    }
}

criterion_group!(benches, search, certificates);
criterion_main!(benches);
