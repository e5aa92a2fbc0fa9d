"""Every input gives a result or a diagnostic: no traceback, no internal error and no NaN.

To search further, raise RELC_FUZZ, which multiplies the number of inputs.
"""

import math
import os
import random
import re
from collections import defaultdict
from dataclasses import asdict
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lark import Lark

from random_programs import PREAMBLE, SMALL_LIMITS, program
from relc.syntax.parser import START_RULES, grammar
from running import run

EFFORT = int(os.environ.get("RELC_FUZZ", "1"))
LIMITS = [word for name, most in asdict(SMALL_LIMITS).items() for word in ("--limit", f"{name}={most}")]
WORDS = {
    "NAME": "x u a S T p cost edge event gate network top reliability sum sweep exponential true inf h",
    "NUMBER": "0 1 2 0.5 5% 1e308",
    "DURATION": "2h 0yr",
    "STRING": '"a" ""',
    "COMPARATOR": "== < >=",
    "MINUS": "-",
    "TIMES": "*",
    "ARROW": "->",
    "TWO_WAY_ARROW": "<->",
    "_ELSE_BLOCK": "else",
}

# NumPy warns of overflow with inputs near 1e308. What counts is that no NaN comes of it.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@cache
def expansions():
    """Return the ways to expand each symbol, and those among them that give the fewest words."""
    lark, ways = Lark(grammar(), parser="lalr", start=START_RULES), defaultdict(list)
    for rule in lark.rules:
        ways[rule.origin.name].append([part.name for part in rule.expansion])
    least = dict.fromkeys(ways, math.inf)

    def length(parts):
        return sum(least.get(part, 1) for part in parts)

    for _ in ways:
        least |= {symbol: min(map(length, ways[symbol])) for symbol in ways}
    shortest = {symbol: [parts for parts in ways[symbol] if length(parts) == least[symbol]] for symbol in ways}
    words = {one.name: WORDS[one.name].split() if one.name in WORDS else [one.pattern.value] for one in lark.terminals}
    return ways, shortest, words


def derived(symbol, rng, freedom=1.0):
    """Hypothesis's own strategy for Lark grammars takes minutes to start on this one."""
    ways, shortest, words = expansions()
    if symbol in words:
        return rng.choice(words[symbol])
    # An operand passes through a dozen levels of precedence, so each must seldom branch.
    is_free = rng.random() < freedom * (1 if symbol in ("statement", "postfix") else 0.2)
    parts = rng.choice((ways if is_free else shortest)[symbol])
    return " ".join(derived(part, rng, freedom * (0.6 if parts[1:] else 1)) for part in parts)


def is_answered(text, *options):
    done = run("run", "-", *LIMITS, *options, stdin=text)
    assert not re.search(r"(?i)\bnan\b|internal error", done.output), text
    assert done.exit_code == 0 or (done.exit_code == 1 and "error[E" in done.stderr), text
    return done.exit_code == 0


@settings(max_examples=80 * EFFORT)
@given(st.randoms(use_true_random=True))
def test_whatever_the_grammar_allows(rng):
    is_answered(PREAMBLE + "\n".join(derived("statement", rng) for _ in range(rng.randint(1, 2))))
    is_answered(f"{PREAMBLE}edge a S->T p=x cost=1\nquery {derived('query', rng)}")


def test_well_formed_programs_with_awkward_values():
    forms = ["text", "json", "csv"]
    answered = [is_answered(program(random.Random(seed)), "--format", forms[seed % 3]) for seed in range(250 * EFFORT)]
    assert 0.1 < sum(answered) / len(answered) < 0.9


@pytest.mark.parametrize(
    "text",
    [
        "event a rate=0.1; event b rate=1e30; event c rate=0.5; gate g = atleast(2, a, b, c)\n"
        "query simulate(horizon=1e30)",
        "event a rate=1e308 repair=fixed(0.1); gate g = a; query unavailability(t=0.1)",
        "event a rate=0.5 test_interval=1e-308; event b rate=1; gate g = a and not b; query unreliability(t=2)",
        "penalty = 1; edge a S->A p=0.5 cost=1e308; edge b A->T p=0.5 cost=1e308; query expected_cost",
        "query empirical([0, 1e308])",
        "query fit_exponential([1e308, 1e308])",
    ],
)
def test_what_once_failed(text):
    is_answered(text)
