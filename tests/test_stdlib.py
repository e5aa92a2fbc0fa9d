"""The standard library checks itself, agrees with the models that it abbreviates, and refuses bad arguments."""

import random
from fractions import Fraction
from math import exp, factorial

import numpy as np
import pytest
from scipy.linalg import expm

import relc
from relc.interpreter.loader import bundled
from running import mistake, run, value

ALL = "use structures; use queueing; use safety\n"


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("module", bundled("stdlib").values(), ids=lambda path: path.stem)
def test_a_module_passes_its_own_asserts(module):
    done = run("test", module)
    assert done.exit_code == 0, done.output
    assert module.read_text("utf-8").startswith("# ")


@pytest.mark.parametrize("seed", range(5))
def test_structures_agree_with_blocks_and_networks(seed):
    rng = random.Random(seed)
    qs = [rng.choice([0, 1, 1e-15, 1e-9, 1e-9, *[round(rng.random(), 3)] * 3]) for _ in range(5)]
    ps, k = f"[{', '.join(f'1 - {q}' for q in qs)}]", rng.randint(1, 5)
    parts = "".join(f"component c[{i}] q={q}\n" for i, q in enumerate(qs, 1))
    ends = ["S<->A", "S<->B", "A<->T", "B<->T", "A<->B"]
    systems = {
        "series{}({})": parts + "works = all(c)",
        "parallel{}({})": parts + "works = any(c)",
        f"k_of{{}}({k}, {{}})": parts + f"works = atleast({k}, c)",
        "bridge{}({})": "".join(f"edge e{i} {ends[i]} q={q}\n" for i, q in enumerate(qs)),
    }
    for call, model in systems.items():
        assert value(call.format("", ps), ALL) == close(value("reliability", model))
        assert value(call.format("_failure", qs), ALL) == close(value("unreliability", model))


@pytest.mark.parametrize(("k", "n", "q"), [(1, 1, 0.3), (3, 7, 1e-9), (40, 45, 0.01), (2, 4, 0), (2, 4, 1)])
def test_like_parts_are_a_case_of_unlike_ones(k, n, q):
    for side in ("", "_failure"):
        assert value(f"k_of_n{side}({k}, {n}, {q})", ALL) == close(value(f"k_of{side}({k}, {[q] * n})", ALL))


@pytest.mark.parametrize(("load", "servers", "capacity"), [(2, 3, 8), (9, 2, 6), (790, 800, 2500), (5000, 300, 300)])
def test_a_finite_queue_agrees_with_exact_fractions(load, servers, capacity):
    weights = [Fraction(factorial(servers) * servers**capacity)]
    for n in range(1, capacity + 1):
        weights.append(weights[-1] * load / min(n, servers))
    total, given = sum(weights), f"({load}, 1, {servers}, {capacity})"
    number = sum(n * weight for n, weight in enumerate(weights)) / total
    model = relc.parse(ALL)
    assert model.query(f"mmck_blocking{given}").value == close(float(weights[-1] / total))
    assert model.query(f"mmck_number{given}").value == close(float(number))
    assert model.query(f"mmck_time{given}").value == close(float(number / load / (1 - weights[-1] / total)))


def test_an_endless_queue_is_the_limit_of_finite_ones():
    query = relc.parse(ALL).query
    for name in ("queue", "number", "wait", "time"):
        assert query(f"mmc_{name}(450, 1, 500)").value == close(query(f"mmck_{name}(450, 1, 500, 900)").value)


def test_rates_may_have_units_or_take_the_file_s():
    assert value("mm1_time(12/h, 1 / (4 min)) as min", ALL) == close(20)
    assert value("mm1_time(0.2, 15/h)", ALL + "time_unit min") == close(20)
    assert value("mm1_number(0.2, 15/h)", ALL + "time_unit min") == close(4)
    assert value("standby(1, 2/yr, 6 month)", ALL) == close(exp(-1))


@pytest.mark.parametrize("dormancy", [0, 1e-9, 0.3, 1])
@pytest.mark.parametrize("t", [0, 0.4, 9])
def test_standby_agrees_with_its_markov_chain(dormancy, t):
    rates = np.array([1 + spares * dormancy for spares in (3, 2, 1, 0)])
    chances = expm((np.diag(rates, 1) - np.diag([*rates, 0])) * t)[0]
    assert value(f"standby(4, 1, {t}, {dormancy})", ALL) == close(chances[:4].sum(), 1e-6)
    assert value(f"standby_failure(4, 1, {t}, {dormancy})", ALL) == close(chances[4], 1e-6)


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 2), (1, 2), (2, 3), (2, 4)])
def test_the_simplified_pfd_is_a_little_above_the_time_average_and_says_so(m, n):
    times = (np.arange(200) + 0.5) / 200 * 0.01
    average = np.mean(value(f"[k_of_n_failure({m}, {n}, -expm1(-x)) for x in {times.tolist()}]", ALL))
    found = relc.parse(ALL).query(f"pfd_avg({m}, {n}, 0.01/yr, 1 yr)")
    assert average <= found.value <= 1.02 * average and found.kind == "approximation"


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        ("series([0.9, 1.1])", "an item of `ps` needs a probability"),
        ("parallel(0.9)", "needs a list"),
        ("k_of_n(4, 3, 0.9)", "from 1 to the number of parts"),
        ("k_of_n(1.5, 3, 0.9)", "whole number"),
        ("k_of_failure(3, [0.1, 0.1])", "from 1 to the number of parts"),
        ("bridge([0.9, 0.9])", "five parts"),
        ("mm1_wait(3, 3)", "grows without end"),
        ("mm1_wait(5 min, 9 min)", "needs a rate, but this is a duration"),
        ("mmc_wait(-1, 3, 2)", "0 or more"),
        ("mmc_wait(1, 0, 2)", "above 0"),
        ("mmck_wait(1, 1, 3, 2)", "at least `servers`"),
        ("erlang_b(3, 2/h)", "plain number"),
        ("standby(0, 1, 1)", "1 or more"),
        ("pfd_avg(3, 2, 1e-6, 100)", "from 1 to `n`"),
        ("pfd_avg(1, 2, 1/yr, 1 yr)", "too often"),
        ("sil(3/yr)", "needs a probability"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(call, problem):
    message = mistake(f"1 + {call}", ALL)
    assert problem in message and message.startswith("<query>:1:5:")


def test_a_user_s_own_guard_points_at_the_call_and_spares_the_value():
    model = 'def inverse(x) = require(x != 0, "no zero, please", 1 / x)\nlet bad = 2 * inverse(0)'
    assert value("inverse(4)", model) == 0.25
    assert mistake("bad", model).startswith("<model>:2:15: error[E0305]: no zero, please")
    assert "did you mean `rate`" in mistake('checked(1, "rates")')


@pytest.mark.parametrize(("arrival", "servers", "capacity"), [(2, 1, 5), (7, 3, 9), (40, 12, 12)])
def test_queues_agree_with_nets(arrival, servers, capacity):
    net = f"""place Jobs capacity={capacity}
    transition arrive nothing->Jobs rate={arrival}/h
    transition serve Jobs->nothing mean=20 min servers={servers}"""
    query, given = relc.parse(ALL + net).query, f"({arrival}/h, 3/h, {servers}, {capacity})"
    measures = {
        "blocking": f"probability(Jobs == {capacity})",
        "throughput": "throughput(serve)",
        "queue": f"expected(max(Jobs - {servers}, 0))",
        "number": "expected(Jobs)",
        "time": "waiting_time(Jobs)",
    }
    for name, measure in measures.items():
        assert query(f"mmck_{name}{given}").value == close(query(measure).value, 1e-9)
