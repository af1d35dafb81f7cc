//! What ends a command from outside: Ctrl-C, and the limits where no search keeps an eye on them.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Set by Ctrl-C.
pub static INTERRUPT: AtomicBool = AtomicBool::new(false);
/// While this is set, Ctrl-C ends the search and not the process.
pub static CONVERSING: AtomicBool = AtomicBool::new(false);
/// The ticks since a search last reported its progress.
static SILENCE: AtomicU32 = AtomicU32::new(GRACE);

const TICK: Duration = Duration::from_millis(10);
/// The ticks that a search gets to stop by itself, with a better message.
const GRACE: u32 = 100;
/// The limit where the memory of the machine is not known.
const USUAL_MEMORY: usize = 1 << 32;

/// A search is under way, and watches the limits itself.
pub fn searching() {
    SILENCE.store(0, Relaxed);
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

fn quit(message: &str, code: i32) -> ! {
    _ = writeln!(std::io::stderr(), "error: {message}");
    std::process::exit(code)
}

/// Watches the process from another thread. `time` bounds all of it.
pub fn watch(time: Option<Duration>, memory: usize) {
    let started = Instant::now();
    _ = ctrlc::set_handler(|| {
        INTERRUPT.store(true, Relaxed);
        if !CONVERSING.load(Relaxed) {
            std::thread::sleep(GRACE / 4 * TICK);
            quit("interrupted", 130);
        }
    });
    let guard = move || {
        loop {
            std::thread::sleep(TICK);
            let unattended = SILENCE
                .fetch_update(Relaxed, Relaxed, |ticks| (ticks < GRACE).then_some(ticks + 1))
                .is_err();
            if time.is_some_and(|time| started.elapsed() >= time) {
                quit("the command reached its time limit", 6);
            }
            let too_much =
                || memory_stats::memory_stats().is_some_and(|usage| usage.physical_mem > memory);
            if unattended && !CONVERSING.load(Relaxed) && too_much() {
                quit("the command reached its memory limit; `--max-memory` raises it", 6);
            }
        }
    };
    _ = std::thread::Builder::new().stack_size(1 << 16).spawn(guard);
}
