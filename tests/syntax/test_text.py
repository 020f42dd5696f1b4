"""Tokens, comments, continuation, macros and numlists."""

import pytest

from lassomagic import Session
from lassomagic.commands.language.expansion import expanded
from lassomagic.errors import CommandError
from lassomagic.syntax.numlist import parse_numlist
from lassomagic.syntax.script import is_continued, join_lines, split_prefixes, split_script
from lassomagic.syntax.tokens import tokenize


@pytest.mark.parametrize(
    ("source", "texts"),
    [
        ("a>=1e-3&b!=.5", ["a", ">=", "1e-3", "&", "b", "!=", ".5"]),
        ("2.race", ["2", ".", "race"]),
        ("1b.x", ["1b", ".", "x"]),
        ("1.(a)", ["1", ".", "(", "a", ")"]),
        ("a##b#c", ["a", "##", "b", "#", "c"]),
        ('"a, b" `"say "hi""\'', ["a, b", 'say "hi"']),
        ("`price ($)` größe", ["price ($)", "größe"]),
    ],
)
def test_tokens(source, texts):
    cursor = tokenize(source)
    assert [cursor.take().text for _ in texts] == texts
    assert not cursor


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('a "b', "never closed"),
        ("a (b", "never closed"),
        ("a b)", "closes nothing"),
        ("(a]", "closes nothing"),
        ("(" * 60 + ")" * 60, "nest"),
    ],
)
def test_unbalanced_text(source, message):
    with pytest.raises(CommandError, match=message):
        tokenize(source)


@pytest.mark.parametrize(
    ("script", "commands"),
    [
        ("a // note\nb", ["a", "b"]),
        ("* note\n  * more\na", ["a"]),
        ("* note ///\nstill the note\na", ["a"]),
        ("a /// why\n  b", ["a b"]),
        ("a /* one\ntwo */ b", ["a b"]),
        ("a /* x /* nested */ y */ b", ["a b"]),
        ("use http://host/x", ["use http://host/x"]),
        ('di "a  // b /* c"', ['di "a  // b /* c"']),
        ("a `x // y`", ["a `x // y`"]),
        ("a x*\r\nb\rc", ["a x*", "b", "c"]),
        ("\ufeffa\u00a0b", ["a b"]),
        ("#delimit ;\na\n b; c;\n#delimit cr\nd\ne", ["a b", "c", "d", "e"]),
        ('#d ;\ndi "a;b"; // note; more\nc;', ['di "a;b"', "c"]),
        ("#delimit ;\n* note; a;\n* two\nlines;\nb;", ["a", "b"]),
        ("#delimit ;\ngen x = a\n * b;", ["gen x = a * b"]),
    ],
)
def test_commands_of_a_script(script, commands):
    assert [statement.text for statement in split_script(script)] == commands


def test_a_command_knows_its_first_line():
    assert [each.line for each in split_script("\na ///\nb\n/*\n*/\nc")] == [2, 6]


def test_an_open_comment_is_refused():
    with pytest.raises(CommandError, match="never closed"):
        list(split_script("a /* b"))


def test_one_command_over_lines_keeps_its_wildcards():
    assert join_lines("y\n*_sq // squares\n* a note\n, long") == "y *_sq , long"


@pytest.mark.parametrize(
    ("text", "continued"),
    [("a ///", True), ("a /* b", True), ("a // b", False), ('a " ///"', False)],
)
def test_continuation(text, continued):
    assert is_continued(text) is continued


def test_prefixes():
    assert split_prefixes("cap noi: qui drop x") == ({"capture", "noisily", "quietly"}, "drop x")


def expand(text):
    session = Session(namespace={"X": "a b", "again": "$X", "odd": "`my wage`"})
    session.run("local v wage\nlocal i 2")
    return expanded(session._interpreter.context(""), text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y $X, x", "y a b, x"),
        ("${X}2", "a b2"),
        ("$again", "$X"),
        (r"\$X", "$X"),
        ('"$X in $US"', '"a b in $US"'),
        ('$odd "$odd"', '`my wage` "my wage"'),
        ("`v' L`i'.`v'", "wage L2.wage"),
        ("`v'_sq `v'2 `v'`i'", "wage_sq wage2 wage2"),
        ('"`v\'s"', '"wages"'),
        ("`men's wage` $X `cost $X`", "`men's wage` a b `cost $X`"),
    ],
)
def test_macros(text, expected):
    assert expand(text) == expected


@pytest.mark.parametrize("text", ["y $nope", "y `nope'", "y `nope' `v'", "`nope'_a#`v'"])
def test_an_unknown_macro_is_named(text):
    with pytest.raises(CommandError, match="nope is not defined"):
        expand(text)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1/3", (1, 2, 3)),
        ("3/1", (3, 2, 1)),
        ("-1/1", (-1, 0, 1)),
        ("1 -1", (1, -1)),
        ("1, 2,5", (1, 2, 5)),
        ("0(.1).3", (0, 0.1, 0.2, 0.3)),
        ("9(-2)4", (9, 7, 5)),
        ("1[2]5", (1, 3, 5)),
        ("10 8 to 4", (10, 8, 6, 4)),
        ("1 3:7", (1, 3, 5, 7)),
        ("1 2 3/5 8(2)12", (1, 2, 3, 4, 5, 8, 10, 12)),
    ],
)
def test_numlists(text, numbers):
    assert parse_numlist(tokenize(text)) == numbers


@pytest.mark.parametrize("text", ["", "a", "1/", "1(0)2", "1(-1)2", "1 to 5", "1/1e9", "1e999"])
def test_bad_numlists(text):
    with pytest.raises(CommandError):
        parse_numlist(tokenize(text))
