import json

import pytest

from running import run

MODEL = "query curve = sweep((x - 2)^2, x=0..4)\nquery 1 + 1\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "m.rel").write_text(MODEL)
    return tmp_path


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_the_name_chooses_the_format(folder, name, start):
    done = run("run", "m.rel", "--plot", name, "--format", "json", cwd=folder)
    assert (done.exit_code, done.stderr, len(json.loads(done.stdout)["results"])) == (0, "", 2)
    assert (folder / name).read_bytes().startswith(start)


def test_a_piped_plot_follows_the_results_in_plain_text(folder):
    done = run("run", "m.rel", "--plot", "-", cwd=folder)
    assert done.stdout.startswith(run("run", "m.rel", cwd=folder).stdout)
    assert done.stdout.endswith("A lowest: 0 at x = 2\n")
    assert "\x1b" not in done.stdout


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--plot", "old.svg", "-q", "1 + 1"], 1, "`1 + 1` has no plot"),
        (["--plot", "old.svg", "-q", "curve", "-q", "1 / 0"], 1, "E0306"),
        (["--plot", "a.jpg"], 1, "end the name in .png, .svg or .pdf"),
        (["--plot", "nowhere/a.png"], 1, "its folder does not exist"),
        (["--plot", "link.svg"], 1, "it is an input"),
        (["--plot", "old.svg", "-o", "./old.svg"], 2, "name the same file"),
        (["--plot", "-", "--format", "csv"], 2, "would spoil the csv"),
    ],
)
def test_a_refused_plot_changes_no_file(folder, options, status, message):
    (folder / "old.svg").write_text("old")
    (folder / "link.svg").symlink_to("m.rel")
    done = run("run", "m.rel", *options, cwd=folder)
    assert done.exit_code == status
    assert message in done.stderr
    assert {one.name: one.read_text() for one in folder.iterdir()} == {
        "m.rel": MODEL,
        "link.svg": MODEL,
        "old.svg": "old",
    }


def test_a_character_without_a_font_gets_one_note(folder):
    done = run(
        "run",
        "m.rel",
        "-q",
        'sweep(if x == x then 1 else 0, x=["\U0010fffd", "\U0010fffd\U0010fffd"])',
        "--plot",
        "a.png",
        cwd=folder,
    )
    assert done.stderr == "note: no installed font has `\U0010fffd`; install one, or plot to SVG\n"


def test_too_many_plots_are_cut_short_with_a_note(folder):
    done = run("run", "m.rel", "-q", "[triangle(0, 1, i) for i in 2..14]", "--plot", "-", cwd=folder)
    assert (done.stdout.count("membership"), "only the first 12 of 13 plots" in done.stderr) == (12, True)
