#!/usr/bin/env python3
"""Time linc beside whichever of bedwyr, swipl, elpi and merc-lts are on PATH.

    compare.py small|usual|large [WORKLOAD | FILE.def]...
    compare.py A.aut B.aut

Prints a Markdown table of whole-process wall times. linc and its peer take turns, and each time is
the median of five runs. Bedwyr runs only at the small size, and the Prologs only at the others.
Build linc first, with `cargo build --release`.
"""
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from subprocess import DEVNULL

HERE = Path(__file__).resolve().parent
LINC = HERE.parent / "target/release/linc"
PEERS = {
    "def": ["bedwyr", "-t", "-I"],
    "pl": ["swipl", "-O", "-q", "-g", "main", "-t", "halt"],
    "elpi": ["elpi", "-no-tc", "-test"],
}
RUNS = 5
LIMIT = 30


def seconds(command, directory):
    """The time of one run, or None if it fails or passes the limit."""
    # A wait with a timeout polls, which would add milliseconds.
    limit = threading.Timer(LIMIT, lambda: process.kill())
    limit.start()
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=directory, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
    failed, end = process.wait(), time.perf_counter()
    limit.cancel()
    return None if failed else end - start


def medians(commands, directory):
    """The median time of each command. One that has failed is not run again."""
    times = [[] for _ in commands]
    for _ in range(RUNS):
        for command, its in zip(commands, times):
            if None not in its:
                its.append(seconds(command, directory))
    return [None if None in its else statistics.median(its) for its in times]


def table(contests):
    """Runs each (name, directory, arguments of linc, commands of peers), and prints its rows."""
    def shown(duration):
        return f"{duration:.3f} s" if duration else "no result"

    ratios = {}
    print("| Workload | linc | Peer | Its time | Ratio |\n|---|---|---|---|---|")
    for name, directory, arguments, peers in contests:
        peers = [peer for peer in peers if shutil.which(peer[0])]
        ours, *others = medians([[LINC, *arguments], *peers], directory)
        if not peers:
            print(f"| {name} | {shown(ours)} | | | |", flush=True)
        for (peer, *_), theirs in zip(peers, others):
            ratio = ""
            if ours and theirs:
                ratios.setdefault(peer, []).append(theirs / ours)
                ratio = f"{theirs / ours:.1f}×"
            print(f"| {name} | {shown(ours)} | {peer} | {shown(theirs)} | {ratio} |", flush=True)
    for peer, values in ratios.items():
        print(f"\nGeometric mean against {peer}: {statistics.geometric_mean(values):.1f}×")


def workload(file, size):
    twins = [(peer, file.with_suffix(f".{extension}")) for extension, peer in PEERS.items()
             if (extension == "def") == (size == "small")]
    peers = [[*peer, twin.name] for peer, twin in twins if twin.exists()]
    return file.stem, file.parent, ["-t", "-I", file.name], peers


def workloads(size, *chosen):
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, HERE / "workloads.py", directory, size], check=True)
        files = [Path(name) if name.endswith(".def") else Path(directory, f"{name}.def") for name in chosen]
        table(workload(file, size) for file in files or sorted(Path(directory).glob("*.def")))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["small" | "usual" | "large", *_]:
            workloads(*sys.argv[1:])
        case [a, b] if a.endswith(".aut"):
            table([("strong", ".", ["compare", a, b], [["merc-lts", "compare", "strong-bisim", a, b]])])
        case _:
            sys.exit(__doc__)
