"""The classic stochastic Petri nets: every reference value, and building and solving beside Storm.

Both tools run as fresh processes and are timed from start to end. Storm runs in its fastest mode, with a bare
`Environment()`, which gives about seven digits; relc proves nine.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

from harness import RELC, ROOT, cases, main, process, row

# Each `@` stands for nothing in the long run, and for the time of a transient.
QUERIES = {
    "kanban": {
        "throughput": "throughput(enter@)",
        "parts_cell1": "expected(parts(1)@)",
        "parts_cell4": "expected(parts(4)@)",
    },
    "fms": {
        "productivity": "400 * throughput(move1@) + 600 * throughput(move2@) + 100 * throughput(move3@)"
        " + 1100 * throughput(move12@)",
        "throughput1": "throughput(move1@)",
        "m2_idle": "expected(M2@)",
    },
    "polling": {"waiting1": "expected(Full[1]@)", "served1": "throughput(serve[1]@)"},
    "cluster": {
        "premium": "probability(connected(N)@)",
        "below_minimum": "probability(not connected(floor(0.75 * N))@)",
        "percent_up": "expected(100 * (Up[1] + Up[2]) / (2 * N)@)",
    },
    "tandem": {"customers": "expected(First + Second@)", "second_queue": "expected(Second@)"},
}
UNITS = {"fms": " min", "cluster": " h"}

STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
wanted = stormpy.parse_properties("R=? [ S ]", program)
model = stormpy.build_model(program, wanted)
result = stormpy.model_checking(model, wanted[0], only_initial_states=True, environment=stormpy.Environment())
print(model.nr_states, result.get_value(model.initial_states[0]))
"""


def kanban_in_prism(cards):
    """A cell's free cards follow from its other places, which spares Storm four variables."""
    free = {i: f"m{i} + b{i} + o{i} < {cards}" for i in range(1, 5)}
    variables = [f"{place}{i} : [0..{cards}];" for i in free for place in "mbo"]
    moves = [
        (free[1], 1.0, "", "m1"),
        (f"{free[2]} & {free[3]}", 0.4, "o1", "m2 m3"),
        (free[4], 0.5, "o2 o3", "m4"),
        ("true", 0.9, "o4", ""),
    ]
    for i, rework, accept in zip(free, [0.36, 0.42, 0.39, 0.33], [0.84, 0.98, 0.91, 0.77], strict=True):
        moves += [
            ("true", rework, f"m{i}", f"b{i}"),
            ("true", 0.3, f"b{i}", f"m{i}"),
            ("true", accept, f"m{i}", f"o{i}"),
        ]
    return _prism("", variables, [_command(*move) for move in moves], f"{free[1]} : 1;")


def fms_in_prism(parts):
    """PRISM has no immediate transitions, so each is folded into the timed ones. Storm thus meets no vanishing marking.

    Each `q` counts the parts at a machine, waiting or served, and each `w` those that await a partner.
    """
    share = f"formula share = min(1, {3 * parts // 2} / max(1, p1 + p2 + p3 + p12));"
    variables = [f"p{kind} : [0..{parts}] init {parts};" for kind in (1, 2, 3)]
    variables += [
        f"{name} : [0..{parts}];" for name in ("p12", "q1", "q2", "q3", "q12", "s1", "s2", "s3", "s12", "w1", "w2")
    ]
    moves = [("true", f"p{kind} * share", f"p{kind}", f"q{kind}") for kind in (1, 2, 3, 12)]
    moves += [("q2 = 0", 0.5, "q3", "s3"), ("true", "min(q12, 2)", "q12", "s12")]
    for own, other, rate, kept in (1, 2, "min(q1, 3) / 4", 0.2), (2, 1, "1 / 6", 0.4):
        moves += [
            ("true", f"{1 - kept} * {rate}", f"q{own}", f"s{own}"),
            (f"w{other} = 0", f"{kept} * {rate}", f"q{own}", f"w{own}"),
            ("true", f"{kept} * {rate}", f"q{own} w{other}", "p12"),
        ]
    commands = [_command(*move) for move in moves]
    commands += [f"[] s{kind} > 0 -> 1 / 60 : (s{kind}' = 0) & (p{kind}' = p{kind} + s{kind});" for kind in (1, 2, 3)]
    commands += ["[] s12 > 0 -> 1 / 60 : (s12' = 0) & (p1' = p1 + s12) & (p2' = p2 + s12);"]
    return _prism(share, variables, commands, "true : share * (400 * p1 + 600 * p2 + 100 * p3 + 1100 * p12);")


def _command(guard, rate, takes, gives):
    needs = [guard, *(f"{place} > 0" for place in takes.split())]
    updates = [
        f"({place}' = {place} {sign} 1)" for side, sign in ((takes, "-"), (gives, "+")) for place in side.split()
    ]
    return f"[] {' & '.join(needs)} -> {rate} : {' & '.join(updates)};"


def _prism(formulas, variables, commands, reward):
    return "\n".join(
        ["ctmc", formulas, "module net", *variables, *commands, "endmodule", "rewards", reward, "endrewards"]
    )


def references(net):
    return json.loads((cases() / "petri" / "benchmarks.json").read_text())["models"][net]


def reference(net, size):
    return next(case for case in references(net)["cases"] if case["N"] == size)


def solve(net, size, expected):
    """Run an example, and check that each query is exact and has its expected value. Return the time and the memory."""
    queries = [word for query in expected for word in ("-q", query)]
    example = ROOT / "examples" / f"{net}.rel"
    seconds, memory, output = process(*RELC, "run", example, "--set", f"N={size}", "--format", "json", *queries)
    for (query, value), result in zip(expected.items(), json.loads(output)["results"], strict=True):
        if result["kind"] != "exact" or not math.isclose(result["value"], value, rel_tol=1e-9):
            sys.exit(f"{net} {size}: {query} should be {value}, but is {result}")
    return seconds, memory


def steady(net, size, measure):
    solve(
        net, 3, {"states": reference(net, 3)["states"], _long_run(net, measure): reference(net, 3)["steady"][measure]}
    )
    return solve(net, size, {_long_run(net, measure): reference(net, size)["steady"][measure]})


def _long_run(net, measure):
    return QUERIES[net][measure].replace("@", "")


def storm(model, case, measure):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "net.sm")
        file.write_text(model)
        seconds, memory, output = process(sys.executable, "-c", STORM, file)
    states, value = output.split()[-2:]
    if int(states) != case["states"] or not math.isclose(float(value), case["steady"][measure], rel_tol=1e-4):
        sys.exit(f"Storm has solved another model: {states} states, {value}")
    return seconds, memory


def kanban_5():
    ours, theirs = steady("kanban", 5, "throughput"), storm(kanban_in_prism(5), reference("kanban", 5), "throughput")
    row("Kanban 5, long-run throughput", ours[0], "Storm", theirs[0], "at most 0.5")
    row("Kanban 5, peak memory", ours[1], "Storm", theirs[1], "at most 0.4", unit="GB")


def fms_6():
    ours, theirs = steady("fms", 6, "productivity"), storm(fms_in_prism(6), reference("fms", 6), "productivity")
    row("FMS 6, long-run productivity", ours[0], "Storm", theirs[0], "at most 1")


def kanban_6():
    seconds, memory = steady("kanban", 6, "throughput")
    row(f"Kanban 6 in {seconds:.0f} s, peak memory", memory, "the limit", 6, "under 1", unit="GB")


def reference_values():
    for net, queries in QUERIES.items():
        instant, seconds = f", t={references(net)['transient_time']}{UNITS.get(net, '')}", 0
        for case in references(net)["cases"]:
            expected = {"states": case["states"]}
            for kind, time in ("steady", ""), ("transient", instant):
                expected |= {queries[measure].replace("@", time): value for measure, value in case[kind].items()}
            seconds += solve(net, case["N"], expected)[0]
        print(f"| Every reference value of {net} | {seconds:.3g} s | | | | within 1e-9 |", flush=True)


if __name__ == "__main__":
    main(kanban_5, fms_6, kanban_6, reference_values)
