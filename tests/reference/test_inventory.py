"""Values from stockpyl 1.0.2, each confirmed by a direct calculation, to a relative tolerance of 1e-8."""

import json

import pytest

from running import value


@pytest.fixture(scope="module")
def expected(cases):
    return json.loads((cases / "inventory" / "expected.json").read_text(encoding="utf-8"))


def each(expected, *groups):
    return [(case["inputs"], case["outputs"]) for group in groups for case in expected[group]]


def demand(given):
    if "demand_mean" in given:
        return f"poisson({given['demand_mean']})"
    if "demand_uniform_on" in given:
        return "empirical({}..{})".format(*given["demand_uniform_on"])
    chances = given.get("demand_probabilities") or given["demand_probabilities_from_0"]
    return f"empirical({given.get('demand_values', list(range(len(chances))))}, weights={chances})"


def store(given, lacking="backorder", source=None):
    return f"""time_unit week
    inventory store {{
      period = 1; lead_time = {given.get("lead_time", 0)}; unit_cost = 0; order_cost = {given.get("fixed_cost", 0)}
      holding = {given["holding_cost"]}; {lacking} = {given["stockout_cost"]}
      {source or "demand = " + demand(given)}
    }}"""


@pytest.mark.parametrize("lacking", ["backorder", "shortage"])
def test_newsvendor(expected, lacking):
    for given, wanted in each(expected, "newsvendor_poisson", "newsvendor_discrete"):
        assert value("best_level", store(given, lacking)) == wanted["base_stock_level"]
        assert value("expected_cost", store(given, lacking)) == pytest.approx(wanted["cost"], rel=1e-8)


def test_s_s(expected):
    for given, wanted in each(expected, "s_S"):
        assert value("best_ss", store(given)) == pytest.approx(wanted, rel=1e-8)


def test_r_q(expected):
    for given, wanted in each(expected, "r_Q_poisson"):
        for source in (None, f"machine M rate={given['demand_mean']}"):
            assert value("best_rq", store(given, source=source)) == pytest.approx(wanted, rel=1e-8)


def test_eoq(expected):
    for given, wanted in each(expected, "eoq"):
        costs = f"{given['holding_cost']}, {given.get('stockout_cost', 'inf')}"
        arguments = f"{given['demand_rate']}, {given['fixed_cost']}, {costs}"
        found = value(f"[eoq({arguments}), eoq_cost({arguments}), eoq_waiting({costs})]", "use inventory")
        figures = [wanted["order_quantity"], wanted["cost"], wanted.get("stockout_fraction", 0)]
        assert found == pytest.approx(figures, rel=1e-8)


def test_wagner_whitin(expected):
    for given, wanted in each(expected, "wagner_whitin"):
        call = "wagner_whitin({demand}, {fixed_cost}, {holding_cost}, {purchase_cost})".format(**given)
        plan = value(call, "use inventory")
        assert plan["cost"] == pytest.approx(wanted["cost"], rel=1e-8)
        assert sum(plan["order_quantities"]) == sum(given["demand"])
