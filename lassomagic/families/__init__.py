"""The families of estimators. To add one, make its folder and put its name in `_NAMES`."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from lassomagic.modeling.family import Family, Presenter
from lassomagic.results.estimates import Estimates
from lassomagic.syntax.options import abbreviations

_NAMES = (
    "lasso2",
    "rlasso",
    "lassologit",
    "lasso",
    "lava",
    "regress",
    "glm",
    "pds",
    "dml",
    "telasso",
)

FAMILIES: tuple[Family, ...] = tuple(import_module(f"{__name__}.{name}").FAMILY for name in _NAMES)
ESTIMATION = tuple(command for family in FAMILIES for command in family.commands)
ESTIMATION_BY_WORD = {
    word: each for each in ESTIMATION for word in abbreviations(each.syntax.spelling)
}
_PRESENTERS = {each.kind: each for family in FAMILIES for each in family.presenters}


def presenter_of(estimates: Estimates) -> Presenter[Any]:
    return _PRESENTERS[type(estimates)]
