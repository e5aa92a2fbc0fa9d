"""Files as people save them give the answers of clean ones."""

import pytest

from running import results, run

THAI = 'penalty = 100\nedge ถนน S->T p=1 - 0.1 cost=20 "รถบรรทุก"\nquery expected_cost\n'
PASTED = THAI.replace(" - ", "\xa0\u2013\xa0").replace('"รถบรรทุก"', "“รถบรรทุก”").replace("->", "\u2192")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (THAI, "cp874"),
        (THAI.replace("\n", "\r\n").replace(" ", "\t"), "utf-8-sig"),
        (PASTED, "utf-16"),
        (PASTED.replace("\u2192", "\u2013>"), "cp874"),
    ],
)
def test_a_model_in_any_form(tmp_path, text, encoding):
    (tmp_path / "m.rel").write_bytes(text.encode(encoding))
    assert results("m.rel", cwd=tmp_path)[0]["value"] == pytest.approx(28)


def test_headings_in_any_case_serve_as_columns_and_as_cases(tmp_path):
    (tmp_path / "t.csv").write_text("Months\n\nMonth;Lost Sale;A.P;Road.Cost\nJan;1.000,5;50%;2\nFeb;10;0,75;4\n")
    model = "param lost_sale = 0\npenalty = lost_sale\nedge a S->M p=1 cost=0\nedge Road M->T p=1 cost=0"
    queries = ["-q", 'sweep(expected_cost, cases="t.csv").expected_cost', "-q", 'read("t.csv")[1].lost_sale']
    assert [one["value"] for one in results("-", *queries, stdin=model, cwd=tmp_path)] == [[501.25, 5.5], 1000.5]


def test_a_table_without_rows_draws_a_warning(tmp_path):
    (tmp_path / "nodes.csv").write_text("name,p\n")
    done = run("run", "-", stdin='edge a S->T p=0.9\nnodes "nodes.csv"', cwd=tmp_path)
    assert "warning[W0602]: `nodes.csv` lists no nodes" in done.stderr
