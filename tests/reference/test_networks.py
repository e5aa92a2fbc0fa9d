"""Real networks, against the results that come with them."""

import json

import pytest

import relc
from running import ROOT, results

TOPOLOGIES = ["cost266", "giul39", "Abilene", "Cogentco", "Geant2012", "Interoute", "Kdl", "Ntt", "SiouxFalls", "EMA"]


@pytest.fixture(scope="module")
def expected(cases):
    return json.loads((cases / "networks/expected.json").read_text())


def close(number):
    return pytest.approx(number, rel=1e-10, abs=0)


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_topologies(name, expected, cases):
    case = next(one for one in expected["topologies"] if one["name"] == name)
    model = relc.load(cases / "networks" / case["file"])
    for row in case["values"]:
        asked = f"[reliability, connectivity([{', '.join(case['k_terminals'])}]), connectivity]"
        result = model.query(asked, p=row["p"], source=case["source"], sink=case["target"])
        assert result.value == close([row["two_terminal"], row["k_terminal"], row["all_terminal"]])
        assert result.kind == "exact"


def test_nodes_by_label(cases):
    arguments = ("--set", "p=0.9", "--set", "source=New York", "--set", "sink=Seattle")
    assert results(cases / "networks/zoo/Abilene.graphml", *arguments)[0]["value"] == close(0.919373474535)


def test_grids(expected):
    model = relc.load(ROOT / "examples/grid.rel")
    corners = "connectivity([at[1, 1], at[1, n], at[n, 1], at[n, n]])"
    for case in expected["grids"]["cases"]:
        for key, asked in (
            ("two_terminal", "reliability"),
            ("four_corners", corners),
            ("all_terminal", "connectivity"),
        ):
            if key in case:
                assert model.query(asked, n=case["n"]).value == close(case[key])


def test_complete_graphs(expected):
    model = relc.parse(
        "param n = 2; p = 0.9; source = 1; sink = n; for i in 1..n { for j in i+1..n { edge e[i, j] i<->j } }"
    )
    for case in expected["complete_graphs"]["cases"]:
        found = model.query("[unreliability, 1 - connectivity]", n=case["n"]).value
        assert found == close([case["two_terminal_unreliability"], case["all_terminal_unreliability"]])


@pytest.mark.parametrize("number", range(7))
def test_cost_of_the_cheapest_route(number, expected, cases, tmp_path):
    case = expected["shortest_path"]["cases"][number]
    rows = (cases / "networks" / case["file"]).read_text().splitlines()
    zones = [str(zone) for zone in range(2, case.get("first_thru_node", 0))]
    (tmp_path / "roads.csv").write_text("\n".join(row for row in rows if row.partition(",")[0] not in zones))
    settings = {"p": case["p"], "source": case["source"], "sink": case["target"], "penalty": 0}
    model, mean = relc.load(tmp_path / "roads.csv"), case["p_connected"] * case["expected_cost_given_connected"]
    assert model.query("routes(limit=1).cost[1]", **settings).value == pytest.approx(case["cost_with_no_failure"])
    if case["method"] == "exact":
        assert model.query("expected_cost(method=exact)", **settings).value == close(mean)
    else:
        result = model.query("expected_cost(method=simulation, samples=200_000)", **settings)
        assert result.value == pytest.approx(mean, abs=4 * result.stderr)
