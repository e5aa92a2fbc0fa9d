"""Petri net files that other tools saved, against an independent solver and Storm, also after each conversion."""

import json
import shutil

import pytest

import relc
from net_files import converted

FILES = [
    "greatspn_ReaderWriter.PNPRO",
    "greatspn_philosophers.4.PNPRO",
    "iso_full_ptnet.xml",
    "mcc_Philosophers-PT-000005.pnml",
    "pipe4_m2-inhib-bas-k.xml",
    "pipe4_weights-P0-2.xml",
    "pipe_Readers_Writers.xml",
    "pipe_fms.xml",
    "pipe_gspn1.xml",
    "pipe_gspn3.xml",
    "pm4py_stochastic_running_example.pnml",
    "storm_gspn_simple.pnml",
    "woped_MailboxUnbounded.pnml",
    "woped_Subprocesses.pnml",
]


def check_graph(ask, expected):
    firings, bounds = ask("reachability(limit=10000)"), ask("place_bounds.bound")
    assert len(firings) == expected["firings"]
    assert len({1} | {firing[end] for firing in firings for end in ("from", "to")}) == expected["reachable"]
    assert len(ask("deadlocks")) == expected["deadlocks"]
    assert (len(bounds), max(bounds)) == (expected["places"], expected["max_tokens_in_a_place"])
    if not expected.get("timeless_trap"):
        assert ask("states") == expected.get("tangible", expected["reachable"])


def check_long_run(ask, expected):
    if expected.get("timeless_trap"):
        with pytest.raises(relc.RelError, match="E0506"):
            ask("steady_state")
    for measure, key in (("expected", "steady_mean_tokens"), ("throughput", "steady_throughput")):
        for name, figure in expected.get(key, {}).items():
            assert ask(f"{measure}(`{name}`)") == pytest.approx(figure, rel=1e-9, abs=0), name


@pytest.mark.parametrize("ending", ["", ".rel", ".pnml"], ids=["as saved", "rel", "pnml"])
@pytest.mark.parametrize("name", FILES)
def test_a_net_has_its_reference_results(cases, tmp_path, name, ending):
    folder = cases / "petri" / "pnml"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))["files"][name]["expected"]
    path = shutil.copyfile(folder / name, tmp_path / name)
    model = relc.load(converted(path, ending) if ending else path)
    if not expected.get("bounded", True):
        with pytest.raises(relc.RelError, match=f"E0505.*`{expected['growing'][0]}`"):
            model.query("states")
        return
    for check in (check_graph, check_long_run):
        check(lambda query: model.query(query).value, expected)
