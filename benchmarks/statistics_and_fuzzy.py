"""Fuzzy Aralia trees against the same trees with plain numbers, and logistic regression against statsmodels."""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import relc
from harness import RELC, cases, main, process, row, timed
from relc.analysis.statistics.logistic import fit_logistic

# The last two have `not` or `xor` gates.
TREES = ("baobab1", "edf9202", "edf9203", "edfpa14b", "cea9601", "das9701")
ROWS, NAMES = 100_000, ["price", "oil", "contract", "back_haul", "peak"]
PEER = """
import sys, pandas, statsmodels.api as sm
data = pandas.read_csv(sys.argv[1])
print(sm.Logit(data.pop("accepts"), sm.add_constant(data)).fit(disp=0).llf)
"""


def fuzzy_trees():
    """Each event's probability becomes a triangle from half to one and a half times it. All 11 cuts are found."""
    for name in TREES:
        plain = process(*RELC, "convert", cases() / "fault_trees" / "aralia" / f"{name}.xml.gz")[2]
        fuzzy = re.sub(r"\bp=(\S+)", lambda p: f"p=triangle({float(p[1]) / 2}, {p[1]}, {float(p[1]) * 1.5})", plain)
        (crisp_time, crisp), (fuzzy_time, cuts) = (
            timed(lambda text=text: relc.parse(text).query("probability"), repeats=1) for text in (plain, fuzzy)
        )
        assert np.isclose(cuts.value[-1]["low"], crisp.value, rtol=1e-9, atol=0)
        row(f"Fuzzy {name} ({cuts.kind})", fuzzy_time, "relc, plain", crisp_time, "at most 3")


def survey():
    rng = np.random.default_rng(1)
    columns = np.vstack([rng.uniform(0.6, 1.3, ROWS).round(2), rng.uniform(20, 28, ROWS).round(2)])
    columns = np.vstack([columns, rng.integers(0, 2, (3, ROWS))])
    return columns, (np.array([8, -0.3, 1, 2, -1]) @ columns - 1.5 > rng.logistic(size=ROWS)).astype(float)


def regression_in_memory():
    """relc also finds its tests of fit and its concordant pairs, which the peer does not."""
    import statsmodels.api as sm

    columns, accepts = survey()
    design = sm.add_constant(columns.T)

    def peer():
        fit = sm.Logit(accepts, design).fit(disp=0)
        return fit.llf, fit.bse, fit.pvalues, fit.conf_int()

    ours, found = timed(lambda: fit_logistic(NAMES, columns, accepts, np.ones(ROWS)).statistics())
    theirs, expected = timed(peer)
    assert np.isclose(found["log_likelihood"], expected[0])
    row(f"Logistic regression, {ROWS:,} rows in memory", ours, "statsmodels", theirs, "at most 1")


def regression_from_a_file():
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "survey.csv"), Path(folder, "survey.rel")
        np.savetxt(data, np.vstack(survey()).T, "%g", ",", header=",".join([*NAMES, "accepts"]), comments="")
        terms = ", ".join(f'"{name}"' for name in NAMES)
        model.write_text(f'query fit_logistic(read("survey.csv"), "accepts", [{terms}])\n', encoding="utf-8")
        ours, _ = timed(lambda: process(*RELC, "run", model))
        theirs, _ = timed(lambda: process(sys.executable, "-c", PEER, data))
    row("The same from a CSV file, whole process", ours, "pandas and statsmodels", theirs, "at most 1")


if __name__ == "__main__":
    main(fuzzy_trees, regression_in_memory, regression_from_a_file)
