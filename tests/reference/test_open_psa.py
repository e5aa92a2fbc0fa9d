"""The Aralia benchmark trees and SCRAM's example models, against the figures that come with them."""

import json

import pytest

from mef import needs_scram, scram
from running import results, run

# nus9601 has no confirmed figure, and das9701 is left to the benchmark, which also measures its memory.
ARALIA = """baobab1 baobab3 cea9601 chinese das9201 das9202 das9204 das9205 das9207 das9209 edf9201 edf9202 edf9203
edf9206 edfpa14b edfpa14p edfpa14q edfpa15b edfpa15o edfpa15p edfpa15r ftr10 isp9601 isp9603 isp9605 isp9606 jbd9601"""
MODELS = """three_motor three_motor_event_tree two_train_ccf two_train_phases alpha_factor_ccf mgl_ccf hipps bscu
weibull xor transfer baobab1 cea9601 gas_leak pwr_steam_line_break"""
COLUMNS = {"probability": "probability", "MIF": "birnbaum", "CIF": "fussell_vesely", "DIF": "diagnostic"}
COLUMNS |= {"RAW": "raw", "RRW": "rrw"}
PHASES = {"Normal": [], "PumpOne": ["--set", "PumpOneMaintenance.state=true"]}
PHASES["PumpTwo"] = ["--set", "PumpTwoMaintenance.state=true"]


def asked(arguments, *queries):
    return [one["value"] for one in results(*arguments, *(word for query in queries for word in ("-q", query)))]


def by_order(rows):
    counts = {row["order"]: row["count"] for row in rows}
    return [counts.get(order, 0) for order in range(1, max(counts) + 1)]


@pytest.mark.parametrize("name", ARALIA.split())
def test_aralia_tree(cases, name):
    folder = cases / "fault_trees/aralia"
    expected = json.loads((folder / "expected.json").read_text())["trees"][name]
    probability, count, orders = asked([folder / expected["file"]], "probability", "cut_set_count", "cut_set_orders")
    assert probability == pytest.approx(expected["probability"], rel=1e-9, abs=0)
    assert (count, by_order(orders)) == (expected["cut_sets"], expected["cut_sets_by_order"])


def model(cases, name):
    """Return the arguments that load a model, and the results for its fault trees."""
    folder = cases / "fault_trees/mef"
    case = json.loads((folder / "expected.json").read_text())["cases"][name]
    time = ["--set", f"mission_time={case['mission_time']}"] * (case["mission_time"] != 8760)
    trees = [result for result in case["results"] if "initiating_event" not in result]
    assert trees
    return [*(folder / file for file in case["files"]), *time], trees


@pytest.mark.parametrize("name", MODELS.split())
def test_scram_model(cases, name):
    arguments, trees = model(cases, name)
    for tree in trees:
        given = [*arguments, *PHASES[tree.get("phase", "Normal")], "--set", f"top=`{tree['name']}`"]
        probability, importance = asked(given, "probability", "importance")
        assert probability == pytest.approx(tree["probability"], rel=1e-5, abs=0)
        rows = {row["name"]: row for row in importance}
        for event, figures in tree.get("importance", {}).items():
            ours = {theirs: float(rows[event][column]) for theirs, column in COLUMNS.items()}
            assert ours == pytest.approx({theirs: float(figures[theirs]) for theirs in COLUMNS}, rel=1e-5, abs=0)
        if name != "xor":  # Its figures are of prime implicants.
            check_cut_sets(given, tree, is_cut_short=name == "cea9601")


def check_cut_sets(arguments, tree, is_cut_short):
    orders, listed = asked(arguments, "cut_set_orders", "cut_sets(limit=100)")
    assert by_order(orders)[: len(tree["cut_sets_by_order"]) if is_cut_short else None] == tree["cut_sets_by_order"]
    if "cut_set_list" in tree:
        assert sorted(sorted(row["members"]) for row in listed) == sorted(map(sorted, tree["cut_set_list"]))


@needs_scram
@pytest.mark.parametrize("name", [name for name in MODELS.split() if name != "cea9601"])
def test_a_model_keeps_its_answer_through_rel_and_back(cases, tmp_path, name):
    arguments, (tree, *_) = model(cases, name)
    assert run("convert", *arguments, "-o", tmp_path / "model.rel").exit_code == 0
    assert (
        run("convert", tmp_path / "model.rel", "--set", f"top=`{tree['name']}`", "-o", tmp_path / "a.xml").exit_code
        == 0
    )
    theirs = scram(tmp_path / "a.xml", "--limit-order", 1)
    assert theirs[tree["name"].replace(".", "_")] == pytest.approx(tree["probability"], rel=1e-5, abs=0)
