"""Classic models in the pi-calculus of early.def, each with a bisimilarity that holds."""
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path


def listed(items: Iterable[object]) -> str:
    return "(" + "".join(f"{item} :: " for item in items) + "nil)"


def call(name: str, *arguments: str) -> str:
    return f'(call "{name}" {listed(arguments)})'


def body(name: str, parameters: Sequence[str], process: str) -> str:
    return f'body "{name}" {listed(parameters)} {process}'


def send(channel: str, value: str, then: str) -> str:
    return f"(send {channel} {value} {then})"


def receive(channel: str, name: str, then: str) -> str:
    return f"(receive {channel} {name}\\ {then})"


def joined(operator: str, processes: Sequence[str]) -> str:
    first, *others = processes
    return f"({operator} {first} {joined(operator, others)})" if others else first


def system(private: Sequence[str], processes: Sequence[str]) -> str:
    return "".join(f"(new {name}\\ " for name in private) + joined("par", processes) + ")" * len(private)


def model(names: Sequence[str], bodies: Sequence[str], goal: str) -> dict[str, str]:
    text = (f"Type {', '.join(names)} name.\n"
            f"Define global : name -> prop by {' ; '.join(f'global {name}' for name in names)}.\n"
            "Define body : string -> list name -> process -> prop by\n  " + " ;\n  ".join(bodies) + ".\n")
    semantics = (Path(__file__).parent / "early.def").read_text()
    return {"def": semantics.replace("% MODEL\n", text) + f"#assert {goal}.\n"}


def queue(places: int) -> list[str]:
    """The bodies of a queue from `i` to `o`, which is empty as `queue0`."""
    bodies = []
    for count in range(places + 1):
        held = [f"X{place}" for place in range(count)]
        take = receive("i", "x", call(f"queue{count + 1}", *held, "x")) if count < places else "stop"
        give = send("o", "X0", call(f"queue{count - 1}", *held[1:])) if count else "stop"
        bodies.append(body(f"queue{count}", held, joined("sum", [take, give])))
    return bodies


CELL = body("cell", "IO", receive("I", "x", send("O", "x", call("cell", "I", "O"))))


def pipeline(cells: int) -> dict[str, str]:
    """One-place buffers on private links are weakly bisimilar to a queue."""
    links = ["i", *(f"l{number}" for number in range(1, cells)), "o"]
    chain = system(links[-2:0:-1], [call("cell", *pair) for pair in pairwise(links)])
    return model(["i", "o"], [CELL, *queue(cells)], f"weak {chain} {call('queue0')}")


def cyclers(count: int) -> dict[str, str]:
    """Milner's scheduler on a private ring is strongly bisimilar to the same in the other order."""
    again = call("wait", *"TCD")
    finish = joined("sum", [send("done", "T", send("D", "D", again)), send("D", "D", send("done", "T", again))])
    bodies = [body("wait", "TCD", receive("C", "x", call("ready", *"TCD"))),
              body("ready", "TCD", send("go", "T", finish))]
    ring, tasks = ([f"{letter}{number}" for number in range(count)] for letter in "ct")
    cells = [call("wait" if number else "ready", tasks[number], ring[number], ring[(number + 1) % count])
             for number in range(count)]
    return model(["go", "done", *tasks], bodies, f"strong {system(ring, cells)} {system(ring, cells[::-1])}")


def jobshop(workers: int) -> dict[str, str]:
    """Workers who share a hammer, and a mallet for easy jobs, are weakly bisimilar to workers who need no tool."""
    def using(tool: str) -> str:
        return receive(tool, "back", send("back", "back", send("o", "job", call("jobber", "H", "M"))))

    work = joined("sum", [using("H"), f"(same job easy {using('M')})"])
    bodies = [body("jobber", "HM", receive("i", "job", work)),
              body("tool", "TB", send("T", "B", receive("B", "x", call("tool", "T", "B")))), CELL]
    shop = system(["h", "m", "hb", "mb"],
                  [call("tool", "h", "hb"), call("tool", "m", "mb"), *[call("jobber", "h", "m")] * workers])
    return model(["i", "o", "easy"], bodies, f"weak {shop} {joined('par', [call('cell', 'i', 'o')] * workers)}")


def alternating(stages: int) -> dict[str, str]:
    """Alternating bit protocols over lossy lines, one after another, are weakly bisimilar to buffers.

    A bit is the channel that a message goes on, so to flip it is to swap two names."""
    mine, flipped = "ISTABL", "ITSBAL"
    wait = joined("sum", [receive("A", "y", call("accept", *flipped)),
                          receive("L", "y", call("resend", *mine, "X"))])
    bodies = [
        body("accept", mine, receive("I", "x", call("resend", *mine, "x"))),
        body("resend", mine + "X", send("S", "X", wait)),
        body("line", "STUVL", joined("sum", [
            receive(start, "x", joined("sum", [send(end, "x", call("line", *"STUVL")),
                                               send("L", "L", call("line", *"STUVL"))]))
            for start, end in ("SU", "TV")])),
        body("reply", "OUVABL", joined("sum", [
            receive("U", "x", send("O", "x", call("confirm", *"OVUBAL"))),
            receive("V", "x", call("confirm", *"OUVABL"))])),
        body("confirm", "OUVABL", joined("sum", [send(end, end, call("reply", *"OUVABL")) for end in "BL"])),
        CELL,
    ]

    def protocol(start: str, end: str) -> str:
        return system("stuvabl", [call("accept", start, *"stabl"), call("line", *"stuvl"),
                                  call("reply", end, *"uvabl")])

    links = ["i", *(f"k{number}" for number in range(1, stages)), "o"]
    chain = system(links[1:-1], [protocol(*pair) for pair in pairwise(links)])
    buffers = system(links[1:-1], [call("cell", *pair) for pair in pairwise(links)])
    return model(["i", "o"], bodies, f"weak {chain} {buffers}")


def handover(stations: int) -> dict[str, str]:
    """GSM handover: a car that is passed round a ring of base stations, against the same in the other order."""
    names = [[f"{kind}{number}" for kind in ("talk", "switch", "give", "alert")] for number in range(stations)]
    every = [name.capitalize() for station in names for name in station]
    talk, _, give, _ = every[:4]
    following, rotated = every[4:8], every[4:] + every[:4]
    base, idle = call("base", *"TSGA"), call("idle", *"TSGA")
    bodies = [
        body("car", "TS", joined("sum", [
            receive("T", "x", send("o", "x", call("car", "T", "S"))),
            receive("S", "t", receive("S", "s", call("car", "t", "s")))])),
        body("base", "TSGA", joined("sum", [
            receive("i", "x", send("T", "x", base)),
            receive("G", "t", receive("G", "s", send("S", "t", send("S", "s", idle))))])),
        body("idle", "TSGA", receive("A", "x", base)),
        body("centre", every, send(give, following[0], send(give, following[1],
                                   send(following[3], talk, call("centre", *rotated))))),
    ]
    private = [name for station in names for name in station]
    parts = [call("car", *names[0][:2]), call("centre", *private),
             *(call("idle" if number else "base", *station) for number, station in enumerate(names))]
    return model(["i", "o"], bodies, f"weak {system(private, parts)} {system(private, parts[::-1])}")
