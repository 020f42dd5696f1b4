"""The options that Stata's own commands have for standard errors and intervals."""

from __future__ import annotations

from collections.abc import Sequence

from lassomagic.data.dataset import Dataset
from lassomagic.errors import UnsupportedError
from lassomagic.syntax.options import Option, Options, abbreviations
from lassomagic.syntax.values import Number, Unparsed
from lassomagic.syntax.varlist import Name
from lassomagic.wording import listed

LEVEL_OPTION = Option("Level", "the confidence level", Number(10, 99.99), 95)
PLOT_OPTION = Option("plot", "plot the estimates with their intervals")
_SPELLINGS = ("ols", "Robust", "CLuster", "hc2", "hc3")
_KINDS = {word: each.lower() for each in _SPELLINGS for word in abbreviations(each)}


def vce_option(kinds: Sequence[str]) -> Option:
    """Return the option vce() with those kinds, the first of which is the default."""
    choices = "|".join(kinds).replace("cluster", "cluster varname")
    return Option("vce", "the kind of standard errors", Unparsed(choices), kinds[0])


def vce_of(options: Options, dataset: Dataset, kinds: Sequence[str]) -> tuple[str, str | None]:
    """Return the kind of variance, and any cluster variable."""
    if "vce" not in options:
        return kinds[0], None
    inside = options.tokens("vce")
    kind, cluster = _KINDS.get(inside.take().text, ""), None
    if kind not in kinds:
        raise UnsupportedError(f"vce() takes {listed(kinds, 'or')}", options.place("vce"))
    if kind == "cluster":
        word = inside.expect_name("the cluster variable")
        cluster = dataset.resolve(Name(word.text, word.place))
    inside.expect_end()
    return kind, cluster
