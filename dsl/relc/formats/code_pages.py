"""Guesses the encoding of a text that is not Unicode.

Names in a table are too little text for statistics, so Thai and Western text are first known by their spelling.
"""

from __future__ import annotations

import re
from typing import NamedTuple

_SAMPLE = 200_000
_THAI_RUN = re.compile("[\u0e01-\u0e5b]+")
_THAI_CONSONANT = re.compile("[\u0e01-\u0e2e]")
# A following vowel or a mark with nothing to follow, or a leading vowel with no consonant to lead.
_THAI_MISSPELT = re.compile("(?<![\u0e01-\u0e4e])[\u0e30-\u0e3a\u0e47-\u0e4e]|[\u0e40-\u0e44](?![\u0e01-\u0e2e\u0e40])")
_THAI_IN_LATIN_WORD = re.compile(
    "[A-Za-z][\u0e01-\u0e5b]{1,2}(?![\u0e01-\u0e5b])|(?<![\u0e01-\u0e5b])[\u0e01-\u0e5b]{1,2}[a-z]"
)
_WESTERN_SIGNS = frozenset("£¥§©«®°±²³µ·»¼½¾×ÀÅÄÉ".encode("cp1252").decode("cp874"))
_FOREIGN_WORD = re.compile(rb"[\xa1-\xff]{4}")


class CodePage(NamedTuple):
    encoding: str
    title: str


def guess_code_page(data: bytes) -> CodePage | None:
    """Return a code page that decodes `data`, or None if it is more likely damaged UTF-8."""
    if _is_thai(data):
        return CodePage("cp874", "Windows Thai (code page 874)")
    if _is_mostly_utf8(data):
        return None
    western = CodePage("cp1252", "Windows Western (code page 1252)") if _decoded(data, "cp1252") else None
    if western and not _FOREIGN_WORD.search(data):
        return western

    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    if best and not best.encoding.startswith("utf") and _decoded(data, best.encoding):
        return CodePage(best.encoding, f"the encoding {best.encoding}")
    return western or CodePage("latin-1", "Latin-1")


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _is_thai(data: bytes) -> bool:
    text = _decoded(data, "cp874")
    runs = _THAI_RUN.findall(text)
    letters = "".join(runs)[:_SAMPLE]
    return (
        not _WESTERN_SIGNS.issuperset(runs)
        and len(_THAI_CONSONANT.findall(letters)) >= 0.4 * len(letters)
        and len(_THAI_MISSPELT.findall(text)) <= len(runs) // 20
        and len(_THAI_IN_LATIN_WORD.findall(text)) <= len(runs) // 3
    )


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= max(bad, 2)
