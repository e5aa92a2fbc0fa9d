import base64
import hashlib

import pytest
from lxml import html

import relc
from running import ROOT, run

EXAMPLES = ROOT / "examples"


@pytest.fixture
def report(tmp_path):
    def page(model, *options):
        path = EXAMPLES / model if model.endswith(".rel") else tmp_path / "model.rel"
        if not model.endswith(".rel"):
            path.write_text(model, encoding="utf-8")
        done = run("report", path, "-o", "out.html", *options, cwd=tmp_path)
        assert done.exit_code == 0, done.stderr
        return html.fromstring((tmp_path / "out.html").read_text(encoding="utf-8"))

    return page


def rows(page):
    return [[cell.text_content() for cell in row] for row in page.iter("tr")]


def drawings(page):
    return [base64.b64decode(image.get("src").partition(",")[2]).decode() for image in page.iter("img")]


def test_a_report_has_results_inputs_and_their_origin(report):
    page = report("cement.rel", "--set", "price=0.6")
    assert ["expected_cost", "669.6550713", "exact, decision diagram"] in rows(page)
    assert ["price", "0.6", "--set"] in rows(page)
    assert ["price", "0.6", "0.75", "Offered to the truckers, baht per tonne-km"] in rows(page)
    assert ["a5", "Plant → Depot", "0.864", "352", "Train"] in rows(page)
    assert "cost=312" in drawings(page)[0]
    assert f"relc {relc.__version__}" in page.text_content()
    assert hashlib.sha256((EXAMPLES / "cement.rel").read_bytes()).hexdigest()[:16] in page.text_content()


def test_estimates_and_warnings_are_marked(report):
    model = "edge a S->T p=0.5\nedge b T->S p=0.5\nquery reliability(method=simulation, samples=1000)"
    text = report(model, "--seed", "7").text_content()
    assert all(part in text for part in ("estimate, simulation", "seed 7", "warning[W0401]"))


def test_a_scenario_is_named_and_applied(report):
    page = report("upgrades.rel", "--scenario", "new_carrier", "-q", "reliability")
    assert "Scenario: new_carrier" in page.text_content()
    assert ["the elements of depot", "those of new_carrier"] in [row[:2] for row in rows(page)]
    assert ["a8", "B → T", "0.9", "28"] in rows(page)


def test_text_stays_text_and_nothing_is_loaded(report):
    odd = "<script>x()</script>&lt;'"
    model = f'param `<i>` = 1 "{odd}"\nevent `<u>` p=0.1 "{odd}"\nevent b p=0.2\ngate top = `<u>` or b\n'
    page = report(f'{model}query importance "{odd}"\nquery "{odd}"', "--title", odd)
    assert page.findtext(".//h1") == page.findtext(".//title") == odd
    assert ["<i>", "1", odd] in rows(page)
    assert page.xpath("//figure/svg")
    assert not page.xpath("//script | //i | //u | //link | //iframe")
    assert all(link.startswith(("data:", "#")) for _, _, link, _ in page.iterlinks())
    assert "<script" not in drawings(page)[0]


def test_a_large_tree_is_continued_until_every_event_is_drawn(report):
    page = report("road_accident.rel", "-q", "probability")
    (events,) = page.xpath("//table[thead/tr/th[1] = 'event']")
    assert len(drawings(page)) > 1
    assert all(f">{name}<" in "".join(drawings(page)) for name, *_ in rows(events)[1:])


def test_long_tables_are_cut_and_wide_ones_split(report):
    places = "for i in 1..12 { place P[i] }\nplace Q tokens=600\ntransition t Q->nothing rate=1"
    page = report(f"{places}\nquery markings(limit=inf)")
    assert "The first 500 of 601 rows." in page.text_content()
    assert [row[0] for row in rows(page) if {"P[1]", "Q"} & set(row[1:])] == ["state", "state"]


@pytest.mark.parametrize("model", ["spares.rel", "query 1 + 1"])
def test_there_need_be_nothing_to_draw(report, model):
    page = report(model)
    assert "Results" in page.text_content()
    assert not drawings(page)


def test_a_failed_query_writes_nothing_and_an_input_is_kept(tmp_path):
    (tmp_path / "bad.rel").write_text("query 1\nquery 1 / 0")
    (tmp_path / "model.html").write_text("query 1")
    assert run("report", "bad.rel", "-o", "out.html", cwd=tmp_path).exit_code == 1
    assert run("report", "bad.rel", "-o", "out.pdf", cwd=tmp_path).exit_code == 2
    assert run("report", "model.html", "-o", "model.html", cwd=tmp_path).exit_code == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.rel", "model.html"]
    assert (tmp_path / "model.html").read_text() == "query 1"
