import pytest

from running import ROOT, run

EXAMPLES = sorted((ROOT / "examples").glob("*.rel"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_its_assertions_hold_once_copied_out(example, tmp_path):
    assert run("example", example.stem, cwd=tmp_path).exit_code == 0
    tested = run("test", example.name, cwd=tmp_path)
    assert tested.exit_code == 0, tested.output
    assert "passed" in tested.stdout
    answered = run("run", example.name, cwd=tmp_path)
    assert answered.exit_code == 0, answered.output
    assert "warning" not in answered.stderr
