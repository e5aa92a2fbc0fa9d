import math
import pickle
import random
import sys
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import relc
from running import ROOT

PAIR = "edge a S->T p=0.9 cost=1\nedge b S->T p=0.8 cost=2\npenalty = 10"
RIVER = """
source = Farm; sink = Market; penalty = 100; p = 0.95
edge road  Farm->Market cost=30 needs=`old bridge` "The road"
edge track Mill<->Farm  cost=10
edge rail  Mill->Market cost=25 needs=atleast(2, `old bridge`, road, track or ferry)
edge ferry Mill->Market cost=45 q=0.3
edge loop  Mill<->Mill cost=1
node Mill q=0.01 cost=2
component `old bridge` p=0.9
"""


def query(expression, model=PAIR):
    return relc.parse(model).query(expression)


def page_text(result):
    return " ".join(ElementTree.fromstring(result._repr_html_()).itertext())


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("reliability", np.array(0.98)),
        ("[[1, 2], [3, 4]]", np.array([[1, 2], [3, 4]])),
        ("[]", np.array([])),
        ("[true, false]", np.array([True, False])),
        ("sweep(x / 2, x=[1, 2])", np.array([[1, 0.5], [2, 1]])),
        ("minimize(x + 0.5, x=[1, 2])", np.array([1, 1.5])),
        ("[2^60 + 1, 0.5]", np.array([2**60 + 1, 0.5], object)),
        ('[1, "a"]', np.array([1, "a"], object)),
    ],
)
def test_to_numpy(expression, expected):
    for found in (query(expression).to_numpy(), np.asarray(query(expression))):
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert found.tolist() == (
            pytest.approx(expected) if expected.dtype == float and expected.ndim == 0 else expected.tolist()
        )


def test_a_list_in_a_cell_stays_in_its_cell():
    assert query("routes").to_numpy()[:, :2].tolist() == [[["a"], 1], [["b"], 2]]
    assert query("[[1], [2, 3]]").to_numpy().tolist() == [[1], [2, 3]]


def test_a_table_becomes_a_frame_with_its_units():
    frame = query("sweep(1 / age, age=[0 h, 2 h])").to_pandas()
    assert list(frame.columns) == ["age", "1 / age", "error"]
    assert math.isnan(frame["1 / age"][0]) and frame["1 / age"][1] == 0.5
    assert (frame.attrs["unit"], frame.attrs["kind"]) == ({"age": "h", "1 / age": "1/h"}, "exact")


def test_estimates_keep_their_intervals_in_pandas():
    model = f"{PAIR}\nlet r = reliability(method=simulation, samples=1000)"
    frame = query("sweep(r, a.p=[0.5, 0.6])", model).to_pandas()
    assert list(frame.columns) == ["a.p", "r", "r_low", "r_high", "r_stderr"]
    assert ((frame.r_low < frame.r) & (frame.r < frame.r_high)).all()
    series = query("r", model).to_pandas()
    assert series.attrs["low"] < series["r"] < series.attrs["high"]


def test_an_empty_table_keeps_its_columns():
    result = query("cut_sets(order=1)")
    assert list(result.to_pandas().columns) == ["members", "order", "probability", "share"]
    assert result.to_numpy().shape == (0, 4)
    assert pickle.loads(pickle.dumps(result)) == result


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        query("routes").to_pandas()


def test_html_keeps_text_as_text():
    result = query('sweep(`<i>`, `<i>`=["<script>&"])')
    assert "<script>&" in page_text(result)
    assert "<script" not in result._repr_html_() and "<i>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("expression", "parts"),
    [
        ("reliability(method=simulation, samples=1000)", ["estimate, simulation, 1,000 samples, seed 1", "(95%: 0.9"]),
        ("sweep(2 * age, age=[1 h, 3 h])", ["1 h 2 h 3 h 6 h"]),
        ("sweep(x, x=[1 h, 2])", ["1 h 1 h 2 2"]),
        ("sweep(x, x=1..100)", ["and 40 more"]),
        ("cost", ["mean 1.26", "value probability"]),
        ("cut_sets(order=1)", ["Note: "]),
    ],
)
def test_html_shows_units_intervals_and_notes(expression, parts):
    text = page_text(query(expression))
    assert [part for part in parts if part not in text] == []


def brute_force(graph, source, sink):
    links, total = list(graph.edges(data="p")), 0.0
    for state in range(2 ** len(links)):
        up = [link for at, link in enumerate(links) if state >> at & 1]
        left = nx.create_empty_copy(graph)
        left.add_edges_from(link[:2] for link in up)
        chance = math.prod(p if state >> at & 1 else 1 - p for at, (*_, p) in enumerate(links))
        total += chance * nx.has_path(left, source, sink)
    return total


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("seed", range(3))
def test_graphs_of_any_nodes_agree_with_brute_force(kind, seed):
    rng, graph = random.Random(seed), kind()
    nodes = rng.sample([1, "1", (0, "a"), frozenset({2}), 7.0, "7", "", "a`b\n"], 4)
    graph.add_nodes_from(nodes)
    graph.add_edges_from((*rng.choices(nodes, k=2), {"p": np.float64(rng.random())}) for _ in range(8))
    model = relc.from_networkx(graph, source=nodes[0], sink=nodes[1])
    assert model.query("reliability").value == pytest.approx(brute_force(graph, *nodes[:2]))
    assert model.query("reliability", sink=nodes[2]).value == pytest.approx(brute_force(graph, nodes[0], nodes[2]))
    back = model.to_networkx()
    assert (list(back), back.number_of_edges()) == (nodes, graph.number_of_edges())
    assert brute_force(back, *nodes[:2]) == pytest.approx(brute_force(graph, *nodes[:2]))


def test_nodes_that_print_alike_stay_apart():
    model = relc.from_networkx(nx.path_graph([1, "1", 7.0, "7"]), source=1, p=0.5)
    assert [model.query("reliability", sink=node).value for node in ("1", 7.0, "7")] == [0.5, 0.25, 0.125]


def test_attributes_are_columns_and_keywords_are_defaults():
    graph = nx.Graph([("S", "A", {"km": 100, "p": 0.5}), ("A", "T", {"km": np.int64(200), "p": math.nan, "to": "S"})])
    graph.nodes["A"].update(q=0.1, pos=(1, 2))
    model = relc.from_networkx(graph, p="exp(-km/1000)", cost="km", penalty=0)
    assert model.query("expected_cost").value == pytest.approx(300 * 0.5 * 0.9 * math.exp(-0.2))
    assert model.to_networkx().edges["A", "T"]["km"] == 200


def test_mixed_links_come_back_as_the_same_network():
    model = relc.parse(RIVER)
    graph = model.to_networkx()
    assert type(graph) is nx.MultiDiGraph
    assert graph["Farm"]["Mill"]["track"] == graph["Mill"]["Farm"]["track"]
    assert graph["Farm"]["Market"]["road"]["label"] == "The road"
    twin = relc.from_networkx(graph)
    for measure in ("reliability", "expected_cost", "connectivity", "cut_set_count", "len(importance)"):
        assert twin.query(measure).value == pytest.approx(model.query(measure).value)


@pytest.mark.parametrize(
    ("data", "measure"),
    [
        ("rate=2/yr mttr=3 day", "availability"),
        ("life=weibull(shape=2, scale=1 yr)", "reliability"),
        ("life=lognormal(median=1 yr, error_factor=3)", "reliability"),
        ("life=normal(1 yr, 30 day)", "reliability"),
        ("mttf=1 yr repair=fixed(8 day)", "availability"),
        ("p=triangle(0.7, 0.8, 0.95)", "centroid(reliability)"),
        ("p=0.5 capacity=3; edge b S->T p=0.9 capacity=inf; demand = 2", "delivered.mean"),
    ],
)
def test_failure_data_comes_back(data, measure):
    model = relc.parse(f"mission_time = 0.9 yr\nedge a S->T {data}")
    assert relc.from_networkx(model.to_networkx()).query(measure).value == pytest.approx(model.query(measure).value)


def test_a_tiny_chance_of_failure_comes_back():
    text = "network inner { edge a S->T q=1e-20 }\nnetwork outer { edge b S->T p=inner.reliability }"
    assert relc.from_networkx(relc.parse(text).to_networkx("outer")).query("unreliability").value == 1e-20
    with pytest.raises(relc.RelError, match="several networks"):
        relc.parse(text).to_networkx()


def test_data_that_a_graph_cannot_hold_is_refused_on_the_way_back():
    graph = relc.parse("edge a S->T life=weibull(shape=2, scale=9, high=5)").to_networkx()
    with pytest.raises(relc.RelError, match=r"edge from S to T.*`life`"):
        relc.from_networkx(graph, p=1).query("reliability(t=1)")


def test_the_cement_example_comes_back():
    model = relc.load(ROOT / "examples" / "cement.rel")
    twin = relc.from_networkx(model.to_networkx())
    assert twin.query("expected_cost").value == pytest.approx(model.query("expected_cost").value)


@pytest.mark.parametrize(
    ("graph", "settings", "message"),
    [
        (nx.Graph([("S", "T", {"p": 2})]), {}, r"edge from S to T.*`p`"),
        (nx.Graph([("S", "T", {"directed": True})]), {"p": 1}, "does not keep which way"),
        (nx.DiGraph([("S", "T", {"directed": "perhaps"})]), {"p": 1}, "True or False"),
        (nx.DiGraph([("S", "T", {"directed": 0, "p": 1}), ("T", "S", {"directed": 0, "p": 0.5})]), {}, "arcs.*differ"),
        (nx.Graph([("S", "T")]), {"p": 1, "sink": "U"}, "no node `U`"),
        (nx.Graph([("S", "T")]), {"p": 1, "sink": (1, 2)}, "no node"),
        (nx.Graph([("S", "T")]), {"p": 1, "penalti": 1}, "penalty"),
        (nx.Graph(), {}, "source"),
    ],
)
def test_mistakes_in_a_graph(graph, settings, message):
    with pytest.raises(relc.RelError, match=message):
        relc.from_networkx(graph, **settings).query("reliability")


def test_only_graphs_go_in_and_only_networks_come_out():
    with pytest.raises(TypeError, match="not list"):
        relc.from_networkx([(1, 2)])
    with pytest.raises(relc.RelError, match="no network"):
        relc.parse("event a p=0.1").to_networkx()
