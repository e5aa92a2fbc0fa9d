"""The time to the REPL's prompt, against that of a whole run of the cement model."""

import os
import sys
from tempfile import TemporaryDirectory
from time import perf_counter

import pexpect

from harness import RELC, ROOT, main, process, row

CEMENT = ROOT / "examples" / "cement.rel"
REPEATS = 7


def _to_prompt(*arguments):
    with TemporaryDirectory() as state:
        environment = {**os.environ, "TERM": "xterm", "XDG_STATE_HOME": state}
        started = perf_counter()
        with pexpect.spawn(sys.executable, [*RELC[1:], *arguments], env=environment) as child:
            child.expect_exact("relc>")
            return perf_counter() - started


def prompt():
    for title, arguments in (("Prompt of `relc`", []), ("Prompt of `relc repl cement.rel`", ["repl", str(CEMENT)])):
        pairs = [(_to_prompt(*arguments), process(*RELC, "run", CEMENT)[0]) for _ in range(REPEATS)]
        ours, theirs = map(min, zip(*pairs, strict=True))
        row(title, ours, "`relc run cement.rel`", theirs, "at most 2")


if __name__ == "__main__":
    main(prompt)
