"""Runs the snippets of the README and the docs, each page in a folder of its own that starts with the examples.

```rel         must pass `relc test`, and `relc run` if it has queries; ```rel NAME.rel is also saved under that name
```csv NAME    is saved
```console     each `$ relc ...` must print the lines below it, where a line `...` stands for any lines
```python      is run as a doctest
```text        if it starts with `relc> `, is typed into the REPL, which must print the other lines
"""

import doctest
import re
import shlex
import shutil
from contextlib import chdir

import pytest

from running import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SNIPPET = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
CHECKED = [
    page for page in PAGES if re.search(r"^```(rel|console|python|text\nrelc> )", page.read_text("utf-8"), re.MULTILINE)
]


def check_session(text, folder):
    for command, *lines in (part.splitlines() for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]):
        program, *arguments = shlex.split(command)
        assert program == "relc"
        output = re.sub(r"relc: compiling.*\n", "", run(*arguments, cwd=folder).output).strip("\n") + "\n"
        shown = "\n".join(lines).strip("\n").splitlines()
        pattern = "".join(r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in shown)
        assert re.fullmatch(pattern or r"\n", output), f"$ {command}\n{output}"


def check_repl(lines, folder):
    typed = [line.removeprefix("relc> ") for line in lines if line.startswith("relc> ")]
    done = run("repl", cwd=folder, stdin="\n".join(typed) + "\n")
    assert done.exit_code == 0, done.output
    assert [line for line in lines if not line.startswith("relc> ") and line not in done.output] == []


@pytest.mark.parametrize("page", CHECKED, ids=lambda page: page.stem)
def test_snippets_do_what_the_page_says(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    for language, name, text in SNIPPET.findall(page.read_text(encoding="utf-8")):
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        if language == "rel":
            for command in ["check", "test"] + ["run"] * bool(re.search(r"^query ", text, re.MULTILINE)):
                done = run(command, "-", cwd=tmp_path, stdin=text)
                assert done.exit_code == 0, f"{text}\n{done.output}"
        elif language == "console":
            check_session(text, tmp_path)
        elif text.startswith("relc> "):
            check_repl(text.splitlines(), tmp_path)
        elif language == "python":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
            with chdir(tmp_path):
                failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
            assert tried and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = SNIPPET.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []
