import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from click.shell_completion import ShellComplete

from relc.cli.main import relc
from relc.cli.suggestions import Suggesting
from running import ROOT

ENVIRONMENT = {**os.environ, "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"], "TERM": "dumb"}


@pytest.fixture
def offered(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")

    def offer(line):
        *words, begun = line.split(" ")
        items = ShellComplete(Suggesting(relc), {}, "relc", "").get_completions(words, begun)
        return [item.value if item.type == "plain" else item.type for item in items]

    return offer


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("c", ["check", "convert"]),
        ("run --wa", ["--watch"]),
        ("run cem", ["file"]),
        ("fmt ", ["file"]),
        ("run cement.rel -o ", ["file"]),
        ("run cement.rel --format j", ["json"]),
        ("example cement_p", ["cement_price"]),
        ("doc expected_co", ["expected_cost"]),
        ("run cement.rel --limit mar", ["markings="]),
        ("run cement.rel --set p", ["peak=", "price="]),
        ("run cement_price.rel --set oil=1 --sweep pr", ["price="]),
        ("run cement_price.rel --scenario d", ["dear_oil"]),
        ("run cement.rel -q expected_c", ["expected_cost"]),
        ("run cement.rel -q gr", ["group1", "group2"]),
        ("run substation.rel -q pair.unav", ["pair.unavailability"]),
        ("draw substation.rel --model ", ["bridge", "pair"]),
        ("run missing.rel --set ", []),
        ("run ../pyproject.toml --set ", []),
    ],
)
def test_what_is_offered(line, expected, offered):
    assert offered(line) == expected


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_each_shell_has_a_script(shell):
    command, environment = [sys.executable, "-m", "relc"], {**os.environ, "_RELC_COMPLETE": f"{shell}_source"}
    assert f"{shell}_complete" in subprocess.run(command, env=environment, capture_output=True, text=True).stdout


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("bash"), reason="needs a recent bash")
def test_tab_works_in_bash():
    import pexpect

    options = {"cwd": ROOT / "examples", "env": ENVIRONMENT, "encoding": "utf-8", "timeout": 40}
    with pexpect.spawn("bash", ["--norc", "+o", "history"], **options) as bash:
        bash.sendline('eval "$(_RELC_COMPLETE=bash_source relc)"; echo $((6 * 7))')
        bash.expect_exact("42")
        bash.sendline("relc run cement.r\t--set pri\t0.6 -q expected_c\t")
        bash.expect_exact("669.655")
