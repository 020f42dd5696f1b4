"""Least squares in rational arithmetic, and designs that defeat second moments."""

from fractions import Fraction

import numpy as np
import pandas as pd


def exact_least_squares(columns, y):
    """The slopes, then the constant, and the residual sum of squares, with no rounding at all."""
    x = [[Fraction(value) for value in column] for column in columns] + [[Fraction(1)] * len(y)]
    y = [Fraction(value) for value in y]
    rows = [[sum(a * b for a, b in zip(u, v, strict=True)) for v in (*x, y)] for u in x]
    products = [row[-1] for row in rows]
    for at in range(len(rows)):
        pivot = rows[at] = [value / rows[at][at] for value in rows[at]]
        for other, row in enumerate(rows):
            if other != at:
                rows[other] = [a - row[at] * b for a, b in zip(row, pivot, strict=True)]
    b = [row[-1] for row in rows]
    rss = sum(v * v for v in y) - sum(c * p for c, p in zip(b, products, strict=True))
    return np.array([float(value) for value in b]), float(rss)


def powers(name, degree):
    return "##".join([f"c.{name}"] * degree)


def longley_like():
    """Six trending series over 16 years, one of them the year itself."""
    random, t = np.random.default_rng(1), np.arange(16)
    levels, growth = [83, 234_000, 2_300, 1_600, 107_000], [2, 21_000, 130, 60, 1_400]
    columns = {
        f"x{at}": np.round(level + slope * (t + random.normal(size=16) * 0.03), 2)
        for at, (level, slope) in enumerate(zip(levels, growth, strict=True))
    }
    y = np.round(60_000 + 700 * t + 300 * random.normal(size=16))
    return pd.DataFrame({"y": y, **columns, "x5": 1947.0 + t})


def wampler_like():
    """A polynomial of degree 5 on 50 to 70, with every coefficient 1, and noise."""
    x = np.arange(50.0, 71)
    frame = pd.DataFrame({f"x{k}": x**k for k in range(1, 6)})
    noise = np.round(np.random.default_rng(2).normal(size=21) * 2000)
    return frame.assign(y=1 + frame.sum(axis=1) + noise)


def filip_like():
    """A polynomial of degree 10 on -9 to -3."""
    random = np.random.default_rng(3)
    x = random.uniform(-9, -3, 82)
    frame = pd.DataFrame({f"x{k}": x**k for k in range(1, 11)})
    return frame.assign(y=0.85 + 0.07 * np.tanh(2 * (x + 6)) + 0.003 * random.normal(size=82))


def trend_frame(degree=4, n=400):
    """A polynomial in the year drives every outcome, and d. c is the same year about 0."""
    random = np.random.default_rng(0)
    year = random.integers(1990, 2021, n).astype(float)
    frame = pd.DataFrame(random.normal(size=(n, 4)), columns=["z1", "z2", "z3", "iv"])
    trend = ((year - 2005) / 10) ** degree
    d = trend / 3 + frame.iv + 0.5 * frame.z1 + random.normal(size=n)
    index = 0.3 * trend - 0.5 + 0.3 * d + 0.6 * frame.z2
    return frame.assign(
        year=year,
        c=year - 2005,
        d=d,
        y=trend + frame.z2 + random.normal(size=n),
        binary=(index > random.logistic(size=n)) * 1,
        count=random.poisson(np.exp(index / 2)),
        time=random.exponential(np.exp(-index)),
        fold=np.arange(n) % 5 + 1,
        firm=np.arange(n) // 10,
        w=random.uniform(0.5, 2, n),
    )
