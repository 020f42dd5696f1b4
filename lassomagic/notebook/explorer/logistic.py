"""Exploring lassologit and cvlassologit: the fit at any lambda of their grid."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.errors import CommandError
from lassomagic.estimators.criteria import CRITERION_NAMES
from lassomagic.families.lassologit.estimates import (
    Choosing,
    LogitEstimates,
    LogitPath,
    LogitValidation,
)
from lassomagic.interpreter import Interpreter
from lassomagic.notebook.explorer.selection import KnotExploration
from lassomagic.output.charts import Chart, Line, Mark
from lassomagic.output.views.paths import criterion_chart
from lassomagic.results.estimates import Estimates


class LogitExploration(KnotExploration):
    title = "Logistic lasso"

    def __init__(self, estimates: LogitEstimates, interpreter: Interpreter) -> None:
        if not isinstance(estimates, Choosing):
            raise CommandError(
                "this fit has one lambda, so there is no path to explore; try it after "
                "cvlassologit, or after lassologit without lambda()"
            )
        self._fits, self.rule = estimates, estimates.default_rule
        super().__init__(estimates, interpreter)
        self.position = self.bookmarks().get(self.rule, 0)

    def bookmarks(self) -> dict[str, int]:
        return self._fits.rows_by_rule()

    def jump(self, rule: str) -> None:
        self.rule, self._panels, self.position = rule, None, self.bookmarks()[rule]

    def _curve(self) -> Chart:
        fits, path = self._fits, self._path
        if isinstance(fits, LogitValidation):
            title = "CV " + (
                "misclassified" if fits.problem.settings.loss == "class" else "deviance"
            )
            values, rules = fits.mean, ["lopt", "lse"]
        else:
            assert isinstance(fits, LogitPath)
            title, values, rules = (
                CRITERION_NAMES[self.rule],
                fits.statistics[self.rule],
                [self.rule],
            )
        marks = [
            Mark(path.lambdas[row], CRITERION_NAMES.get(rule, rule), dashed=rule == "lse")
            for rule, row in self.bookmarks().items()
            if rule in rules
        ]
        chart = criterion_chart(path, self._rows, "BIC")
        return replace(chart, y_title=title, lines=[Line("", values)], marks=marks)

    def _has_this_path(self, other: Estimates | None) -> bool:
        return isinstance(other, type(self._fits)) and other.problem is self._fits.problem
