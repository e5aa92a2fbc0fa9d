"""Galileo files of the benchmark collections against Storm, also after conversion to the language."""

import json

import pytest

import relc
from running import run

NAMES = [
    *("cas", "cps", "fdep4", "ftpp_standard", "hecs_2_2", "mcs", "pdep2", "por", "sap_sc00", "seq2"),
    *("spare3", "spare5", "spare_two_modules"),
]


@pytest.mark.parametrize("name", NAMES)
def test_unreliability_and_mttf_are_storms(cases, name):
    folder = cases / "fault_trees" / "galileo"
    expected = json.loads((folder / "expected.json").read_text())["cases"][name]
    converted = run("convert", folder / expected["file"])
    assert (converted.exit_code, converted.stderr) == (0, "")
    for model in (relc.load(folder / expected["file"]), relc.parse(converted.stdout)):
        chance, mean = model.query(f"unreliability(t={expected['time']})"), model.query("mttf")
        assert (chance.kind, mean.kind) == ("exact", "exact")
        assert chance.value == pytest.approx(expected["unreliability"], rel=1e-8)
        assert mean.value == pytest.approx(float(expected["mttf"]), rel=1e-8)
