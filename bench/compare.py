#!/usr/bin/env python3
"""Time linc beside whichever of bedwyr, swipl, elpi, spin and merc-lts are on PATH.

    compare.py small|usual|large [WORKLOAD | FILE.def]... [--against LINC] [--runs N] [--jobs N] [--certify]
    compare.py A.aut B.aut

Prints a Markdown table of the processor time and the peak memory of whole processes. linc and its peer
take turns, and each time is the median of the runs, with the least and the most. Bedwyr runs only at the
small size, and the Prologs and SPIN only at the others. With --against, the one peer is another build of
linc. Build linc first, with `cargo build --release`.
"""
import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from subprocess import DEVNULL
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
PEERS = {
    "def": ["bedwyr", "-t", "-I"],
    "pl": ["swipl", "-O", "-q", "-g", "main", "-t", "halt"],
    "elpi": ["elpi", "-no-tc", "-test"],
}
Command = list[str]


class Run(NamedTuple):
    seconds: float
    megabytes: float


class Contest(NamedTuple):
    name: str
    directory: Path
    arguments: Command
    peers: dict[str, Command]


def run(command: Command, directory: Path, options: argparse.Namespace) -> Run | None:
    """One run, or None if it fails or passes the limit. With several jobs, the time is that of the clock."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=directory, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
    limit = threading.Timer(options.limit, process.kill)
    limit.start()
    _, status, usage = os.wait4(process.pid, 0)
    limit.cancel()
    seconds = time.perf_counter() - start if options.jobs > 1 else usage.ru_utime + usage.ru_stime
    # Two systems that are not equivalent are a result too.
    results = (0, 4) if command[1] == "compare" else (0,)
    return Run(seconds, usage.ru_maxrss / 1024) if os.waitstatus_to_exitcode(status) in results else None


def in_turns(commands: list[Command], directory: Path, options: argparse.Namespace) -> list[list[Run]]:
    """The runs of each command. One that has failed has none, and is not run again."""
    runs: list[list[Run]] = [[] for _ in commands]
    for turn in range(options.runs):
        for command, its in zip(commands, runs):
            if len(its) == turn:
                result = run(command, directory, options)
                its[:] = [*its, result] if result else []
    return runs


def median(runs: list[Run]) -> float:
    return statistics.median(it.seconds for it in runs)


def shown(runs: list[Run]) -> str:
    if not runs:
        return "no result"
    spread = f" ({min(runs).seconds:.3g}–{max(runs).seconds:.3g})" if len(runs) > 1 else ""
    return f"{median(runs):.3g} s{spread}, {max(it.megabytes for it in runs):.0f} MB"


def table(contests: Iterable[Contest], options: argparse.Namespace) -> None:
    ratios: dict[str, list[float]] = {}
    print("| Workload | linc | Peer | Its cost | Ratio |\n|---|---|---|---|---|")
    for name, directory, arguments, peers in contests:
        if options.against:
            peers = {options.against.name: [str(options.against.resolve()), *arguments]}
        peers = {peer: command for peer, command in peers.items() if shutil.which(command[0])}
        ours, *others = in_turns([[str(options.linc.resolve()), *arguments], *peers.values()], directory, options)
        if not peers:
            print(f"| {name} | {shown(ours)} | | | |", flush=True)
        for peer, theirs in zip(peers, others):
            ratio = ""
            if ours and theirs:
                ratios.setdefault(peer, []).append(median(theirs) / median(ours))
                ratio = f"{ratios[peer][-1]:.1f}×"
            print(f"| {name} | {shown(ours)} | {peer} | {shown(theirs)} | {ratio} |", flush=True)
    for peer, values in ratios.items():
        print(f"\nGeometric mean against {peer}: {statistics.geometric_mean(values):.1f}×")


def verifier(model: Path) -> Command:
    """Has SPIN write the verifier for a model, and compiles it. That is not timed."""
    for command in ["spin", "-a", model.name], ["gcc", "-O2", "-DSAFETY", "-DNOREDUCE", "-DNOFAIR", "-o", "pan", "pan.c"]:
        subprocess.run(command, cwd=model.parent, check=True, stdout=DEVNULL)
    return [str(model.parent / "pan"), "-m1000000", "-w21"]


def contest(file: Path, options: argparse.Namespace) -> Contest:
    if file.suffix == ".aut":
        longer = file.with_suffix(".longer.aut")
        arguments = ["compare", file.name, longer.name, "--equivalence", "branching"]
        return Contest(file.stem, file.parent, arguments if longer.exists() else ["minimize", file.name], {})
    is_small = options.size == "small"
    twins = [(peer, file.with_suffix(f".{extension}")) for extension, peer in PEERS.items()
             if (extension == "def") == is_small]
    peers = {peer[0]: [*peer, twin.name] for peer, twin in twins if twin.exists()}
    if not is_small and not options.against and file.with_suffix(".pml").exists() and shutil.which("spin"):
        peers["spin"] = verifier(file.with_suffix(".pml"))
    arguments = ["test", file.name, "--jobs", str(options.jobs), *["--certify"] * options.certify]
    return Contest(file.stem, file.parent, arguments, peers)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("size")
    parser.add_argument("chosen", nargs="*")
    parser.add_argument("--linc", type=Path, default=HERE.parent / "target/release/linc")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--limit", type=float, default=180, help="the most seconds of one run")
    parser.add_argument("--certify", action="store_true")
    options = parser.parse_args()
    if options.size.endswith(".aut"):
        files = [options.size, *options.chosen]
        peers = {"merc-lts": ["merc-lts", "compare", "strong-bisim", *files]}
        return table([Contest("strong", Path(), ["compare", *files], peers)], options)
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, "-B", HERE / "workloads.py", directory, options.size], check=True)
        known = {it.stem: it for it in sorted(Path(directory).iterdir()) if it.suffixes in ([".def"], [".aut"])}
        chosen = [known.get(name, Path(name)) for name in options.chosen] or known.values()
        table((contest(file, options) for file in chosen), options)


if __name__ == "__main__":
    main()
