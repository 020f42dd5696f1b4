"""Exploring lasso, elasticnet and sqrtlasso: any of the fits that they made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lassomagic.arrays import Floats, Mask
from lassomagic.commands.registry import parsed
from lassomagic.data.design import term_matrix
from lassomagic.errors import CommandError
from lassomagic.interpreter import Interpreter
from lassomagic.notebook.explorer.scene import MOST_LABELS, Scene, change_table, plotted_rows
from lassomagic.output.blocks import Block, Text
from lassomagic.output.panels import PathPanels
from lassomagic.output.views.trails import coefficient_chart, criterion_chart, shown_rows
from lassomagic.results.estimates import Coefficients, Estimates
from lassomagic.results.prediction import predict_statistic
from lassomagic.results.selection import SelectionEstimates
from lassomagic.wording import counted

# A Cox model predicts no outcome, only relative hazards.
_MEANS = {"linear": "xb", "logit": "pr", "probit": "pr", "poisson": "n"}


class SelectionExploration:
    """`walks` are the alphas or adaptive steps by name, and `position` counts along `walk`."""

    def __init__(self, estimates: SelectionEstimates, interpreter: Interpreter) -> None:
        if estimates.lasso.plan.method == "plugin":
            raise CommandError(
                "selection(plugin) fits one lambda, so there is no path to explore; use "
                "selection(cv) or selection(bic), or explore a linear plugin penalty after rlasso"
            )
        self._original, self._interpreter = estimates, interpreter
        trail = self._trail = estimates.trail(interpreter.runtime())
        self._present: Mask | None = None
        self._panels: PathPanels | None = None
        self._data, self._plotted = estimates.origin.fitting.data, plotted_rows(estimates)
        self.walks = {
            f"step {trail.steps[row]}" if trail.steps[-1] > 1 else f"alpha = {alpha:g}": int(walk)
            for row, (walk, alpha) in enumerate(zip(trail.walks, trail.alphas, strict=True))
        }
        self._rows = shown_rows(trail)
        self.rule = "CV" if estimates.lasso.fold_count else "BIC"
        self.position = self.bookmarks().get("selected", self.bookmarks()[self.rule])

    @property
    def count(self) -> int:
        return len(self._rows)

    @property
    def walk(self) -> int:
        return int(self._trail.walks[self._rows[0]])

    def bookmarks(self) -> dict[str, int]:
        """Where each rule lands on this walk. Elsewhere, `selected` is left out."""
        path, rows, found = self._original.lasso.path, self._rows, {}
        if self._original.lasso.fold_count:
            cv = path.cv[rows]
            best = found["CV"] = _lowest(cv)
            found["one SE"] = int(np.argmax(cv <= cv[best] + path.cv_sd[rows[best]]))
        found["BIC"] = _lowest(path.bic[rows])
        if self._trail.selected is not None and self._trail.selected in rows:
            found["selected"] = self._trail.selected - int(rows[0])
        return found

    def jump(self, rule: str) -> None:
        if rule == "selected":
            self.set_walk(int(self._trail.walks[shown_rows(self._trail)[0]]))
        elif (curve := "BIC" if rule == "BIC" else "CV") != self.rule:
            self.rule, self._panels = curve, None
        self.position = self.bookmarks()[rule]

    def set_walk(self, walk: int) -> None:
        if walk != self.walk:
            self._rows, self._panels = np.flatnonzero(self._trail.walks == walk), None
            self.position = self.bookmarks()[self.rule]

    def scene(self) -> Scene:
        trail, row = self._trail, int(self._rows[self.position])
        fit = replace(self._original, lasso=self._original.lasso.selecting(row))
        pair = [fit.coefficients(postselection=refitted) for refitted in (False, True)]
        slopes = {"Penalized": pair[0].slopes, "Postselection": pair[1].slopes}
        sizes = np.abs(fit.standardized().slopes)
        table = change_table(fit.model, slopes, [c.constant for c in pair], sizes, self._present)
        self._present = pair[0].slopes != 0
        place = f"ID {row + 1}, lambda = {trail.lambdas[row]:.5g}"
        ratio = "R-squared" if fit.model.family == "linear" else "deviance ratio"
        rules = ", ".join(rule for rule, at in self.bookmarks().items() if at == self.position)
        blocks: list[Block] = [
            Text(f"{fit.title} at {place}", "heading"),
            Text(
                f"{counted(int(fit.kept.sum()), 'term')}, in-sample {ratio} {trail.ratios[row]:.4f}"
                + f" ({rules})" * bool(rules)
            ),
            replace(table, notes=list(filter(None, [pair[1].remark]))),
        ]
        self._panels = self._panels or self._new_panels()
        image = self._panels.at(trail.lambdas[row], self._fitted(pair[0]))
        command = f"lassoselect id = {row + 1}"
        origin = self._interpreter.context(command).continuing(fit.origin, parsed(command))
        description = f"The coefficient path and the {self.rule} curve, at {place}."
        return Scene(image, description, blocks, replace(fit, origin=origin), command)

    def recalling(self) -> list[str]:
        """The commands that must come before lassoselect, if other estimates are active by now."""
        state, origin = self._interpreter.state, self._original.origin
        if self._has_this_path(state.active):
            return []
        names = [name for name, each in state.stored.items() if self._has_this_path(each)]
        if names:
            return [f"estimates restore {names[0]}"]
        step = origin.fitting
        return [*[f"set rngstate {step.random_state}"] * step.draws, step.text]

    def _has_this_path(self, other: Estimates | None) -> bool:
        path = self._original.lasso.path
        return isinstance(other, SelectionEstimates) and other.lasso.path is path

    def _new_panels(self) -> PathPanels:
        trail, rows, actual = self._trail, self._rows, None
        chart = replace(coefficient_chart(trail, rows), labelled=MOST_LABELS)
        curve = replace(criterion_chart(trail, rows, self.rule), x_title="Lambda")
        curve = replace(curve, y_title="CV function" if self.rule == "CV" else "BIC")
        outcome = trail.model.design.outcome
        if self._data is not None and trail.model.family in _MEANS:
            actual = term_matrix(self._data, [outcome], self._plotted)[:, 0]
        return PathPanels(chart, curve, actual, outcome.name)

    def _fitted(self, coefficients: Coefficients) -> Floats | None:
        statistic = _MEANS.get(coefficients.model.family)
        if self._data is None or statistic is None:
            return None
        fitted = predict_statistic(coefficients, self._data, statistic, estimates=self._original)
        return fitted.take(self._plotted)


def _lowest(values: Floats) -> int:
    return int(np.where(np.isnan(values), np.inf, values).argmin())
