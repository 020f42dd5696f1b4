"""Simulated data, and the definitions of Stata's lasso written out plainly."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special, stats

from lassomagic import Session

FAMILIES = ("linear", "logit", "probit", "poisson", "cox")
STSET = "stset t{}, failure(y) enter(time t0)"


def simulate(family, n=90, p=6, seed=0, design="tall"):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    if design == "tied":
        x = np.sign(x)
    if design == "collinear":
        x[:, 3], x[:, 4] = x[:, 0] + x[:, 1], x[:, 2] + 1e-3 * x[:, 4]
    offset = 0.3 * rng.normal(size=n)
    eta, noise = x[:, :3] @ [0.7, -0.6, 0.4][:p] + offset, rng.normal(size=n)
    y = {
        "linear": eta + noise,
        "poisson": rng.poisson(np.exp(eta)),
        "cox": rng.random(n) < 0.75,
    }.get(family, eta + noise > 0)
    if design == "scaled":
        x = (x + 1e3 * (np.arange(p) % 2)) * np.logspace(-6, 6, p)
    t = np.ceil(8 * rng.exponential(np.exp(-eta)))
    frame = pd.DataFrame(x, columns=[f"x{j}" for j in range(p)])
    return frame.assign(
        y=y.astype(float),
        t=t,
        t0=np.floor(t * rng.random(n) * (rng.random(n) < 0.4)),
        o=offset,
        w=rng.uniform(0.3, 3, n),
        f=rng.integers(1, 4, n),
        g=rng.integers(0, 24, n),
        fold=np.arange(n) % 4,
    )


def fitted(frame, family, options="", terms="x*", weight="", command="lasso"):
    """A session after the command, and the command's output on one line."""
    session = Session(frame.copy())
    if family == "cox":
        session.run(STSET.format(f" {weight}"))
        line = f"{command} cox {terms}"
    else:
        line = f"{command} {family * (command != 'sqrtlasso')} y {terms} {weight}"
    return session, " ".join(str(session.run(f"{line}, {options}")).split())


def fit(*args, **kwargs):
    return fitted(*args, **kwargs)[0].e


def close(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(
        actual, expected, rtol=tolerance, atol=tolerance / 10, equal_nan=False
    )


@dataclass
class Truth:
    family: str
    frame: pd.DataFrame
    weights: object = 1.0
    offset: object = 0.0

    def __post_init__(self):
        self.x, self.y = self.frame.filter(regex="^x").to_numpy(), self.frame.y.to_numpy()
        ones = np.ones(len(self.y))
        self.weights, self.offset = ones * np.array(self.weights), ones * np.array(self.offset)
        self.w = self.weights / self.weights.sum()
        self.sd = np.sqrt(self.w @ (self.x - self.w @ self.x) ** 2)
        self.z = (self.x - self.w @ self.x) / self.sd

    def on(self, rows):
        weights, offset = self.weights[rows], self.offset[rows]
        return replace(self, frame=self.frame[rows], weights=weights, offset=offset)

    def index(self, beta):
        p = self.x.shape[1]
        return self.x @ beta[:p] + beta[p:].sum() + self.offset

    def residuals(self, eta):
        y, sign = self.y, 2 * self.y - 1
        if self.family == "cox":
            return y - (self.w * y) @ np.exp(self._log_shares(eta)) / self.w
        if self.family == "probit":
            return sign * np.exp(stats.norm.logpdf(eta) - special.log_ndtr(sign * eta))
        return y - {"linear": np.array, "logit": special.expit, "poisson": np.exp}[self.family](eta)

    def deviance(self, eta):
        y, sign, t = self.y, 2 * self.y - 1, self.frame.t.to_numpy()
        if self.family == "cox":
            deaths = np.where(y > 0, (t[:, None] == t) @ (self.w * y), 1)
            each = -2 * y * (self._log_shares(eta).diagonal() + np.log(deaths / self.w))
        elif self.family == "linear":
            each = (y - eta) ** 2
        elif self.family == "poisson":
            each = 2 * (special.xlogy(y, y) - y * eta - y + np.exp(eta))
        else:
            log_chance = special.log_expit if self.family == "logit" else special.log_ndtr
            each = -2 * log_chance(sign * eta)
        return self.w @ each

    def _log_shares(self, eta):
        """At the end of each row, the log of each row's share of the risk."""
        t, t0 = self.frame.t.to_numpy(), self.frame.t0.to_numpy()
        at_risk = (t0 < t[:, None]) & (t[:, None] <= t)
        return special.log_softmax(np.where(at_risk, eta + np.log(self.w), -np.inf), axis=1)

    def violation(self, beta, lambda_, kappa=1.0, alpha=1.0, square_root=False):
        """The worst miss of the optimality conditions, as a share of lambda."""
        s, b = self.residuals(self.index(beta)), beta[: len(self.sd)] * self.sd
        if square_root:
            lambda_ = lambda_ * np.sqrt(self.w @ s**2) / len(s)
        pull = (self.w * s) @ self.z / lambda_ - (1 - alpha) * kappa * b
        misses = np.where(b != 0, abs(pull - alpha * kappa * np.sign(b)), abs(pull) - alpha * kappa)
        return max(misses.max(), abs(self.w @ s) / lambda_)

    def worst_violation(self, e, kappa=1.0, ids=None):
        """Leaves out ridge's first fit, which is made at another lambda."""
        betas, lambdas, alphas = (np.array(e[name]) for name in ("betas", "lambdas", "alphas"))
        rows = range(int(alphas[0] == 0), len(betas)) if ids is None else np.array(ids) - 1
        is_root = e["cmd"] == "sqrtlasso"
        return np.max(
            [self.violation(betas[i], lambdas[i], kappa, alphas[i], is_root) for i in rows]
        )
