import gzip
import os

import pytest

from running import run

UNTIDY, TIDY = 'let x=1 "ถนนสายหลัก"\nquery  x\n', 'let x = 1 "ถนนสายหลัก"\nquery x\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "utf-16-le"), ("", "cp874")],
)
def test_the_encoding_and_the_line_ends_stay(mark, encoding, end, tmp_path):
    untidy, tidy = ((mark + text.replace("\n", end)).encode(encoding) for text in (UNTIDY, TIDY))
    (model := tmp_path / "a.rel").write_bytes(untidy)
    assert run("fmt", model).exit_code == 0
    assert model.read_bytes() == tidy
    assert run("fmt", "-", stdin=untidy).stdout_bytes == tidy


def test_check_names_the_untidy_files_and_changes_none(tmp_path):
    (tmp_path / "a.rel").write_bytes(UNTIDY.encode())
    (tmp_path / "b.rel").write_bytes(TIDY.encode())
    done = run("fmt", "--check", "a.rel", "b.rel", cwd=tmp_path)
    assert (done.exit_code, done.stdout) == (1, "a.rel: would be tidied\n")
    assert (tmp_path / "a.rel").read_bytes() == UNTIDY.encode()
    assert run("fmt", "--check", "b.rel", cwd=tmp_path).exit_code == 0
    assert run("fmt", "--check", "-", stdin=UNTIDY).exit_code == 1


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("bad.rel", b"let x=(1\n", "E0103"),
        ("links.csv", b"from,to,p\nS,T,0.9\n", "is a table"),
        ("packed.rel.gz", gzip.compress(b"let x=1\n"), "compressed"),
    ],
    ids=["mistake", "table", "gzip"],
)
def test_a_refused_file_is_left_alone_and_the_others_are_tidied(name, data, reason, tmp_path):
    (tmp_path / name).write_bytes(data)
    (tmp_path / "a.rel").write_bytes(UNTIDY.encode())
    done = run("fmt", name, "a.rel", cwd=tmp_path)
    assert done.exit_code == 1
    assert reason in done.stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {name: data, "a.rel": TIDY.encode()}


def test_faulty_standard_input_gives_no_output():
    done = run("fmt", "-", stdin="let x=(1\n")
    assert (done.exit_code, done.stdout) == (1, "")


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_a_mode_stay(tmp_path):
    (model := tmp_path / "a.rel").write_bytes(UNTIDY.encode())
    model.chmod(0o640)
    (link := tmp_path / "link.rel").symlink_to(model)
    run("fmt", link)
    assert (link.is_symlink(), model.stat().st_mode & 0o777, model.read_bytes()) == (True, 0o640, TIDY.encode())
