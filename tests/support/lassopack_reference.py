"""Slow, literal versions of the estimators, on scikit-learn's solver and sharing no code."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import norm
from sklearn.linear_model import lasso_path

X = ["x1", "x2", "x3", "x4", "x5", "x6"]


def panel(seed=0, units=8, periods=12, width=6):
    """Correlated regressors of unlike scales, with unit effects and heteroskedastic errors."""
    rng, n = np.random.default_rng(seed), units * periods
    unit = np.repeat(np.arange(1, units + 1), periods)
    x = rng.normal(size=(n, width)) + 0.6 * rng.normal(size=(n, 1))
    noise = np.convolve(rng.normal(size=n + 1), [1, 0.5], "valid") * (0.5 + 0.4 * np.abs(x[:, 0]))
    y = 3 + x[:, :4] @ [2, -1.5, 0.8, 0.3] + 0.5 * rng.normal(size=units)[unit - 1] + noise
    x = (x + rng.normal(size=width)) * rng.uniform(0.3, 4, width)
    frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(width)])
    others = {"y": y, "id": unit, "t": np.tile(np.arange(1, periods + 1), units)}
    others |= {"fold": rng.permutation(n) % 4 + 1, "w": rng.uniform(0.2, 3, n)}
    return pd.concat([frame, pd.DataFrame(others)], axis=1)


def ols(x, y):
    return np.linalg.lstsq(x, y, rcond=None)[0]


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def minimize(x, y, l1, l2):
    """The minimiser of RSS + sum l1_j |b_j| + sum l2_j b_j^2 / 2."""
    live, slopes = x.any(axis=0) & np.isfinite(l1), np.zeros(x.shape[1])
    if l2.any():
        x, y = np.vstack([x, np.diag(np.sqrt(l2 / 2))]), np.append(y, 0 * l2)
    free, charged = live & (l1 == 0), live & (l1 > 0)
    if charged.any():
        rest = np.column_stack([x[:, charged] / l1[charged], y])
        rest -= x[:, free] @ ols(x[:, free], rest)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a duality gap of 1e-15 is not always reachable
            path = lasso_path(
                rest[:, :-1], rest[:, -1], alphas=[0.5 / len(y)], tol=1e-15, max_iter=20_000
            )
        slopes[charged] = path[1][:, 0] / l1[charged]
    slopes[free] = ols(x[:, free], y - x @ slopes)
    return slopes


def minimize_root(x, y, l1):
    """The minimiser of n sqrt(RSS/n) + sum l1_j |b_j|."""

    def at(sigma):
        return minimize(x, y, 2 * sigma * l1, 0 * l1)

    return at(brentq(lambda s: rms(y - x @ at(s)) - s, 0.01 * rms(y), 2 * rms(y), xtol=1e-13))


def controls(frame, partial, groups, constant):
    """The columns that are projected out: partialled terms, then dummies or the constant."""
    if groups is not None:
        last = frame["id"].to_numpy()[:, None] == groups
    else:
        last = np.ones((len(frame), int(constant)))
    return np.column_stack([frame[list(partial)].to_numpy(float), last])


def lasso2(
    frame, lambda_, names=X, *, alpha=1.0, partial=(), notpen=(), fe=False, constant=True,
    sqrt=False, theta=None, first=None, psi=None, psi2=None, prestd=False, glmnet=False,
    unit=False, post=False, tolzero=1e-4,
):  # fmt: skip
    names, n = [name for name in names if name not in partial], len(frame)
    groups = np.unique(frame["id"]) if fe else None
    z, raw = controls(frame, partial, groups, constant), frame[[*names, "y"]].to_numpy(float)
    values = raw - z @ ols(z, raw)
    values[:, rms(values) <= 1e-12 * rms(raw)] = 0.0
    x, y, ones = values[:, :-1], values[:, -1], np.ones(len(names))
    s, s_y = x.std(axis=0), y.std()
    u = s if prestd or (glmnet and not unit) else ones
    d = ones if prestd or glmnet else s
    if theta:
        if first is None:
            first = ols(x, y) * u if n > len(names) else y @ x / (x * x).sum(axis=0) * u
        with np.errstate(divide="ignore", invalid="ignore"):
            psi, psi2 = d / np.abs(np.array(first) / s_y * d) ** theta, d
    elif psi is None:
        psi = ones if unit else d
    penalized = ~np.isin(names, notpen)
    psi, psi2 = (np.where(penalized, v, 0.0) for v in (psi, psi if psi2 is None else psi2))
    a, q = psi * u, (psi2 * u) ** 2
    if glmnet:
        psi, psi2 = psi / psi.mean(), psi2 / psi2.mean()
        a, q = 2 * n * psi * u, 2 * n * psi2 * u**2 / s_y
    l1, l2 = lambda_ * alpha * a, lambda_ * (1 - alpha) * q
    b = minimize_root(x, y, l1) if sqrt else minimize(x, y, l1, l2)
    if alpha:
        b[penalized & (np.abs(b) * np.where(s > 0, s, rms(x)) <= tolzero * s_y)] = 0.0
    used = b != 0
    if post:
        b[used] = ols(x[:, used], y)
    rest, error = ols(z, raw[:, -1] - raw[:, :-1] @ b), rms(y - x @ b)
    gram = x[:, used].T @ x[:, used]
    penalty = (l1[used] @ np.abs(b[used]) + l2 @ b**2 / 2) / n

    def errors(new):
        new = new[new["id"].isin(groups)] if fe else new
        fitted = new[names].to_numpy(float) @ b + controls(new, partial, groups, constant) @ rest
        return new["y"].to_numpy() - fitted

    return SimpleNamespace(
        b=b, all=np.append(b, rest[: len(partial)] if fe else rest), x=x, y=y, s=s, s_y=s_y,
        psi=psi, a=a, u=u, rmse=error, errors=errors,
        objective=((error if sqrt else error**2) + penalty) / (2 if glmnet else 1),
        df=(len(partial) or int(constant and not fe))
        + np.trace(np.linalg.pinv(gram + np.diag(l2[used]) / 2) @ gram),
    )  # fmt: skip


def kernel_weight(kernel, lag, bw):
    z, a = lag / bw, 6 * np.pi * lag / bw / 5
    return {
        "bartlett": (1 - z) * (z <= 1),
        "truncated": 1.0 * (z <= 1),
        "parzen": 1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * max(1 - z, 0) ** 3,
        "thann": (0.5 + 0.5 * np.cos(np.pi * z)) * (z <= 1),
        "thamm": (0.54 + 0.46 * np.cos(np.pi * z)) * (z <= 1),
        "qs": 3 * (np.sin(a) / a - np.cos(a)) / a**2,
        "daniell": np.sinc(z),
        "tent": 2 * (1 - np.cos(z)) / z**2,
    }[kernel]


def score_variances(
    frame, x, v, *, robust=False, cluster=(), bw=0, kernel="bartlett", center=False, nclust1=False
):
    n, u, b = len(v), x * v[:, None], 0.0

    def between(keys):
        totals = pd.DataFrame(u).groupby([frame[key].to_numpy() for key in keys]).sum().to_numpy()
        totals, count = totals - center * totals.mean(axis=0), len(totals)
        return (totals**2).sum(axis=0) / n * (count / (count - 1) if nclust1 else 1)

    if cluster:
        a = sum(between([key]) for key in cluster)
        b = -between(cluster) if len(cluster) == 2 else 0.0
    else:
        u = u - center * u.mean(axis=0)
        a = rms(u) ** 2 if robust else (rms(x) * rms(v)) ** 2
    ids, times = frame["id"].to_numpy(), frame["t"].to_numpy()
    for lag in range(1, np.ptp(times) + 1) if bw else ():
        i, j = np.nonzero((ids[:, None] == ids) & (times[:, None] - times == lag))
        products = u[i] * u[j] if robust else x[i] * x[j] * (v[i] @ v[j] / n)
        b = b + 2 * kernel_weight(kernel, lag, bw) * products.sum(axis=0) / n
    return np.where(a + b >= 0, a + b, np.where(a + b / 2 >= 0, a + b / 2, a))


def rlasso(
    frame, names=X, *, partial=(), notpen=(), fe=False, constant=True, weighted=False, sqrt=False,
    c=1.1, c0=None, gamma=None, lalt=False, lambda0=None, corrnumber=5, passes=2, lassopsi=False,
    maxabsx=False, tolzero=1e-4, **errors,
):  # fmt: skip
    names, n = [name for name in names if name not in (*partial, *notpen)], len(frame)
    root = np.sqrt(frame[["w"]].to_numpy() / frame["w"].mean()) if weighted else np.ones((n, 1))
    z = root * controls(
        frame, (*notpen, *partial), np.unique(frame["id"]) if fe else None, constant
    )
    raw = root * frame[[*names, "y"]].to_numpy(float)
    scales = rms(raw - z[:, len(notpen) :] @ ols(z[:, len(notpen) :], raw))
    values = raw - z @ ols(z, raw)
    x, y, p, cluster = values[:, :-1], values[:, -1], len(names), errors.get("cluster", ())
    d, robust = rms(x), errors.get("robust") or cluster
    gamma = gamma or 0.1 / np.log(min((frame[key].nunique() for key in cluster), default=n))
    bound = np.sqrt(2 * np.log(2 * p / gamma)) if lalt else norm.isf(gamma / (2 * p))
    top = x[:, np.argsort(-np.abs(y @ x) / d)[: 0 if maxabsx else corrnumber]]
    v, last = y - top @ ols(top, y), np.nan
    if sqrt:
        passes = max(passes, 2) if robust or errors.get("bw") else 1
    for m in range(1, passes + 1):
        sigma, slack = rms(v), c0 if c0 and m == 1 else c
        psi = np.sqrt(score_variances(frame, x, v, **errors)) / sigma
        if sqrt:
            psi = np.maximum(psi, d)
        if sqrt and m == 1 and not robust:
            psi, slack, sigma = d, c, np.nan
        elif sqrt and m == 1 and maxabsx:
            keys = frame[cluster[0]].to_numpy() if cluster else np.arange(n)
            psi, sigma = pd.DataFrame(np.abs(x)).groupby(keys).mean().max().to_numpy(), np.nan
        level = lambda0 or (1 if sqrt else 2) * slack * np.sqrt(n) * bound
        lambda_ = level if sqrt else level * sigma
        b = minimize_root(x, y, lambda_ * psi) if sqrt else minimize(x, y, lambda_ * psi, 0 * psi)
        b[np.abs(b) * scales[:-1] <= tolzero * scales[-1]] = 0.0
        post = np.zeros(p)
        post[b != 0] = ols(x[:, b != 0], y)
        if abs(sigma - last) <= 1e-4:
            break
        v, last = y - x @ (b if lassopsi else post), sigma

    def labelled(slopes):
        labels = [*names, *notpen, *partial, *["_cons"] * (constant and not fe)]
        every = np.append(slopes, ols(z, raw[:, -1] - raw[:, :-1] @ slopes))
        return pd.Series(every[: len(labels)], labels)

    error = rms(y - x @ b)
    return SimpleNamespace(
        beta=labelled(b), post=labelled(post), psi=pd.Series(psi, names), x=x, y=y,
        scalars={
            "lambda0": level, "lambda": lambda_, "slambda": lambda_ / (1 if sqrt else rms(y)),
            "npsiiter": m, "p": p, "s": np.count_nonzero(b), "gamma": gamma, "rmse": error,
            "rmseOLS": rms(y - x @ post), "r2": 1 - (error / scales[-1]) ** 2,
            "prmse" if sqrt else "pmse": error ** (2 - sqrt) + lambda_ / n * psi @ np.abs(b),
            "supscore": np.max(np.abs(y @ x) / np.sqrt(n * score_variances(frame, x, y, **errors))),
            "supscore_cv": c * norm.isf(0.05 / (2 * p)),
        },
    )  # fmt: skip
