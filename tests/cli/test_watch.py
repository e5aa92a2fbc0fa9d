import os
import sys

import psutil
import pytest

from running import run

pexpect = pytest.importorskip("pexpect")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_it_follows_every_file_through_errors_and_ends_on_ctrl_c(tmp_path):
    def save(name, text, *expected):
        (draft := tmp_path / "draft").write_text(text)
        draft.replace(tmp_path / name)
        for one in expected:
            watcher.expect_exact(one)

    (tmp_path / "main.rel").write_text('use "roads.rel"\nquery reliability\n')
    arguments = ["-m", "relc", "run", "main.rel", "--watch", "--limit", "samples=1e14"]
    with pexpect.spawn(sys.executable, arguments, cwd=tmp_path, encoding="utf-8", timeout=60) as watcher:
        watcher.expect_exact("there is no file `roads.rel`")
        save("roads.rel", 'edges "links.csv"\n', "there is no file `links.csv`", "watching")
        save("links.csv", "from,to,p\nS,T,0.625\n", "0.625", "watching")
        (tmp_path / "links.csv").write_text("from,to,p\nS,T,0.875\n")
        watcher.expect_exact("0.875")
        save("main.rel", "query (\n", "error[E0103]", "watching")
        endless = 'use "roads.rel"\nquery reliability(method=simulation, samples=1e13)\n'
        save("main.rel", endless, "changed", "%")
        save("main.rel", "query 1234 * 2\n", "2468", "watching")
        save("main.rel", endless, "changed", "%")
        runs = psutil.Process(watcher.pid).children()
        watcher.sendintr()
        assert "Traceback" not in watcher.read()
        assert watcher.wait() == 130
        assert runs
        assert not any(one.is_running() for one in runs)


def test_standard_input_cannot_be_watched():
    assert run("run", "-", "--watch").exit_code == 2
