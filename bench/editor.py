#!/usr/bin/env python3
"""Times `linc lsp` on files of 5,000 lines: from an edit to its diagnostics, and then to some answers."""

import argparse
import json
import statistics
import subprocess
import time
from collections.abc import Callable
from typing import Any

URI = "untitled:large.def"
BLOCKS = 500


def specification(slip: Callable[[int, str], str]) -> str:
    """Ten lines for each block, to which `slip` may add an error."""
    blocks = (
        f"% The states of stage {n}.\n"
        f"Kind state{n} type.\n"
        f"Type idle{n}, busy{n}, done{n} state{n}.\n"
        f"Define step{n} : state{n} -> nat -> state{n} -> prop by\n"
        f"  step{n} idle{n} N busy{n} := between 0 3 N ;\n"
        f"  step{n} busy{n} N done{n} := N #= 2 * 2 + 1.\n"
        f"Define inductive reach{n} : state{n} -> state{n} -> prop by\n"
        f"  reach{n} S S ;\n"
        f"  reach{n} S U := exists t l, step{n} S l t /\\ reach{n} t U.\n"
        f"#assert reach{n} idle{n} done{n}.\n"
        for n in range(BLOCKS)
    )
    return "".join(slip(n, block) for n, block in enumerate(blocks))


class Server:
    def __init__(self, program: str) -> None:
        self.process = subprocess.Popen([program, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.number = 0
        self.request("initialize", {"capabilities": {}})

    def exchange(self, message: dict[str, Any], is_answer: Callable[[Any], bool]) -> float:
        """The milliseconds from sending a message until its answer has been read."""
        assert self.process.stdin and self.process.stdout
        body, started = json.dumps({"jsonrpc": "2.0", **message}).encode(), time.perf_counter()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.process.stdin.flush()
        while True:
            length = int(self.process.stdout.readline().split()[1])
            if is_answer(json.loads(self.process.stdout.read(length + 2))):
                return (time.perf_counter() - started) * 1000

    def request(self, method: str, params: Any) -> float:
        self.number += 1
        message = {"id": self.number, "method": method, "params": params}
        return self.exchange(message, lambda it: it.get("id") == self.number)

    def edit(self, text: str) -> float:
        method, self.number = "didOpen" if self.number == 1 else "didChange", self.number + 1
        document = {"uri": URI, "version": self.number}
        params: dict[str, Any] = {"textDocument": document, "contentChanges": [{"text": text}]}
        if method == "didOpen":
            params = {"textDocument": {**document, "languageId": "linc", "text": text}}
        message = {"method": f"textDocument/{method}", "params": params}
        return self.exchange(message, lambda it: it.get("params", {}).get("version") == self.number)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the linc to time")
    server = Server(parser.parse_args().program)
    slips: dict[str, Callable[[int, str], str]] = {
        "no error": lambda n, block: block,
        "one error": lambda n, block: block.replace(":=", ":-", 1) if n == 0 else block,
        "500 misspelt names": lambda n, block: block.replace("N busy", "N bussy"),
    }
    place = {"textDocument": {"uri": URI}, "position": {"line": BLOCKS * 10 - 1, "character": 10}}
    for name, slip in slips.items():
        text = specification(slip)
        times: dict[str, list[float]] = {}
        for _ in range(21):
            times.setdefault("errors", []).append(server.edit(text))
            for method in ["hover", "references", "completion"]:
                times.setdefault(method, []).append(server.request(f"textDocument/{method}", place))
        cells = (f"{key} {statistics.median(it):.0f} ms (at most {max(it):.0f})" for key, it in times.items())
        print(f"{name}: {', '.join(cells)}")
    server.request("shutdown", None)
    server.process.communicate()


if __name__ == "__main__":
    main()
