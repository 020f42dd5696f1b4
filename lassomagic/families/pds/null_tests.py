"""ivlasso's options for the sup-score test."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.errors import CommandError
from lassomagic.estimators.inference.pds import DoubleSelection, Roles
from lassomagic.estimators.inference.weak import NullTester, NullTests
from lassomagic.estimators.rigorous import Reduced, SupScore
from lassomagic.families.pds.options import GRID_OPTIONS
from lassomagic.modeling.context import Context
from lassomagic.syntax.options import Options

_ASKING = ("idstats", "sscset", "ssgridmat")


def has_tests(options: Options, roles: Roles) -> bool:
    """Tell whether sup-score tests were asked for, and refuse those that the model cannot have."""
    if obstacle := _obstacle(roles):
        advice = "; make it a control, in partial()" if len(roles.d) else ""
        options.refuse(["sscset"], f"does not work {obstacle}{advice}")
    return bool(options.among(*_ASKING) and len(roles.n) and not obstacle)


def _obstacle(roles: Roles) -> str:
    if len(roles.d):
        return "beside an exogenous causal variable"
    if len(roles.zu) or np.isin(roles.aset, roles.zh).any():
        return "with an instrument in partial(), pnotpen() or aset()"
    return ""


def null_tests(
    context: Context,
    options: Options,
    selection: DoubleSelection,
    sup_score: Callable[[Reduced], SupScore],
) -> tuple[NullTests | None, NullTests | None, NullTests | None]:
    """Return the tests of 0, of the confidence grid, and of ssgridmat()."""
    if not has_tests(options, selection.roles):
        return None, None, None
    method, count = options.text("ssmethod"), len(selection.roles.n)
    tester = NullTester(selection, method, options.number("ssgamma"), sup_score, context.runtime)
    return (
        tester.test(np.zeros((1, count))),
        tester.test(_grid(options, tester)) if "sscset" in options and count == 1 else None,
        tester.test(_given(context, options, count)) if "ssgridmat" in options else None,
    )


def _grid(options: Options, tester: NullTester) -> Floats:
    ends = zip(GRID_OPTIONS, tester.default_ends(), strict=False)
    low, high = (options.number(name) if name in options else end for name, end in ends)
    if low == high and not options.among(*GRID_OPTIONS[:2]):
        raise CommandError("sscset has no grid: nothing is left of the endogenous variable")
    if not low < high:
        message = f"the grid runs from {low:g} to {high:g}; set ssgridmin() below ssgridmax()"
        raise CommandError(message)
    return np.linspace(low, high, options.integer("ssgridpoints"))[:, None]


def _given(context: Context, options: Options, count: int) -> Floats:
    given, place = options.value("ssgridmat"), options.place("ssgridmat")
    values = np.array(context.matrix(given, place) if isinstance(given, str) else given, float)
    values = values[:, None] if values.ndim == 1 and count == 1 else np.atleast_2d(values)
    if values.shape[1] != count or not np.isfinite(values).all():
        message = "ssgridmat() takes a column of numbers for each endogenous variable"
        raise CommandError(message, place)
    return values


def idle_test_notes(options: Options, roles: Roles) -> list[str]:
    count, obstacle = len(roles.n), _obstacle(roles)
    idle = (
        (not count, ["first", *_ASKING], "without an endogenous variable"),
        (count > 1, ["sscset"], "with several endogenous variables"),
        (not has_tests(options, roles), ["ssgamma", "ssmethod"], "without a sup-score test"),
        ("sscset" not in options or count != 1, GRID_OPTIONS, "without a confidence set"),
        (options.text("ssmethod") == "select", ["ssgamma"], "with ssmethod(select)"),
    )
    is_blocked = bool(count and obstacle and options.among(*_ASKING))
    return ([f"There is no sup-score test {obstacle}."] if is_blocked else []) + options.idle_notes(
        idle
    )
