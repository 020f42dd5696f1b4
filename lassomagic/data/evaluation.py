"""Evaluates an expression on a dataset, by Stata's rules. Nothing here runs Python text."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats, Mask
from lassomagic.data import dates, durations
from lassomagic.data.dataset import Dataset
from lassomagic.data.functions import (
    ARITHMETIC,
    COMPARISONS,
    FUNCTIONS,
    Value,
    is_missing,
    kind_of,
    ordered,
)
from lassomagic.data.long_integers import (
    EXACT_OPERATIONS,
    apply_exactly,
    as_doubles,
    is_long,
    long_values,
    reaches_limit,
)
from lassomagic.data.timeline import shifted, timeline_of
from lassomagic.errors import DataError, Place, UnsupportedError, suggestion
from lassomagic.syntax.expression import Call, Chain, Constant, Expression, Variable, is_system_name
from lassomagic.syntax.operators import NO_SHIFT, Shift

_DATE_LITERALS = {"td": dates.DAILY, "tm": dates.MONTHLY, "tq": dates.QUARTERLY}
_DATE_UNITS = _DATE_LITERALS | {"mdy": dates.DAILY, "ym": dates.MONTHLY, "yq": dates.QUARTERLY}
_KIND_NAMES = {"n": ("number",), "t": ("text",), "d": ("date", "number")}
_SPECIAL_FUNCTIONS = ("e", "r", "c", "scalar", "sum", "runiform", "tin", "twithin", *_DATE_LITERALS)
_MATRIX_FUNCTIONS = {"el": 3, "rowsof": 1, "colsof": 1, "rownumb": 2, "colnumb": 2}
# These only compare or pick values, and so take long integers as they are.
_PICKING_FUNCTIONS = ("inlist", "inrange", "cond", "min", "max")
_TIME_ARITHMETIC = {
    "+": {("duration", "duration"), ("date", "duration"), ("duration", "date")},
    "-": {("duration", "duration"), ("date", "duration"), ("date", "date")},
    "*": {("duration", "number"), ("number", "duration")},
    "/": {("duration", "duration"), ("duration", "number")},
}
_OTHER_DRAWS = (
    *("rnormal", "runiformint", "rbinomial", "rpoisson", "rchi2", "rt", "rbeta", "rgamma"),
    *("rexponential", "rlogistic"),
)


class Environment(Protocol):
    """What an expression can reach besides the data."""

    def stored(self, store: str, name: str, place: Place) -> float | str:
        """Return `e(name)`, `r(name)`, `c(name)`, `scalar(name)`, `_b[name]` or `_se[name]`."""

    def has_scalar(self, name: str) -> bool:
        """Tell whether a scalar of that name is defined."""

    def of_matrix(
        self, function: str, name: str, keys: Sequence[float | str], place: Place
    ) -> float:
        """Return a matrix's cell, size, or the number of one of its rows or columns."""

    def estimation_sample(self, dataset: Dataset) -> Mask:
        """`e(sample)`."""

    def uniforms(self, count: int) -> Floats:
        """Draws from the session's random stream."""

    def system_value(self, name: str, place: Place) -> float | None:
        """`_pi` or `_rc`."""


class Evaluator:
    """Evaluates parsed expressions, for all rows at once.

    `find_data` is called only if the expression needs data, which `display 2+2` does not.
    """

    def __init__(self, find_data: Callable[[], Dataset], environment: Environment) -> None:
        self._find_data = find_data
        self._environment = environment
        self._rows: Mask | None = None

    def condition(self, expression: Expression) -> Mask:
        """Return the rows where it is not 0; as in Stata, missing counts as true."""
        return self.numbers(expression).astype(bool)

    def numbers(self, expression: Expression) -> Floats:
        value = self.column(expression)
        if kind_of(value) != "number":
            raise DataError(f"this gives {kind_of(value)}, not a number", expression.place)
        return as_doubles(value)

    def column(self, expression: Expression, rows: Mask | None = None) -> Value:
        """Return a value for each row. Running sums and random draws heed only the given rows."""
        self._rows = np.ones(len(self._find_data()), dtype=bool) if rows is None else rows
        return np.broadcast_to(self._evaluate(expression), len(self._rows))

    def scalar(self, expression: Expression) -> float | str:
        """Return the value in the first row."""
        self._rows = None
        value = self._evaluate(expression)[:1]
        if not len(value):
            return math.nan
        if kind_of(value) == "duration":
            return str(pd.Timedelta(value[0]))
        return float(value[0]) if kind_of(value) == "number" else str(value[0])

    def _evaluate(self, expression: Expression) -> Value:
        with np.errstate(all="ignore"):
            match expression:
                case Constant(value):
                    return np.array([value], dtype=object if isinstance(value, int) else None)
                case Variable():
                    return self._variable(expression)
                case Call():
                    return _tidy(self._call(expression))
                case Chain():
                    return self._chain(expression)

    def _chain(self, chain: Chain) -> Value:
        left, left_node = self._evaluate(chain.first), chain.first
        for sign, node in chain.rest:
            right = self._evaluate(node)
            if sign.text in COMPARISONS:
                if sign.text[0] in "<>":
                    self._refuse_ranked([left_node, node])
                left, right = _align([left, right], [left_node, node], sign.place)
                left = COMPARISONS[sign.text](ordered(left), ordered(right))
            elif sign.text == "+" and kind_of(left) == kind_of(right) == "text":
                left = np.char.add(left, right)
            elif kind_of(left) == kind_of(right) == "number":
                left = _arithmetic(sign.text, left, right)
            else:
                left = _time_arithmetic(sign.text, left, right, sign.place)
            left, left_node = _tidy(left), chain
        return left

    def _refuse_ranked(self, nodes: Sequence[Expression]) -> None:
        """Refuse to compare the labels of an ordered categorical as text.

        Text compares by the alphabet, which would put "high" below "low".
        """
        for node in nodes:
            if isinstance(node, Variable) and not (
                is_system_name(node.name) or self._is_scalar(node)
            ):
                dataset = self._find_data()
                if dataset.is_ranked(name := dataset.resolve(node.name)):
                    message = f"{name} holds ordered text; list the categories with inlist()"
                    raise DataError(message, node.place)

    def _variable(self, node: Variable) -> Value:
        if is_system_name(node.name):
            return self._system_value(node)
        if self._is_scalar(node):
            return np.array([self._environment.stored("scalar", node.name.text, node.place)])
        dataset = self._find_data()
        name, operator = dataset.resolve(node.name), node.operator
        if len(operator.shifts) > 1 or len(operator.levels) != (operator.role == "factor"):
            raise DataError("this stands for several terms, where one value is needed", node.place)
        if operator.levels or operator.shifts[0] != NO_SHIFT:
            values = _shifted(dataset, name, operator.shifts[0])
            for level in operator.levels:
                values = np.where(is_missing(values), np.nan, values == level)
        else:
            values = _read(dataset, name)
        return values if node.subscript is None else self._subscripted(values, node.subscript)

    def _is_scalar(self, node: Variable) -> bool:
        """A variable of the very same name goes before a scalar, as in Stata."""
        if node.place.text != node.name.text or not self._environment.has_scalar(node.name.text):
            return False
        try:
            return node.name.text not in self._find_data()
        except DataError:
            return True

    def _of_matrix(self, call: Call) -> Value:
        _check_count(call, _MATRIX_FUNCTIONS[call.function])
        name, *keys = (self._evaluate(node) for node in call.arguments)
        if any(len(key) != 1 for key in keys):
            raise UnsupportedError("a matrix takes one row and column for all the data", call.place)
        wanted = [key[0].item() if kind_of(key) == "text" else float(key[0]) for key in keys]
        return np.array([self._environment.of_matrix(call.function, name[0], wanted, call.place)])

    def _system_value(self, node: Variable) -> Value:
        name = node.name.text
        if self._rows is not None and name in self._find_data():
            message = f"{name} is one of Stata's values and also a column; for that, write `{name}`"
            raise DataError(f"{message}, or else rename it", node.place)
        if (known := self._environment.system_value(name, node.place)) is not None:
            return np.array([known])
        count = float(len(self._find_data()))
        return np.array([count]) if name == "_N" else np.arange(1, count + 1)

    def _subscripted(self, values: Value, subscript: Expression) -> Value:
        (rows,) = self._arguments("[]", "n", [subscript], subscript.place)
        inside = (rows >= 1) & (rows < len(values) + 1)
        blank = {"number": np.nan, "text": ""}.get(kind_of(values), "NaT")
        padded = np.append(values, np.array([blank], dtype=values.dtype))
        return np.asarray(padded[np.where(inside, rows - 1, -1).astype(np.int64)])

    def _call(self, call: Call) -> Value:
        if call.function in (*_SPECIAL_FUNCTIONS, "_b", "_se"):
            return self._special(call)
        if call.function in _MATRIX_FUNCTIONS:
            return self._of_matrix(call)
        if call.function not in FUNCTIONS:
            hint = suggestion(call.function, [*FUNCTIONS, *_SPECIAL_FUNCTIONS])
            if call.function in _OTHER_DRAWS:
                hint = "; only runiform() draws here, so make other random columns with NumPy"
            raise UnsupportedError(f"there is no function {call.function}(){hint}", call.place)
        function = FUNCTIONS[call.function]
        count, letters = len(call.arguments), function.takes
        _check_count(call, function.least or len(letters), function.most or len(letters))
        takes = letters.ljust(count, letters[-1])[:count]
        values = self._arguments(call.function, takes, call.arguments, call.place)
        if call.function == "inrange":
            self._refuse_ranked(call.arguments)
        if call.function in _PICKING_FUNCTIONS:
            return function.apply(*values)
        if call.function in EXACT_OPERATIONS and any(map(is_long, values)):
            return apply_exactly(call.function, *values)
        return function.apply(*map(as_doubles, values))

    def _arguments(
        self, function: str, takes: str, nodes: Sequence[Expression], place: Place
    ) -> list[Value]:
        values = [self._evaluate(node) for node in nodes]
        for letter, value, node in zip(takes, values, nodes, strict=True):
            if kind_of(value) not in _KIND_NAMES.get(letter, (kind_of(value),)):
                wanted = f"{_KIND_NAMES[letter][0]}, not {kind_of(value)}"
                raise DataError(f"type mismatch: {function} takes {wanted}", node.place)
        if (first := takes.find("s")) >= 0:
            values[first:] = _align(values[first:], nodes[first:], place)
        return values

    def _special(self, call: Call) -> Value:
        name, rows = call.function, np.ones(1, dtype=bool) if self._rows is None else self._rows
        _check_count(call, {"runiform": 0, "tin": 2, "twithin": 2}.get(name, 1))
        if name == "runiform":
            draws = np.full(len(rows), np.nan)
            draws[rows] = self._environment.uniforms(int(rows.sum()))
            return draws
        if name == "sum":
            (values,) = self._arguments(name, "n", call.arguments, call.place)
            return np.nancumsum(np.where(rows, as_doubles(values), 0.0))
        texts = [str(node.value) for node in call.arguments if isinstance(node, Constant)]
        if name in _DATE_LITERALS:
            return np.array([dates.parse_date(texts[0], _DATE_LITERALS[name], call.place)])
        if name in ("tin", "twithin"):
            return self._between(texts, call)
        if (name, texts[0]) == ("e", "sample"):
            return self._environment.estimation_sample(self._find_data())
        return np.array([self._environment.stored(name, texts[0], call.place)])

    def _between(self, ends: list[str], call: Call) -> Value:
        dataset = self._find_data()
        times, unit = timeline_of(dataset, f"{call.function}()").times, dataset.declaration.unit
        first, last = (
            dates.parse_period(text, unit, call.place) if text else open_end
            for text, open_end in zip(ends, (-np.inf, np.inf), strict=True)
        )
        if call.function == "tin":
            return (first <= times) & (times <= last)
        return (first < times) & (times < last)


def _read(dataset: Dataset, name: str) -> Value:
    kind = dataset.kind(name)
    if kind == "number":
        values, series = dataset.numeric(name), dataset.series(name)
        return long_values(series) if series.dtype.kind != "f" and reaches_limit(values) else values
    if kind == "duration":
        return dataset.series(name).to_numpy()
    if kind == "date":
        return dates.as_timestamps(dataset.series(name)).to_numpy()
    codes = dataset.codes(name)
    return np.array(["", *(codes.texts or ())])[np.nan_to_num(codes.values).astype(np.int64)]


def _shifted(dataset: Dataset, name: str, shift: Shift) -> Value:
    kind = dataset.kind(name)
    if kind != "duration":
        values = _read(dataset, name) if kind == "number" else dataset.numeric(name)
        return shifted(dataset, values, shift)
    microsecond = np.timedelta64(1, "us")
    return np.asarray(shifted(dataset, _read(dataset, name) / microsecond, shift) * microsecond)


def _arithmetic(sign: str, left: Value, right: Value) -> Value:
    if sign in EXACT_OPERATIONS and (is_long(left) or is_long(right)):
        return apply_exactly(sign, left, right)
    return ARITHMETIC[sign](as_doubles(left), as_doubles(right))


def _time_arithmetic(sign: str, left: Value, right: Value, place: Place) -> Value:
    """Sums of dates and durations, and their ratios: `stay / "1 hour"` counts hours."""
    if (kind_of(left), kind_of(right)) == ("duration", "text"):
        right = durations.parse_durations(right, place)
    kinds = (kind_of(left), kind_of(right))
    if kinds not in _TIME_ARITHMETIC.get(sign, ()):
        advice = f"; {durations.ADVICE}" if "duration" in kinds else ""
        raise DataError(f"{sign} takes two numbers, not {' and '.join(kinds)}{advice}", place)
    if "number" in kinds:
        # A share of a duration that is stored in seconds would be cut to whole seconds.
        left, right = (
            v + np.timedelta64(0, "us") if kind_of(v) == "duration" else as_doubles(v)
            for v in (left, right)
        )
    return ARITHMETIC[sign](left, right)


def _tidy(value: Value) -> Value:
    """Turn truth values into 0 and 1, and an overflow into a missing value."""
    if kind_of(value) != "number" or is_long(value):
        return value
    return np.where(np.isinf(value), np.nan, value.astype(np.float64))


def _check_count(call: Call, least: int, most: int = 0) -> None:
    if not least <= len(call.arguments) <= max(least, most):
        wanted = f"{least} to {most}" if most > least else str(least)
        raise UnsupportedError(
            f"the number of arguments of {call.function}() is {wanted}", call.place
        )


def _is_missing_number(node: Expression) -> bool:
    return isinstance(node, Constant) and isinstance(node.value, float) and math.isnan(node.value)


def _as_dates(value: Value) -> Value:
    if kind_of(value) == "date":
        return value
    parsed = pd.DatetimeIndex(pd.to_datetime(value.tolist(), format="ISO8601"))
    if parsed.tz is not None:
        raise ValueError("dates are compared by the local clock")
    return parsed.to_numpy()


def _as_duration(value: Value, node: Expression, place: Place) -> Value:
    kind = kind_of(value)
    if kind == "duration":
        return value
    if kind == "text":
        return durations.parse_durations(value, place)
    # Zero and missing are the same in any unit.
    if kind == "number" and (
        is_missing(value).all() or (isinstance(node, Constant) and not value[0])
    ):
        return np.asarray(as_doubles(value) * np.timedelta64(1, "s"))
    raise DataError(f"cannot compare a duration with a {kind}; {durations.ADVICE}", place)


def _refuse_rounded_ids(values: list[Value], nodes: Sequence[Expression]) -> None:
    """Refuse to compare a long integer with a column of doubles.

    A column of doubles cannot say whether it holds a long integer or one of its neighbours.
    """
    doubles = [
        (value, node)
        for value, node in zip(values, nodes, strict=True)
        if isinstance(node, Variable) and value.dtype.kind == "f"
    ]
    for long in filter(is_long, values):
        for value, node in doubles:
            if ((value == as_doubles(long)) & (value != long)).any():
                raise DataError(
                    f"{node.name.text} holds doubles, which cannot tell such long ids apart; "
                    "read it as integers, of type Int64 if some are missing",
                    node.place,
                )


def _align(values: list[Value], nodes: Sequence[Expression], place: Place) -> list[Value]:
    """Bring values to one kind: a date compares with `"2001-03-31"` and with `tq(2001q1)`."""
    kinds = {kind_of(value) for value in values}
    if "duration" in kinds:
        return [_as_duration(value, node, place) for value, node in zip(values, nodes, strict=True)]
    _refuse_rounded_ids(values, nodes)
    literals = {node.function for node in nodes if isinstance(node, Call)} & _DATE_UNITS.keys()
    if "date" in kinds and any(map(_is_missing_number, nodes)):
        blank = np.array(["NaT"], dtype="datetime64[s]")
        values = [blank if _is_missing_number(n) else v for v, n in zip(values, nodes, strict=True)]
        kinds = {kind_of(value) for value in values}
    if kinds == {"date", "number"} and len({_DATE_UNITS[name] for name in literals}) == 1:
        unit = _DATE_UNITS[literals.pop()]
        return [dates.to_periods(pd.Series(v), unit) if kind_of(v) == "date" else v for v in values]
    if kinds == {"number", "text"}:
        # A column of nothing but None, as one partition of a text variable may be, has no kind.
        values = [
            np.full(len(v), "") if isinstance(n, Variable) and pd.isna(v).all() else v
            for v, n in zip(values, nodes, strict=True)
        ]
        kinds = {kind_of(value) for value in values}
    if kinds == {"date", "text"}:
        try:
            return [_as_dates(value) for value in values]
        except (ValueError, OverflowError):
            raise DataError('write a date as "2001-03-31"', place) from None
    if len(kinds) > 1:
        advice = 'write a date as "2001-03-31" or td(31mar2001)' if "date" in kinds else ""
        raise DataError(
            f"type mismatch: cannot compare {' with '.join(sorted(kinds))}; "
            + (advice or 'text goes in double quotes, as in region=="north"'),
            place,
        )
    return values
