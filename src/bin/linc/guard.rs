//! What ends a command from outside: Ctrl-C, and the limits where no search keeps an eye on them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Set by Ctrl-C.
pub static INTERRUPT: AtomicBool = AtomicBool::new(false);
/// While this is set, Ctrl-C ends the search and not the process.
pub static CONVERSING: AtomicBool = AtomicBool::new(false);
/// The ticks since a search last reported its progress.
static SILENCE: AtomicU32 = AtomicU32::new(GRACE);

/// What the guard has to see to if it ends the process. It holds the lock while it does.
static DUTIES: Mutex<Duties> = Mutex::new(Duties { results: None, draft: None, dismissed: false });

/// The results so far, given the reason why there are no more, and the exit code.
type Results = Box<dyn Fn(&str) -> (String, i32) + Send>;

struct Duties {
    /// For standard output.
    results: Option<Results>,
    /// A file that is half written.
    draft: Option<PathBuf>,
    /// Whether the work is done, so that no limit applies any more.
    dismissed: bool,
}

/// The exit codes for a lost process, for a limit and for Ctrl-C.
const LOST: i32 = 5;
pub const LIMIT: i32 = 6;
const INTERRUPTED: i32 = 130;

const TICK: Duration = Duration::from_millis(10);
/// The ticks that a search gets to stop by itself, with a better message.
const GRACE: u32 = 100;
/// The limit where the memory of the machine is not known.
const USUAL_MEMORY: usize = 1 << 32;

/// A search is under way, and watches the limits itself.
pub fn searching() {
    SILENCE.store(0, Relaxed);
}

/// The search is over. Once it has had the time to say how it ended, the guard watches the limits again.
pub fn searched() {
    SILENCE.store(GRACE - GRACE / 10, Relaxed);
}

fn duties() -> MutexGuard<'static, Duties> {
    DUTIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Says what to print, and how to exit, if a limit ends the command from now on.
pub fn at_limit(results: impl Fn(&str) -> (String, i32) + Send + 'static) {
    duties().results = Some(Box::new(results));
}

/// Like [`at_limit`], for the JSON of a command without a result. It gets a `reason`.
pub fn json_at_limit(result: serde_json::Value) {
    at_limit(move |reason| {
        let mut result = result.clone();
        result["reason"] = reason.into();
        (format!("{result}\n"), LIMIT)
    });
}

/// The work is done, and the command prints its results itself.
pub fn dismiss() {
    let mut duties = duties();
    (duties.results, duties.dismissed) = (None, true);
}

/// Creates a file that is removed if the command is ended while it has this name.
pub fn draft<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut duties = duties();
    create().inspect(|_| duties.draft = Some(path.to_owned()))
}

/// The memory that the process may take: half of that of the machine or of its container, and less
/// of a cap on its address space, since arrays grow by doubling.
pub fn default_memory() -> usize {
    let number = |file: &str, label: &str| {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse::<usize>()
            .ok()
    };
    let group = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = group.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or_default();
    let shares = [
        number("/proc/meminfo", "MemTotal:").map(|kilobytes| kilobytes.saturating_mul(512)),
        number(&format!("/sys/fs/cgroup{group}/memory.max"), "")
            .or_else(|| number("/sys/fs/cgroup/memory.max", ""))
            .map(|it| it / 2),
        number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "").map(|it| it / 2),
        number("/proc/self/limits", "Max address space").map(|it| it / 4),
        number("/proc/self/limits", "Max data size").map(|it| it / 4),
    ];
    shares.into_iter().flatten().min().unwrap_or(USUAL_MEMORY)
}

/// Ends the process, unless the reason is a limit that no longer applies.
pub fn quit(message: &str, mut code: i32) {
    let duties = duties();
    if duties.dismissed && code == LIMIT {
        return;
    }
    duties.draft.iter().for_each(|draft| _ = std::fs::remove_file(draft));
    let results = duties.results.as_ref().map(|results| results(message));
    if let Some((_, own)) = results.as_ref().filter(|_| code == LIMIT) {
        code = *own;
    }
    let severity = if matches!(code, LOST | LIMIT | INTERRUPTED) { "error" } else { "warning" };
    _ = writeln!(io::stderr(), "{severity}: {message}");
    results.iter().for_each(|(text, _)| _ = io::stdout().write_all(text.as_bytes()));
    std::process::exit(code)
}

/// Watches the process from another thread. `time` bounds all of it.
pub fn watch(time: Option<Duration>, memory: usize) {
    let started = Instant::now();
    _ = ctrlc::set_handler(|| {
        INTERRUPT.store(true, Relaxed);
        if !CONVERSING.load(Relaxed) {
            std::thread::sleep(GRACE / 4 * TICK);
            quit("interrupted", INTERRUPTED);
        }
    });
    let guard = move || {
        loop {
            std::thread::sleep(TICK);
            let unattended = SILENCE
                .fetch_update(Relaxed, Relaxed, |ticks| (ticks < GRACE).then_some(ticks + 1))
                .is_err();
            if unattended && time.is_some_and(|time| started.elapsed() >= time) {
                quit("the command reached its time limit", LIMIT);
            }
            let too_much =
                || memory_stats::memory_stats().is_some_and(|usage| usage.physical_mem > memory);
            if unattended && !CONVERSING.load(Relaxed) && too_much() {
                quit("the command reached its memory limit; `--max-memory` raises it", LIMIT);
            }
        }
    };
    _ = std::thread::Builder::new().stack_size(1 << 16).spawn(guard);
}
