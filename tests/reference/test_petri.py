"""The nets of Soomanat's thesis and the five classic benchmarks, against their reference values."""

import json

import pytest
from pytest import approx

import relc
from running import ROOT

MOST_STATES = 5_000
MEASURES = {
    "kanban": {"throughput": "throughput(enter{})", "parts_cell1": "expected(parts(1){})"},
    "fms": {"throughput1": "throughput(move1{})", "m2_idle": "expected(M2{})"},
    "polling": {"waiting1": "expected(Full[1]{})", "served1": "throughput(serve[1]{})"},
    "cluster": {
        "premium": "probability(connected(N){})",
        "below_minimum": "probability(not connected(floor(0.75 * N)){})",
    },
    "tandem": {"customers": "expected(First + Second{})", "second_queue": "expected(Second{})"},
}


def close(expected):
    return approx(expected, rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def thesis(cases):
    return json.loads((cases / "petri/thesis_cases.json").read_text(encoding="utf-8"))


def asker(net):
    lines = ["time_unit min"]
    lines += ["place {id} tokens={tokens} capacity={capacity} type={type}".format(**place) for place in net["places"]]
    for one in net["transitions"]:
        takes, gives = (" + ".join(f"{k}*{place}" for place, k in one[side].items()) for side in ("inputs", "outputs"))
        lines.append(
            f"transition {one['id']} {takes} -> {gives} mean={one['mean']} inhibitor=[{', '.join(one['inhibitors'])}]"
        )
    model = relc.parse("\n".join(lines))
    return lambda query: model.query(query).value


def test_the_plain_nets_of_the_thesis(thesis):
    for net in thesis["nets"].values():
        ask, known, places = asker(net), net["untagged"], [place["id"] for place in net["places"]]
        assert ask("[states, len(reachability)]") == [known["states"], known["edges"]]
        assert [[row[place] for place in places] for row in ask("deadlocks")] == known["dead_markings"]
        assert {row["place"]: row["bound"] for row in ask("place_bounds")} == known["place_bounds"]
        dead = " or ".join(f"all({', '.join(map('{} == {}'.format, places, one))})" for one in known["dead_markings"])
        assert ask(f"time_to({dead}).mean") == close(known["mean_time_to_dead_marking"])
        for place, mean in known["mean_tokens_at"]["values"].items():
            assert ask(f"expected({place}, t={known['mean_tokens_at']['time']})") == close(mean)


def test_the_tagged_tokens_of_the_thesis(thesis):
    for case in thesis["cases"]:
        ask, time = asker(thesis["nets"][case["net"]]), case["query"]["time"]
        tag = "{start_place}, {end_place}, position={position}".format(**case["query"])
        members = {"cdf": f"cdf({time})", "density": f"pdf({time})", "reach_probability": "reached"}
        for name, member in (members | {"mean": "mean", "variance": "variance"}).items():
            assert ask(f"passage({tag}).{member}") == close(case["passage"][name]), (case["id"], name)
        for mode in "pdf", "cdf":
            score = ask(f"path_score({tag}, t={time}, mode={mode})")
            assert score == close(case["path_score"][mode]), (case["id"], mode)
            if printed := (case["printed"] or {}).get(f"score_{mode}"):
                assert score == approx(float(printed), abs=1e-8 if len(printed) == 10 else 1e-9)


@pytest.mark.parametrize("name", MEASURES)
def test_the_smaller_sizes_of_a_benchmark(cases, name):
    known = json.loads((cases / "petri/benchmarks.json").read_text(encoding="utf-8"))["models"][name]
    model = relc.load(ROOT / f"examples/{name}.rel")
    for case in (case for case in known["cases"] if case["states"] <= MOST_STATES):
        assert model.query("states", N=case["N"]).value == case["states"]
        assert len(model.query("generator", N=case["N"]).value) == case["arcs"] + case["states"]
        for measure, query in MEASURES[name].items():
            for when, argument in ("steady", ""), ("transient", f", t={known['transient_time']}"):
                assert model.query(query.format(argument), N=case["N"]).value == close(case[when][measure])
