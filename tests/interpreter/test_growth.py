"""Short texts that stand for a vast amount of work are answered or refused at once."""

import pytest

import relc
from running import mistake, run, value


def doubling(first, step, times=60):
    steps = (f"let a{i + 1} = {step.replace('@', f'a{i}')}" for i in range(times))
    return "\n".join([f"let a0 = {first}", *steps])


@pytest.mark.parametrize(
    ("first", "step", "problem"),
    [
        ("3", "@ * @", ":11:11: error[E0306]: the result of `*` is too large"),
        ('"ab"', "@ + @", ":17:11: error[E0501]: this text is longer than 100,000 characters"),
        ("[1]", "[@, @]", ":22:11: error[E0501]: this list has more than 2,000,000 items"),
        ("[]", "[@ for i in 1..2]", ":22:12: error[E0501]: this list has more than 2,000,000 items"),
        ("[1]", "[@][[1, 1]]", ":22:11: error[E0501]: this list has more than 2,000,000 items"),
        ("1 h", "@ * @", ":6:10: error[E0302]: this raises time to a power beyond 20"),
    ],
)
def test_what_doubles_is_refused_where_it_passes_the_limit(first, step, problem):
    assert problem in mistake("a60", doubling(first, step))


def test_ranges_in_a_list_count_towards_its_size():
    assert "more than 2,000,000 items" in mistake("sum(1..1000000 for i in 1..1000)")


@pytest.mark.parametrize(
    "text",
    [
        "query [1 for i in 1..1e5 for j in 1..1e5]",
        "for i in 1..1e5 { for j in 1..1e5 { event e[i, j] p=0.1 } }",
        "param n = 1000\nfor i in 1..n { for j in 1..n { for k in 1..n { query i } } }",
    ],
)
def test_vast_loops_are_refused_before_they_run(text):
    assert "these loops make more than 5,000,000 passes" in run("run", "-", stdin=text).stderr


def test_inner_loops_that_depend_on_outer_ones_are_not_guessed_at():
    assert value("len([j for n in 1..3000 for j in n..n])", "let n = 0") == 3000
    assert value("[j for i in 1..0 for j in 1..1/0]") == []
    model = "let n = 1e6\nfor i in 1..9 { let n = 1; for j in 1..n { event e[i, j] p=0.5 } }\ngate top = all(e)"
    assert value("probability", model) == 0.5**9


def test_a_long_list_is_not_read_through_at_each_call():
    model = "let r = [i for i in 1..5000]\ndef at(items, i) = items[i]"
    assert value("sum(at(r, i) + (1..1e6)[i] for i in 1..len(r))", model) == 5000 * 5001


def test_a_formula_with_shared_parts_is_shown_in_brief():
    model = "event x p=0.1; event y p=0.1; gate top = x or y\n" + doubling("x or y", "all(@ for i in 1..100)", 8)
    assert len(value("a8", model)) < 1e6


@pytest.mark.parametrize("text", ["1e308 yr", "1e308 h as sec", "10^308 * 1 h + 10^308 * 1 yr"])
def test_a_change_of_unit_does_not_overflow_into_infinity(text):
    assert "too large" in mistake(text)


def test_deep_operators_are_refused_with_a_place():
    done = run("run", "-", "--limit", "depth=10", stdin="query " + "-" * 3000 + "1")
    assert "nested too deeply\n --> <stdin>:1:" in done.stderr


def test_a_chain_of_files_has_the_limit_on_depth(tmp_path):
    for i in range(12):
        (tmp_path / f"f{i}.rel").write_text(f'use "f{i + 1}.rel"' if i < 11 else "let x = 1")
    assert run("run", "f0.rel", "-q", "x", "--limit", "depth=12", cwd=tmp_path).exit_code == 0
    assert "more than 11 others" in run("run", "f0.rel", "-q", "x", "--limit", "depth=11", cwd=tmp_path).stderr


def test_a_faulty_file_is_read_once_however_many_ways_lead_to_it(tmp_path):
    for i in range(41):
        (tmp_path / f"f{i}.rel").write_text(f'use "f{i + 1}.rel"; use "f{i + 2}.rel"' if i < 39 else "let x = )")
    with pytest.raises(relc.RelError) as failure:
        relc.load(tmp_path / "f0.rel")
    assert len(failure.value.diagnostics) == 2


def test_the_search_for_mistakes_stops_after_many():
    model = "\n".join(f"event pump{i} p=0.1; gate g{i} = Pump{i}" for i in range(1500)) + "\ntop = g0"
    report = mistake("probability", model)
    assert report.count("error[") == 50
    assert "did you mean `pump49`?" in report
