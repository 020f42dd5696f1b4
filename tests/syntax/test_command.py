"""The command grammar, and options against their table."""

import pytest

from lassomagic.errors import CommandError
from lassomagic.syntax.command import Syntax, parse_command
from lassomagic.syntax.options import Option, OptionTable, abbreviations
from lassomagic.syntax.tokens import tokenize
from lassomagic.syntax.values import POSITIVE, Choice, Numbers, Text, whole_number

OPTIONS = OptionTable(
    Option("Lambda", "", Numbers(POSITIVE)),
    Option("LCount", "", whole_number(1), default=100),
    Option("NOCONStant", ""),
    Option("ic", "", Choice(("aic", "bic"))),
    Option("title", "", Text()),
)
SYNTAX = Syntax("fit", "", (), OPTIONS, takes_if=True, weights=("aweight",))


def parse(text):
    cursor = tokenize(text)
    return parse_command(SYNTAX, cursor.take(), cursor)


@pytest.mark.parametrize(
    ("text", "body", "condition", "rows", "weight"),
    [
        ("y x", "y x", None, None, None),
        ("y if inrange(a, 2, 6), l(5)", "y", "inrange(a, 2, 6)", None, None),
        ('y if city=="a, b in c"', "y", 'city=="a, b in c"', None, None),
        ("y in 2/l if a [aw=w]", "y", "a", (2, -1), "w"),
        ("y [aweight = 1/w] if a[1] in -5/-2", "y", "a[1]", (-5, -2), "1/w"),
        ("y if!a in f/3", "y", "!a", (1, 3), None),
        ("y in* *if in? `in` in 4", "y in* *if in? `in`", None, (4, 4), None),
        ("data/in/in.csv", "data/in/in.csv", None, None, None),
    ],
)
def test_parts_of_a_command(text, body, condition, rows, weight):
    command = parse(f"fit {text}")
    assert command.body.place.text == body
    assert (command.rows and command.rows[:2]) == rows
    assert (command.weight and command.weight.expression.place.text) == weight
    assert (command.condition is None) == (condition is None)
    assert condition is None or command.condition.place.text in condition


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("l(3 1)", "lambda", (3, 1)),
        ("lambda (2)", "lambda", (2,)),
        ("lc(7)", "lcount", 7),
        ("lcount()", "lcount", 100),
        ("nocons", "noconstant", True),
        ("ic(BIC), nocons", "ic", "bic"),
        ('title("a, (b")', "title", "a, (b"),
    ],
)
def test_option_values(text, name, value):
    assert parse(f"fit y, {text}").options.value(name) == value


def test_capitals_mark_the_shortest_form():
    assert abbreviations("ROBust") == ["rob", "robu", "robus", "robust"]
    assert abbreviations("fe") == ["fe"]


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        ("y, lamda(1)", "did you mean lambda", "lamda"),
        ("y, noc", "did you mean noconstant", "noc"),
        ("y, lambda", "needs a value", "lambda"),
        ("y, nocons(1)", "takes no value", "nocons(1)"),
        ("y, l(1) lambda(2)", "twice", "lambda(2)"),
        ("y, l(0)", "above 0", "0"),
        ("y, lc(1.5)", "whole number", "1.5"),
        ("y, ic(bicc)", "did you mean bic", "bicc"),
        ("y, nocons if a", "before the comma", "if"),
        ("y, nocons # note", "comment starts with //", "#"),
        ("y if a  # note", "comment starts with //", "#"),
        ("y if a=1", "write ==", "="),
        ("y if a and b", "write &", "and"),
        ("y if a=='b'", "double quotes", "'"),
        ("y if 1 <= a < 3", "inrange", "1 <= a < 3"),
        ("y in 0/3", "from 1", "0"),
        ("y [fw=w]", "one aweight", "[fw=w]"),
    ],
)
def test_errors_point_at_their_cause(text, message, marked):
    with pytest.raises(CommandError, match=message) as caught:
        parse(f"fit {text}")
    line, carets = str(caught.value).splitlines()[-2:]
    assert line[carets.index("^") : len(carets)] == marked
