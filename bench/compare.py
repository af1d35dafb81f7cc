#!/usr/bin/env python3
"""Time linc beside whichever of bedwyr, swipl and elpi are on PATH.

    compare.py small|usual|large [WORKLOAD | FILE.def]...

Prints a Markdown table of whole-process wall times, each the median of three runs. Bedwyr runs
only at the small size. Build linc first, with `cargo build --release`.
"""
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
LINC = [str(HERE.parent / "target/release/linc"), "-t", "-I"]
PEERS = {
    "def": ["bedwyr", "-t", "-I"],
    "pl": ["swipl", "-O", "-q", "-g", "main", "-t", "halt"],
    "elpi": ["elpi", "-no-tc", "-test"],
}
LIMIT = 60


def seconds(command, file):
    """The median time, or None if a run fails or passes the limit."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        try:
            subprocess.run([*command, file.name], cwd=file.parent, check=True, timeout=LIMIT,
                           stdin=subprocess.DEVNULL, capture_output=True)
        except subprocess.SubprocessError:
            return None
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main(size, *chosen):
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run([sys.executable, HERE / "workloads.py", directory, size], check=True)
        files = [Path(name) if name.endswith(".def") else Path(directory, f"{name}.def") for name in chosen]
        ratios = {}
        print("| Workload | linc | Peer | Its time | Ratio |\n|---|---|---|---|---|")
        for file in files or sorted(Path(directory).glob("*.def")):
            ours = seconds(LINC, file)
            rows = []
            for extension, peer in PEERS.items():
                twin = file.with_suffix(f".{extension}")
                if twin.exists() and shutil.which(peer[0]) and (extension == "def") == (size == "small"):
                    theirs = seconds(peer, twin)
                    if ours and theirs:
                        ratios.setdefault(peer[0], []).append(theirs / ours)
                    ratio = f"{theirs / ours:.1f}×" if ours and theirs else ""
                    rows.append(f"{peer[0]} | {f'{theirs:.2f} s' if theirs else 'no result'} | {ratio}")
            for row in rows or [" | | "]:
                print(f"| {file.stem} | {f'{ours:.3f} s' if ours else 'no result'} | {row} |", flush=True)
        for peer, values in ratios.items():
            print(f"\nGeometric mean against {peer}: {statistics.geometric_mean(values):.1f}×")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in ("small", "usual", "large"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
