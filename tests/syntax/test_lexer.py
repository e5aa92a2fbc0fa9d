import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pygments.token import Comment, Error, Keyword, Name, Number, String, Text

from relc.syntax.lexer import RelLexer
from running import ROOT


def tokens(text):
    return [(kind, value) for _, kind, value in RelLexer().get_tokens_unprocessed(text)]


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("edge a1 S->T p=0.9", "edge", Keyword.Declaration),
        ("network n { node A }", "node", Keyword.Declaration),
        ("edge a1 S->T p=0.9", "p", Name.Attribute),
        ("cost with price=1", "cost", Name),
        ("let letter = 1", "letter", Name),
        ("let x = 1", "let", Keyword),
        ("mttf as yr", "mttf", Name),
        ("x = 10 hours", "10 hours", Number),
        ("f(1 h=2)", "1", Number),
        ("1..20", "20", Number),
        ('event e "a # b" # c', '"a # b"', String),
        ('event e "a # b" # c', "# c", Comment.Single),
        ("let ปั๊ม = 1", "ปั๊ม", Name),
    ],
)
def test_a_word_gets_its_kind(text, word, kind):
    assert (kind, word) in tokens(text)


def test_every_character_of_the_examples_is_known():
    for path in [*ROOT.glob("examples/*.rel"), *ROOT.glob("stdlib/*.rel")]:
        assert not {Error, Text} & {kind for kind, _ in tokens(path.read_text(encoding="utf-8"))}, path


@settings(derandomize=True)
@given(st.text('ab1 \n"`#{(=.\\-é→'))
def test_no_text_is_lost(text):
    assert "".join(value for _, value in tokens(text)) == text
