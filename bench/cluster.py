#!/usr/bin/env python3
"""Run one workload on one to three processes of this machine's loopback.

    cluster.py lock 12 [--ranks N] [--jobs N] [--runs N]

Prints a Markdown table. Its first row is one process without a cluster, under `--strategy breadth`. Each time is the
median of the runs. Build linc first, with `cargo build --release`.
"""
import argparse
import json
import os
import secrets
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import workloads

HERE = Path(__file__).resolve().parent


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    # For each process, in bytes.
    peaks: list[int]
    goals: int
    sent: int


def free_ports(count: int) -> list[int]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def run(model: Path, ranks: int, options: argparse.Namespace) -> Run:
    """With no ranks, it is one process without a cluster."""
    hosts, report = model.with_name("hosts"), model.with_name("report")
    hosts.write_text("".join(f"127.0.0.1:{port}\n" for port in free_ports(ranks)))
    command = [str(options.linc), "test", str(model), "--json", "--stats", "--jobs", str(options.jobs)]
    command += ["--timeout", str(options.limit)]
    places = [["--hosts", str(hosts), "--rank", str(rank)] for rank in range(ranks)] or [["--strategy", "breadth"]]
    environment = {**os.environ, "LINC_SECRET": secrets.token_hex()}
    start = time.perf_counter()
    with report.open("w") as output:
        processes = [subprocess.Popen(command + place, stdout=output, env=environment) for place in places]
    endings = [os.wait4(process.pid, 0) for process in processes]
    seconds = time.perf_counter() - start
    if any(status != 0 for _, status, _ in endings):
        raise SystemExit(f"{model.name} was not proved")
    stats = json.loads(report.read_text())["stats"]
    goals = sum(it["goals"] for it in stats.get("ranks", [])) or max(it["entries"] for it in stats["predicates"])
    usages = [usage for _, _, usage in endings]
    processor_seconds = sum(it.ru_utime + it.ru_stime for it in usages)
    sent = sum(it["sent"] for it in stats.get("ranks", []))
    return Run(seconds, processor_seconds, [1024 * it.ru_maxrss for it in usages], goals, sent)


def row(name: str, runs: list[Run]) -> str:
    goals, times = runs[0].goals, sorted(it.seconds for it in runs)
    processor = statistics.median(it.processor_seconds for it in runs)
    cells = [
        name,
        f"{statistics.median(times):.3g} s ({times[0]:.3g}–{times[-1]:.3g})",
        f"{max(max(it.peaks) for it in runs) / 2**20:.0f} MB",
        f"{processor / goals * 1e6:.1f} µs",
        f"{max(sum(it.peaks) for it in runs) / goals:.0f} B",
        f"{runs[0].sent / goals:.0f} B",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("workload", choices=["lock", "scheduler", "relay", "reach"])
    parser.add_argument("size", type=int)
    parser.add_argument("--linc", type=Path, default=HERE.parent / "target/release/linc")
    parser.add_argument("--ranks", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--limit", type=float, default=600, help="the most seconds of one run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        model = Path(directory, f"{options.workload}.def")
        model.write_text(getattr(workloads, options.workload)(options.size)["def"])
        turns = [[run(model, ranks, options) for ranks in range(options.ranks + 1)] for _ in range(options.runs)]
    print(f"{turns[0][0].goals:,} goals\n")
    print("| Processes | By the clock | Highest peak | Processor time a goal | Memory a goal | Sent a goal |")
    print("|---|---|---|---|---|---|")
    for ranks, runs in enumerate(zip(*turns)):
        print(row(str(ranks or "No cluster"), list(runs)))


if __name__ == "__main__":
    main()
