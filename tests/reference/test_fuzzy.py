"""The fuzzy test vectors, which were computed at 30 digits, asked through the language."""

import json
import math
from collections import defaultdict

import pytest

from running import mistake, results, value

SHAPES = {"tri": "triangle", "trap": "trapezoid", "gauss": "gaussian", "bell": "bell", "s": "s_shape", "z": "z_shape"}
EXPERTS = "use experts"


def written(fuzzy):
    if fuzzy["shape"] == "discrete":
        values, memberships = zip(*fuzzy["points"], strict=True)
        return f"fuzzy_set({list(values)}, {list(memberships)})"
    return f"{SHAPES[fuzzy['shape']]}({str(fuzzy['params'])[1:-1]}, height={fuzzy.get('height', 1)})"


def pooled(given, opinions, more=""):
    return f"pool({json.dumps(opinions)}, weights={given['weights']}, scale={given['scale']}_terms{more})"


def gate(tree):
    if isinstance(tree, str):
        return tree
    ((connective, inputs),) = tree.items()
    return f"(not {gate(inputs[0])})" if connective == "not" else f"({f' {connective} '.join(map(gate, inputs))})"


def fault_tree(tree, chances):
    events = "\n".join(f"event {name} p={chance}" for name, chance in chances.items())
    return f"{EXPERTS}\nfaulttree tree {{\ngate top_event = {gate(tree)}\n{events}\n}}"


def scores(fuzzy):
    asked = {
        "left": "{}.left_score",
        "right": "{}.right_score",
        "fps": "score({})",
        "probability": "onisawa(score({}))",
    }
    return {name: value(query.format(fuzzy), EXPERTS) for name, query in asked.items()}


def membership(given, _):
    return {"mu": value(f"{written(given['set'])}.membership({given['x']})")}


def alpha_cut(given, _):
    return {"cuts": [cut or None for cut in value(f"{written(given['set'])}.cut({given['alpha']})")]}


def properties(given, _):
    height, support, core, crossover = (
        value(f"{written(given['set'])}.{name}") for name in ("height", "support", "core", "crossover")
    )
    return {"height": height, "support_closure": support, "core": core or None, "crossover": crossover}


def set_operations(given, _):
    a, b = written(given["a"]), written(given["b"])
    sets = {"union": f"union({a}, {b})", "intersection": f"intersection({a}, {b})", "complement_a": f"complement({a})"}
    return {name: value(f"{one}.membership({given['x']})") for name, one in sets.items()}


def arithmetic(given, expected):
    a, b = written(given["a"]), written(given["b"])
    if "error" in expected:
        assert "may be zero" in mistake(f"{a} / {b}")
        return expected
    signs = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
    return {name: value(f"({a} {sign} {b}).cut({given['alpha']})") for name, sign in signs.items()}


def pool_by(method):
    def solve(given, _):
        beta = f", beta={given['beta']}" if "beta" in given else ""
        fuzzy = pooled(given, given["opinions"], f', method="{method}"{beta}')
        found = {f"cut_{alpha}": value(f"{fuzzy}.cut({alpha})", EXPERTS) for alpha in (0, 0.5, 1)}
        found["trapezoid"] = [found["cut_0"][0], *found["cut_1"], found["cut_0"][1]]
        if beta:
            rows = results("-", "--query", fuzzy, "--explain", stdin=EXPERTS)[0]["working"][0]["rows"]
            found |= {column: [row[column] for row in rows] for column in rows[0]}
        return {**found, **scores(fuzzy), "centroid": value(f"centroid({fuzzy})", EXPERTS)}

    return solve


def defuzzify(given, expected):
    sets = ", ".join(map(written, given["sets"]))
    names = ("mean_of_maxima", "centroid", "weighted_average", "centre_of_sums")
    found = {name: value(f"{name}({sets})") for name in names}
    found["maximisers"] = value(f"union({sets}).cut(union({sets}).height)")
    if expected["max_membership"] == "not unique":
        assert "not at one point" in mistake(f"max_membership({sets})")
        return {**found, "max_membership": "not unique"}
    return {**found, "max_membership": value(f"max_membership({sets})")}


def scale_scores(given, expected):
    return {word: scores(f"{given['scale']}_terms.{word}") for word in expected}


def onisawa(given, expected):
    if "error" in expected:
        assert "from 0 to 1" in mistake(f"onisawa({given['fps']})")
        return expected
    rate = f", standard_rate={given['standard_rate']}" if "standard_rate" in given else ""
    constant = -math.log10(value(f"onisawa(0.5{rate})"))
    return {"probability": value(f"onisawa({given['fps']}{rate})"), "constant": constant, "K": 1 / constant}


def tree_from_opinions(given, _):
    judged = {name: f"judged({json.dumps(words)}, {given['weights']})" for name, words in given["opinions"].items()}
    model = fault_tree(given["tree"], judged)
    cut_sets, importance = value("cut_sets", model), value("importance", model)
    return {
        "fps": {name: scores(pooled(given, words))["fps"] for name, words in given["opinions"].items()},
        "probability": {row["name"]: row["probability"] for row in importance},
        "birnbaum": {row["name"]: row["birnbaum"] for row in importance},
        "top": value("probability", model),
        "cut_sets": [sorted(row["members"]) for row in cut_sets],
        "cut_set_share": [row["share"] for row in cut_sets],
    }


def top_cuts(given, _):
    chances = {name: written(fuzzy) for name, fuzzy in given.get("events", {}).items()}
    chances |= {name: f"onisawa({pooled(given, words)})" for name, words in given.get("opinions", {}).items()}
    return {"top_cuts": value(f"probability.cut({given['alpha']})", fault_tree(given["tree"], chances))}


METHODS = {
    **{solve.__name__: solve for solve in (membership, alpha_cut, properties, set_operations, arithmetic)},
    **{solve.__name__: solve for solve in (defuzzify, scale_scores, onisawa, tree_from_opinions)},
    **{f"pool_{method}": pool_by(method) for method in ("arithmetic", "geometric", "harmonic", "similarity")},
    "pipeline": pool_by("arithmetic"),
    "chen_hwang": lambda given, _: scores(written(given["set"])),
    "onisawa_inverse": lambda given, _: {"fps": value(f"onisawa_score({given['probability']})")},
    "tree_from_opinions_fuzzy": top_cuts,
    "tree_fuzzy_probability": top_cuts,
}


def check(found, expected, where):
    if isinstance(expected, dict):
        for name, part in expected.items():
            check(found[name], part, f"{where} {name}")
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            check(one, other, where)
    elif isinstance(found, int | float):
        assert found == pytest.approx(float(expected), rel=1e-9, abs=0 if expected else 1e-12), where
    else:
        assert found == expected, where


@pytest.fixture
def vectors(cases):
    by_method = defaultdict(list)
    for case in json.loads((cases / "fault_trees" / "fuzzy_cases.json").read_text("utf-8"))["cases"]:
        by_method[case["method"]].append(case)
    return by_method


def test_no_method_is_left_out(vectors):
    assert vectors.keys() == METHODS.keys()


@pytest.mark.parametrize("method", METHODS)
def test_vectors(vectors, method):
    for case in vectors[method]:
        check(METHODS[method](case["input"], case["expected"]), case["expected"], case["id"])
