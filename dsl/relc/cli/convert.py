"""`relc convert`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from relc.cli.options import model_options, open_session
from relc.cli.output import check_destination, write_whole
from relc.cli.terminal import working
from relc.interpreter.loader import Loader
from relc.interpreter.session import Session
from relc.interpreter.spelling import spelled_out
from relc.syntax.printer import print_statements
from relc.values.codes import Code
from relc.values.diagnostics import error
from relc.values.limits import Limits

_ENDINGS = {".rel": "rel", ".xml": "mef", ".mef": "mef", ".opsa": "mef", ".pnml": "pnml"}


@click.command()
@model_options
@click.option("--to", "form", type=click.Choice(["rel", "mef", "pnml"]), help="By default as the output's name ends.")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write to a file.")
def convert(
    files: Sequence[str], settings: Sequence[str], seed: int, chosen: Limits, form: str | None, output: Path | None
) -> None:
    """Write a model in another format.

    Another tool's file becomes .rel, a fault tree or block diagram Open-PSA XML (mef), and a Petri net PNML.
    """
    form = form or (_ENDINGS.get(output.suffix.lower()) if output else "rel")
    if not form:
        raise click.UsageError(f"the name `{output}` does not say which format to write; choose one with --to")
    with working(chosen) as terminal:
        loader = Loader(terminal.warn)
        session = open_session(loader, files, settings, seed)
        if output:
            check_destination(output, loader.files)
        text = _WRITERS[form](session)
        if output:
            check_destination(output, loader.files)
            write_whole(output, text)
        else:
            terminal.write(text)


def _rel(session: Session) -> str:
    main = session.main
    if main.members:
        problem = "only the files of one Open-PSA model can be converted together"
        raise error(Code.NOT_SUPPORTED, problem, help="convert each by itself, and join them with `use`")
    if main.span.source.name.endswith(".rel"):
        remedy = "name an output that ends in .xml or .pnml, or choose a format with --to"
        raise error(Code.NOTHING_TO_DO, f"`{main.span.source.name}` is a .rel model already", help=remedy)
    session.check([], everything=True)
    return print_statements(spelled_out(session))


_WRITERS: dict[str, Any] = {"rel": _rel}
