"""The repairable bridge, whose reference values are closed forms and RePyability's numerical results."""

import json

import pytest

import relc

ENDS = {"A": "S<->L", "B": "S<->R", "C": "L<->R", "D": "L<->T", "E": "R<->T"}
NOTATIONS = {
    "network": "".join(f"edge {name} {ends} LAW\n" for name, ends in ENDS.items()),
    "blocks": "".join(f"component {name} LAW\n" for name in ENDS)
    + "works = (A and D) or (B and E) or (A and C and E) or (B and C and D)",
    "faulttree": "".join(f"event {name} LAW\n" for name in ENDS)
    + "gate g = (A and B) or (D and E) or (A and C and E) or (B and C and D)",
}


def written(law):
    return f"{law['distribution']}({', '.join(f'{key}={x}' for key, x in law.items() if key != 'distribution')})"


@pytest.mark.parametrize("notation", NOTATIONS)
def test_the_bridge(cases, notation):
    reference = json.loads((cases / "networks" / "bridge_repairable.json").read_text())
    for case in reference["cases"]:
        law = f"life={written(case['life'])} repair={written(reference['repair'])}"
        model = relc.parse(NOTATIONS[notation].replace("LAW", law))
        assert model.query("availability").value == pytest.approx(case["long_run_availability"], rel=1e-10)
        for name in ("failure_frequency", "mean_up_time", "mean_down_time"):
            assert model.query(name).value == pytest.approx(case[name], rel=1e-10)
        for t, expected in case["point_availability"].items():
            assert model.query(f"availability(t={t}, method=exact)").value == pytest.approx(expected, abs=1e-5)
        mean = case["mean_availability_0_to_10000"]
        assert model.query("availability(horizon=10000, method=exact)").value == pytest.approx(mean, abs=1e-5)
        simulated = model.query("simulate(horizon=10000, precision=0.5%).availability")
        assert simulated.value == pytest.approx(mean, abs=4 * simulated.stderr)
