"""`plotopt()`: the part of Stata's graph options that a chart here can honour."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.errors import CommandError
from lassomagic.output.charts import AxisOptions, PlotOptions
from lassomagic.syntax.numlist import parse_numlist
from lassomagic.syntax.options import Option, Options, abbreviations, split_options
from lassomagic.syntax.tokens import Cursor
from lassomagic.syntax.values import Number, Unparsed
from lassomagic.wording import listed

PLOT_OPTION = Option(
    "PLOTOpt",
    "graph options: title(), subtitle(), note(), legend(on|off), and for x and y: xtitle(), "
    "xscale(log reverse range()), xlabel(), xline(), xsize(); others are named in a note",
    Unparsed("options"),
)
_AXIS_SPELLINGS = ("TItle", "SCale", "LABel", "LIne", "SIZe")
_SPELLINGS = (
    "TItle",
    "SUBtitle",
    "note",
    "LEGend",
    *(x + s for x in "XY" for s in _AXIS_SPELLINGS),
)
_NAMES = {word: spelling.lower() for spelling in _SPELLINGS for word in abbreviations(spelling)}
_SWITCHES = {
    word: (setting, not spelling.startswith("NO"))
    for setting, spellings in (("log", ("log", "NOlog")), ("reverse", ("REVerse", "NOREVerse")))
    for spelling in spellings
    for word in abbreviations(spelling if setting == "reverse" else spelling.lower())
}


def plot_options(options: Options) -> tuple[PlotOptions, list[str]]:
    """The options, and a note on those that cannot be honoured."""
    result, unknown = PlotOptions(), []
    for word, inside, place in (
        split_options(options.tokens("plotopt")) if "plotopt" in options else ()
    ):
        name = _NAMES.get(word.text)
        if name is None or inside is None:
            unknown.append(place.text)
            continue
        try:
            result = _applied(result, name, inside.take_until(","))
        except CommandError:
            unknown.append(place.text)
            continue
        if inside.accept(",") and inside:
            unknown.append(f"{inside.place.text} in {name}()")
    return result, [f"plotopt() cannot honour {listed(unknown)}."] if unknown else []


def _applied(options: PlotOptions, name: str, inside: Cursor) -> PlotOptions:
    match name:
        case "title":
            return replace(options, title=_title(inside))
        case "subtitle":
            return replace(options, subtitle=_title(inside))
        case "note":
            return replace(options, note=_title(inside))
        case "legend":
            switch = inside.accept("on", "off")
            inside.expect_end()
            return replace(options, legend=switch is None or switch.text == "on")
    if name[0] == "x":
        return replace(options, x=_applied_to_axis(options.x, name[1:], inside))
    return replace(options, y=_applied_to_axis(options.y, name[1:], inside))


def _applied_to_axis(axis: AxisOptions, name: str, inside: Cursor) -> AxisOptions:
    match name:
        case "title":
            return replace(axis, title=_title(inside))
        case "label":
            return replace(axis, ticks=parse_numlist(inside)[:100])
        case "line":
            return replace(axis, lines=axis.lines + parse_numlist(inside)[:100])
        case "size":
            return replace(axis, inches=Number(2, 30).parse(inside, name))
    for word, argument, place in split_options(inside):
        setting, on = _SWITCHES.get(word.text, ("", False))
        if word.text in abbreviations("Range") and argument is not None:
            axis = replace(axis, include=parse_numlist(argument))
        elif setting:
            axis = replace(axis, log=on) if setting == "log" else replace(axis, reverse=on)
        else:
            raise CommandError("not a scale", place)
    return axis


def _title(inside: Cursor) -> str:
    """As in Stata, several quoted strings are several lines."""
    lines, rest = [], inside.copy()
    while rest.peek().kind == "string":
        lines.append(rest.take().text)
    return inside.take_text() if rest else "\n".join(lines)
