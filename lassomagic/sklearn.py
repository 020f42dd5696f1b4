"""Estimators for scikit-learn's pipelines and for DoubleML, with the numbers of the commands.

After `fit` each has `coef_`, `intercept_`, `lambda_` on its command's scale, and `result_`, which
is the command's Result. As in Stata, `random_state=None` means a fixed default seed.
"""

from __future__ import annotations

import numbers
from typing import Any, Self

import numpy as np
import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.errors import LassoMagicError
from lassomagic.session import Session
from lassomagic.syntax.tokens import as_typed

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "lassomagic.sklearn needs scikit-learn 1.6 or later; install it with pip"
    ) from error

__all__ = ["ElasticNetCV", "LassoIC", "Lava", "RigorousLasso"]


class _Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    _command: str
    _lambda = "lambda"

    def fit(self, X: Any, y: Any) -> Self:  # noqa: N803
        x, outcome = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
        )
        names = self._names(x.shape[1])
        self.coef_, self.intercept_ = np.zeros(len(names)), float(np.mean(outcome))
        self.lambda_, self.result_ = np.nan, None
        # The commands refuse these, but a pipeline must get through a degenerate fold.
        if np.ptp(outcome.astype(float)) == 0 or not np.ptp(x, axis=0).any():
            return self
        target = "y" + "_" * max(
            (len(name) for name in names if name.rstrip("_") == "y"), default=0
        )
        frame = pd.DataFrame(x, columns=names, copy=False).assign(**{target: outcome})
        terms = f"{as_typed(names[0])}-{as_typed(names[-1])}"
        try:
            self.result_ = Session(frame).run(
                f"{self._command} {target} {terms}, {self._options()}"
            )
        except LassoMagicError as error:
            raise ValueError(f"{type(self).__name__}: {error.message}") from None
        b = self.result_.b
        self.coef_, self.intercept_ = (
            b.reindex(names, fill_value=0.0).to_numpy(copy=True),
            float(b["_cons"]),
        )
        self.lambda_ = self.result_.e[self._lambda]
        return self

    def predict(self, X: Any) -> Floats:  # noqa: N803
        check_is_fitted(self)
        return np.asarray(
            validate_data(self, X, dtype=np.float64, reset=False) @ self.coef_ + self.intercept_
        )

    def _names(self, count: int) -> list[str]:
        """The features' own names, if all can stand in a command."""
        names = [str(name) for name in getattr(self, "feature_names_in_", ())]
        is_plain = all(name.isidentifier() and not name.startswith("_") for name in names)
        is_usable = is_plain and len(set(names)) == count
        return names if is_usable else [f"x{number}" for number in range(count)]

    def _options(self) -> str:
        raise NotImplementedError


def _numbers(option: str, values: Any) -> str:
    if values is None:
        return ""
    return f" {option}({' '.join(map(repr, np.asarray(values, dtype=float).ravel().tolist()))})"


def _word(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {choices}, not {value!r}")
    return value


def _folds(cv: int, random_state: Any) -> str:
    if not isinstance(cv, numbers.Integral):
        raise ValueError("cv must be a number of folds")
    # cvlasso takes a seed of 0 for none, which gives the default seed.
    if random_state is not None and not isinstance(random_state, numbers.Integral):
        random_state = check_random_state(random_state).randint(1, 2**31 - 1)
    return _numbers("nfolds", cv) + _numbers("seed", random_state)


class RigorousLasso(_Regressor):
    """rlasso: the lasso with a penalty from theory, and by default least squares on its selection.

    `robust` allows heteroskedastic errors, `sqrt` is the square-root lasso, `c` the slack and
    `gamma` the tail probability.
    """

    _command = "rlasso"

    def __init__(
        self,
        *,
        post: bool = True,
        robust: bool = False,
        sqrt: bool = False,
        c: float = 1.1,
        gamma: float | None = None,
    ) -> None:
        self.post, self.robust, self.sqrt, self.c, self.gamma = post, robust, sqrt, c, gamma

    def _options(self) -> str:
        flags = " ols" * bool(self.post) + " robust" * bool(self.robust) + " sqrt" * bool(self.sqrt)
        return flags + _numbers("c", self.c) + _numbers("gamma", self.gamma)


class LassoIC(_Regressor):
    """lasso2, lic(): the lasso at the lambda that aic, aicc, bic or ebic picks.

    With `post`, the criterion judges least squares on the selection, which is also the result.
    """

    _command = "lasso2"

    def __init__(self, *, criterion: str = "ebic", post: bool = False) -> None:
        self.criterion, self.post = criterion, post

    def _options(self) -> str:
        criterion = _word("criterion", self.criterion, ("aic", "aicc", "bic", "ebic"))
        return f"lic({criterion})" + " ols" * bool(self.post)


class ElasticNetCV(_Regressor):
    """cvlasso: the elastic net by `cv`-fold cross-validation, at the `rule` lopt or lse.

    `l1_ratio` is Stata's alpha, or several: 1 is the lasso and 0 is ridge. The best is in
    `result_.e["alpha"]`.
    """

    _command = "cvlasso"

    def __init__(
        self,
        *,
        l1_ratio: Any = 1.0,
        cv: int = 10,
        rule: str = "lopt",
        post: bool = False,
        random_state: Any = None,
    ) -> None:
        self.l1_ratio, self.cv, self.rule = l1_ratio, cv, rule
        self.post, self.random_state = post, random_state

    def _options(self) -> str:
        rule = _word("rule", self.rule, ("lopt", "lse")) + " ols" * bool(self.post)
        return (
            rule + _numbers("alpha", np.unique(self.l1_ratio)) + _folds(self.cv, self.random_state)
        )


class Lava(_Regressor):
    """lava: a sparse plus a dense part. `lambda_` is the sparse part's penalty.

    Each penalty is a number, a list, or None for a default grid; several are cross-validated.
    """

    _command, _lambda = "lava", "lambda2"

    def __init__(
        self, *, lambda1: Any = None, lambda2: Any = None, cv: int = 10, random_state: Any = None
    ) -> None:
        self.lambda1, self.lambda2, self.cv, self.random_state = lambda1, lambda2, cv, random_state

    def _options(self) -> str:
        penalties = _numbers("lambda1", self.lambda1) + _numbers("lambda2", self.lambda2)
        return penalties + _folds(self.cv, self.random_state)
