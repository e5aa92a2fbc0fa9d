"""What the benchmarks share. Each one times relc and a peer in the same run, and prints a Markdown row.

Run a file with no arguments for all of its comparisons, or with words from the names of some.
"""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

ROOT = Path(__file__).resolve().parent.parent
RELC = [sys.executable, "-m", "relc"]


def cases():
    folder = os.environ.get("RELC_CASES")
    if not folder:
        sys.exit("set RELC_CASES to the folder of reference cases")
    return Path(folder)


def forget():
    """Drop every remembered diagram and state space, so that a repeat is warm but does all the work again."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("relc.analysis", "relc.engines", "relc.interpreter")) and name != "relc.engines.kernel":
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


def timed(work, repeats=3, warm_up=True):
    """Return the least wall time of `work`, and its last result."""
    seconds = []
    for _ in range(repeats + warm_up):
        forget()
        started = perf_counter()
        result = work()
        seconds.append(perf_counter() - started)
    return min(seconds[warm_up:]), result


def process(*command):
    """Run a command. Return its wall time, its peak memory in GB and its output."""
    started = perf_counter()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return perf_counter() - started, usage.ru_maxrss * 1024 / 1e9, output


def row(work, ours, peer, theirs, target, unit="s"):
    """Print a comparison. The ratio is relc's figure over the peer's."""
    print(f"| {work} | {ours:.3g} {unit} | {peer} | {theirs:.3g} {unit} | {ours / theirs:.3g} | {target} |", flush=True)


def main(*comparisons):
    print("| Work | relc | Peer | Peer's figure | Ratio | Target |\n|---|---|---|---|---|---|")
    for comparison in comparisons:
        if not sys.argv[1:] or any(word in comparison.__name__ for word in sys.argv[1:]):
            comparison()
