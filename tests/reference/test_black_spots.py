"""The worked table of four sections over a year, whose mean rate is 124.3237021."""

import pytest
from pytest import approx

import relc

SECTIONS = "Site,Accidents,Length,Traffic,loss\na,12,2,8000,5\nb,30,5,12000,7\nc,9,1,3000,1\nd,3,4,10000,9\n"


@pytest.fixture
def screen(tmp_path):
    def ask(arguments, table=SECTIONS, period="365 day"):
        (tmp_path / "sites.csv").write_text(table, encoding="utf-8")
        (tmp_path / "model.rel").write_text('let sites = read("sites.csv")', encoding="utf-8")
        return relc.load(tmp_path / "model.rel").query(f"black_spots(sites, period={period}, {arguments})").value

    return ask


def test_quality_control(screen):
    rows = {row["site"]: row for row in screen('method="quality_control"')}
    for site, *figures, verdict in [
        ("a", 6, 0.0584, 205.4795, 39.86299, 208.7844, "normal"),
        ("b", 6, 0.219, 136.9863, 82.84649, 165.8009, "normal"),
        ("c", 9, 0.01095, 821.9178, -96.61979, 345.2672, "hazardous"),
        ("d", 0.75, 0.146, 20.54795, 72.89626, 175.7511, "low"),
    ]:
        assert [rows[site][name] for name in ("density", "exposure", "observed", "lower", "upper")] == approx(figures)
        assert (rows[site]["verdict"], 100 * rows[site]["rate"]) == (verdict, approx(figures[2]))
    assert [rows[site]["rank"] for site in "cabd"] == [1, 2, 3, None]
    assert screen("k=2, mean_rate=100")[0]["upper"] == approx(100 + 2 * (100 / 0.01095) ** 0.5 + 0.5 / 0.01095)


@pytest.mark.parametrize(
    ("arguments", "order", "hazardous"),
    [
        ('method="number"', "bacd", "bac"),
        ('method="number", critical_number=12', "bacd", "b"),
        ('method="density", critical_density=6', "cabd", "c"),
        ('method="rate", critical_rate=0.1', "cabd", "cab"),
        ('method="number-rate", critical_number=10, critical_rate=2', "bacd", "a"),
        ('method="rate_volume", curve=[[3000, 9], [13000, 0.1]]', "bcad", "b"),
        ('method="severity", critical_loss=6', "dbac", "db"),
    ],
)
def test_each_method_ranks_and_flags(screen, arguments, order, hazardous):
    rows = screen(arguments)
    assert "".join(row["site"] for row in rows) == order
    assert "".join(row["site"] for row in rows if row["verdict"] == "hazardous") == hazardous


def test_junctions_sum_their_legs_and_equal_numbers_go_by_rate(screen):
    table = "name,crashes,n,s,e\nwide,15,9000,9000,9000\ntee,15,6000,8000,\n"
    rows = screen('method="number_rate", critical_rate=200, accidents="crashes", traffic=["n", "s", "e"]', table)
    assert (rows[0]["site"], rows[0]["rate"], rows[1]["verdict"]) == ("tee", approx(293.5420744), "normal")


def test_the_period_scales_the_rates(screen):
    assert screen('method="density"', period="3 yr")[0]["density"] == approx(3)
    with pytest.raises(relc.RelError, match="has no unit"):
        screen('method="density"', period="365")


@pytest.mark.parametrize(
    ("arguments", "table", "complaint"),
    [
        ("k=2", SECTIONS.replace("12,2", "1.5,2"), "sites.csv:2:3: .*whole number"),
        ("k=2", SECTIONS.replace("3000", "0"), "sites.csv:4:7: .*above 0"),
        ("k=2", SECTIONS.replace("9,1", "9,"), "sites.csv:4:1: .*no `Length`"),
        ("k=2", SECTIONS.replace("Length", "length_km"), 'length="length_km"'),
        ("k=2", SECTIONS.replace("Traffic", "aadt"), "no column `traffic`"),
        ('method="rate", k=2', SECTIONS, "does not use `k`"),
        ('method="rate_volume"', SECTIONS, "also needs `curve`"),
        ('method="rate_volume", curve=[[2, 1], [1, 2]]', SECTIONS, "rising traffic"),
    ],
)
def test_mistakes(screen, arguments, table, complaint):
    with pytest.raises(relc.RelError, match=complaint):
        screen(arguments, table)
