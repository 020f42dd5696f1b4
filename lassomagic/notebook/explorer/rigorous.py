"""Exploring rlasso: each term's score against the threshold, as the theory's settings change."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats, Mask, ratio_or_zero
from lassomagic.commands.registry import parsed
from lassomagic.data.formats import number_text
from lassomagic.errors import CommandError
from lassomagic.families.rlasso.estimates import RigorousEstimates
from lassomagic.interpreter import Interpreter, rerun
from lassomagic.notebook.explorer.scene import Scene, change_table
from lassomagic.output.blocks import Block, Text
from lassomagic.output.panels import ScorePanels
from lassomagic.syntax.tokens import as_typed
from lassomagic.wording import counted

_MOST_BARS = 20
_MOST_CLUSTER_CHOICES = 20
_ERROR_OPTIONS = ("robust", "cluster", "bw", "kernel", "bsize", "center", "nclust1", "maq")
_TEST_OPTIONS = ("supscore", "ssgamma", "ssnumsim")
_AS_TYPED = "as typed"


class RigorousExploration:
    """Every setting is fitted by running its plain command, so the two cannot disagree."""

    def __init__(self, estimates: RigorousEstimates, interpreter: Interpreter) -> None:
        if estimates.fit is None or estimates.model.unpenalized.all():
            raise CommandError("these estimates have no penalized fit to explore")
        self._original, self._interpreter = estimates, interpreter
        self._command = parsed(estimates.origin.fitting.text)
        self._present: Mask | None = None
        self._panels: ScorePanels | None = None
        self._largest = 0.0
        self.has_data = estimates.origin.fitting.data is not None
        self.slack, self.gamma = estimates.fit.settings.slack, estimates.fit.settings.gamma
        self._changes: dict[str, str] = {}
        self.structures = self._structures()
        self.structure = next(iter(self.structures))

    def set_slack(self, slack: float) -> None:
        self.slack = round(slack, 6)
        self._changes["c"] = f"c({number_text(self.slack)})"

    def set_gamma(self, gamma: float) -> None:
        self._changes["gamma"] = f"gamma({number_text(gamma)})"
        if gamma == self.gamma:
            del self._changes["gamma"]

    def scene(self) -> Scene:
        command = self._plain_command()
        untouched = not self._changes and self.structures[self.structure] == _AS_TYPED
        original = self._original
        estimates = (
            original if untouched else rerun(original.origin.fitting, command, self._interpreter)
        )
        assert isinstance(estimates, RigorousEstimates)
        assert estimates.fit is not None
        fit, model = estimates.fit, estimates.model
        scores, threshold = _scores(estimates)
        pair = [estimates.coefficients(ols=ols) for ols in (False, True)]
        slopes = {"Sqrt-lasso" if fit.settings.square_root else "Lasso": pair[0].slopes}
        slopes["Post-est OLS"] = pair[1].slopes
        table = change_table(model, slopes, [c.constant for c in pair], scores, self._present)
        self._present = pair[0].slopes != 0
        selected = counted(int(estimates.selected.sum()), "term")
        blocks: list[Block] = [
            Text(f"Rigorous lasso at lambda = {fit.lambda_:.5g}", "heading"),
            Text(f"{selected} selected, threshold {threshold:.2f}, gamma {fit.settings.gamma:.3g}"),
            table,
        ]
        description = f"Each term's score against the penalty threshold, {threshold:.2f}."
        return Scene(
            self._image(estimates, scores, threshold), description, blocks, estimates, command
        )

    def _image(self, estimates: RigorousEstimates, scores: Floats, threshold: float) -> bytes:
        penalized = np.flatnonzero(~estimates.model.unpenalized)
        shown = np.sort(penalized[np.argsort(-scores[penalized], kind="stable")[:_MOST_BARS]])
        names = [estimates.model.terms[at].name for at in shown]
        needed = max(float(scores.max()), threshold)
        if self._panels is None or not self._largest / 4 <= needed <= self._largest:
            self._largest = 1.25 * needed
            self._panels = ScorePanels(names, self._largest)
        return self._panels.at(names, scores[shown], estimates.selected[shown], threshold)

    def _plain_command(self) -> str:
        dropped, added = [*_TEST_OPTIONS, *self._changes], list(self._changes.values())
        dropped += (["lambda0"] if self._changes else []) + (
            ["gammad", "maq"] if "gamma" in self._changes else []
        )
        if (structure := self.structures[self.structure]) != _AS_TYPED:
            dropped, added = [*dropped, *_ERROR_OPTIONS], [*added, *filter(None, [structure])]
        return self._command.rewritten("rlasso", dropped, added)

    def _structures(self) -> dict[str, str]:
        """Return the error structures on offer with their options; the first was typed."""
        errors, data = self._original.vce, self._original.origin.fitting.data
        weight = self._command.weight
        choices = {} if weight and weight.kind == "pweight" else {"homoskedastic": ""}
        choices["heteroskedastic"] = "robust"
        if data is not None:
            rows, declaration = self._original.origin.sample.rows, data.declaration
            if declaration.time:
                choices["heteroskedastic and autocorrelated, bandwidth 3"] = "robust bw(3)"
            for name in [*filter(None, [declaration.panel]), *data.columns[:200]]:
                codes = data.codes(name).values[rows] if data.columns.count(name) < 2 else rows / 2
                is_grouping = (codes % 1 == 0).all() and 5 <= len(np.unique(codes)) <= len(rows) / 2
                if is_grouping and len(choices) < _MOST_CLUSTER_CHOICES:
                    choices[f"clustered by {name}"] = f"cluster({as_typed(name)})"
        typed = errors.describe()
        return {typed: _AS_TYPED} | {name: each for name, each in choices.items() if name != typed}


def _scores(estimates: RigorousEstimates) -> tuple[Floats, float]:
    """Return each term's pull on the residual that the other terms leave, and the threshold.

    A term is selected exactly when the first exceeds the second.
    """
    fit, n = estimates.fit, estimates.origin.sample.size
    assert fit is not None
    halves = 1 if fit.settings.square_root else 2
    threshold = fit.lambda0 / (halves * np.sqrt(n))
    penalties = fit.psi * fit.lambda_ * (fit.rmse if fit.settings.square_root else 1) / (halves * n)
    partial_scores = fit.scores + fit.rms**2 * np.abs(fit.slopes)
    return threshold * ratio_or_zero(partial_scores, penalties), float(threshold)
