import csv
import io
import json
import os
import signal
import subprocess
import sys

import pytest

from running import ROOT, results, run

CEMENT = ROOT / "examples/cement.rel"
RELC = [sys.executable, "-m", "relc"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal or signals")


def test_the_cement_command_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *RELC[1:], "run", CEMENT, "--query", "expected_cost"],
        capture_output=True,
        text=True,
    )
    assert "391.558" in done.stdout
    assert "\x1b" not in done.stdout
    loaded = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert not loaded & {"numba", "scipy", "networkx", "lxml", "matplotlib", "prompt_toolkit"}


def test_json_has_the_fields_of_the_contract_in_the_order_asked():
    exact, estimate, bounds = results(
        CEMENT, "-q", "expected_cost", "-q", "expected_cost(method=simulation)", "-q", "bounds"
    )
    assert exact == {
        "query": "expected_cost",
        "value": pytest.approx(391.558465728338),
        "kind": "exact",
        "method": "decision diagram",
    }
    assert (estimate["kind"], estimate["seed"]) == ("estimate", 1)
    assert estimate["low"] < exact["value"] < estimate["high"]
    assert estimate["stderr"] > 0 < estimate["samples"]
    assert bounds["low"] == bounds["value"]["low"] <= 1 - 0.9998718416 + 1e-10
    assert bounds["kind"] == "bounds"


def test_json_is_strict_and_counts_have_any_size():
    text = "p = 0.5; source = 0; sink = 80; for i in 1..80 { edge a[i] i-1->i; edge b[i] i-1->i }"
    done = run("run", "-", "-q", "path_set_count", "-q", "-inf", "--format", "json", stdin=text)
    assert [one["value"] for one in json.loads(done.stdout, parse_constant=pytest.fail)["results"]] == [2**80, "-inf"]


def test_a_seed_gives_the_same_answer_and_another_seed_another():
    asked = ("-", "-q", "reliability(method=simulation, samples=999)")
    first, again, other = (results(*asked, "--seed", seed, stdin="edge a S->T p=0.5")[0]["value"] for seed in (5, 5, 6))
    assert first == again != other


def test_output_goes_to_a_file_in_the_format_of_its_name(tmp_path):
    assert run("run", CEMENT, "-q", "routes", "--set", "price=0.8", "-o", tmp_path / "routes.csv").stdout == ""
    rows = list(csv.DictReader(io.StringIO((tmp_path / "routes.csv").read_text())))
    assert (rows[0]["edges"], float(rows[0]["cost"])) == ("a1", 416)


def test_a_failed_run_leaves_the_output_file_alone(tmp_path):
    (tmp_path / "out.json").write_text("earlier")
    assert (
        run("run", CEMENT, "-q", "1", "-q", "1 / (reliability - reliability)", "-o", tmp_path / "out.json").exit_code
        == 1
    )
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.json", "earlier")]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["run"], 2),
        (["rnu", CEMENT], 2),
        (["run", CEMENT, "--format", "xml"], 2),
        (["run", CEMENT, "--set", "price"], 2),
        (["run", CEMENT, "--limit", "deep=3"], 2),
        (["run", "missing.rel"], 1),
        (["run", CEMENT, "--set", "prise=1"], 1),
        (["run", CEMENT, "--query", "1 +"], 1),
        (["test", CEMENT, "--set", "price=1"], 1),
        (["example", "nothing"], 1),
        (["check", CEMENT], 0),
        (["--version"], 0),
    ],
)
def test_exit_status(arguments, status):
    done = run(*arguments)
    assert done.exit_code == status
    assert bool(done.stderr) == bool(status)


def test_check_finds_mistakes_without_solving():
    huge = (ROOT / "examples/grid.rel").read_text().replace("n = 3", "n = 40")
    assert run("check", "-", stdin=huge).exit_code == 0
    done = run("check", "-", stdin=huge + "def f(x) = y\nlet z = reliability(methd=exact)\nquery expected_cost")
    assert "3 errors" in done.stderr


def test_past_its_budget_the_default_method_says_what_it_did_instead():
    arguments = (ROOT / "examples/grid.rel", "--set", "n=5", "--limit", "frontier_states=20")
    (result,) = results(*arguments, "-q", "reliability")
    assert result["kind"] in ("bounds", "estimate")
    assert result["low"] <= 0.975556589505 <= result["high"]
    assert result["notes"]
    assert "--limit frontier_states" in run("run", *arguments, "-q", "reliability(method=exact)").stderr


def test_an_example_is_never_copied_over_other_work(tmp_path):
    assert "cement" in run("example").stdout
    (tmp_path / "cement.rel").write_text("mine")
    assert run("example", "cement", cwd=tmp_path).exit_code == 1
    assert (tmp_path / "cement.rel").read_text() == "mine"


def test_a_users_text_stays_text():
    done = run("run", "-", "-q", "importance", stdin='edge a S->T p=0.5 "[bold]x[/bold] \x1b[2J :smile:"')
    assert "[bold]x[/bold] \ufffd[2J :smile:" in done.stdout


def on_terminal(*arguments, **environment):
    pexpect = pytest.importorskip("pexpect")
    plain = {name: text for name, text in os.environ.items() if name != "NO_COLOR"}
    return pexpect.spawn(
        RELC[0],
        [*RELC[1:], *map(str, arguments)],
        env={**plain, "TERM": "xterm", **environment},
        encoding="utf-8",
        timeout=120,
    )


@posix_only
def test_a_terminal_gets_boxes_and_colour_unless_no_color_is_set():
    coloured = on_terminal("run", CEMENT).read()
    plain = on_terminal("run", CEMENT, "-q", "importance", NO_COLOR="1").read()
    assert "\x1b[" in coloured
    assert "╭" in plain
    assert "\x1b[" not in plain
    assert max(map(len, plain.splitlines())) <= 80


@posix_only
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    child = on_terminal("run", CEMENT, "-q", "sweep(expected_cost, price=0.6..1.3 step 0.00001).price[1]")
    child.expect("sweeping")
    child.kill(signal.SIGINT)
    assert "Traceback" not in child.read()
    assert child.wait() == 130


@posix_only
def test_a_closed_pipe_and_a_full_disk_end_cleanly():
    with subprocess.Popen([*RELC, "run", CEMENT], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert child.stderr.read() == b""
    if os.path.exists("/dev/full"):  # noqa: PTH110
        assert "No space left" in run("run", CEMENT, "--output", "/dev/full").stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")  # noqa: PTH110
@pytest.mark.parametrize("arguments", [["run", CEMENT], ["--help"]])
def test_standard_output_on_a_full_disk(arguments):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        unbuffered = {**os.environ, "PYTHONUNBUFFERED": "1"}
        done = subprocess.run([*RELC, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, env=unbuffered)
    assert done.returncode == 1
    assert "cannot write" in done.stderr
    assert "Traceback" not in done.stderr
