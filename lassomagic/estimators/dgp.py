"""Data with known coefficients, after Ahrens, Hansen and Schaffer (2020) and Causal ML, ch. 3."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.errors import DataError
from lassomagic.solver.distributions import LINEAR, LOGIT, POISSON, Distribution

RELEVANT_INSTRUMENTS = 3
ENDOGENEITY = 0.6
# In y, of the controls that also drive d, and of those that do not. A link needs smaller ones.
CONFOUNDED_SLOPES = {LINEAR: (0.2, 1.0), LOGIT: (0.2, 0.5), POISSON: (0.05, 0.2)}
_UNIFORM = ("sparse", "dense", "sparsedense")
_LARGEST_LOG_COUNT = 30


@dataclass(frozen=True)
class Process:
    """A data-generating process.

    `s` is where the sparse coefficients end. Only a design with an `effect` has a treatment.
    """

    name: str
    n: int
    p: int
    s: int
    sigma: float = 1.0
    rho: float = 0.0
    heteroskedastic: bool = False
    effect: float | None = None
    distribution: Distribution = LINEAR
    instruments: int = 0

    @property
    def constant(self) -> float:
        return float(self.name in ("article", "alternating"))

    @property
    def has_random_slopes(self) -> bool:
        return self.name in ("dense", "sparsedense")

    def slopes(self, random: np.random.Generator) -> Floats:
        """Return the coefficients of x in y."""
        j: Floats = np.arange(1.0, self.p + 1)
        first: Floats = (j <= self.s).astype(float)
        match self.name:
            case "article":
                return first
            case "alternating":
                return np.where(j <= self.s, (-1) ** j, 0.0)
            case "decay":
                return first / j**2
            case "sparse":
                return 7 * first / j**2
            case "dense":
                return random.normal(0, 0.5, self.p)
            case "sparsedense":
                return 6.5 * first / j**2 + random.normal(0, 0.35, self.p)
        weak, strong = CONFOUNDED_SLOPES[self.distribution]
        return np.where(j <= self.s, weak, strong * (j <= 2 * self.s))

    def rows(self, slopes: Floats, count: int, random: np.random.Generator) -> Floats:
        """Draw that many rows. The columns are y, any d, the x, and any z."""
        x, driver = self._regressors(count, random)
        index, noise = self.constant + x @ slopes, random.standard_normal(count)
        columns = [x]
        if self.effect is not None:
            driver, z = random.standard_normal(count), random.normal(size=(count, self.instruments))
            d = x[:, : self.s].sum(axis=1) + z[:, :RELEVANT_INSTRUMENTS].sum(axis=1) + driver
            index, columns = index + self.effect * d, [d, x, z]
        if self.instruments:
            noise = ENDOGENEITY * driver + math.sqrt(1 - ENDOGENEITY**2) * noise
            # The spread must not follow a part of the noise itself, or its variance would grow.
            driver = z[:, 0]
        if self.heteroskedastic:
            noise = noise * np.sqrt((1 + driver**2) / 2)
        return np.column_stack([self._outcome(index, noise, random), *columns])

    def _regressors(self, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw x, and a standard normal variable that rises with x1."""
        from scipy.special import ndtr

        is_uniform = self.name in _UNIFORM
        # Normals with this correlation become uniforms with rho.
        rho = 2 * math.sin(math.pi * self.rho / 6) if is_uniform else self.rho
        normal = random.standard_normal((self.p, count))
        for j in range(1, self.p) if rho else ():
            normal[j] = rho * normal[j - 1] + math.sqrt(1 - rho**2) * normal[j]
        return (ndtr(normal) - 0.5 if is_uniform else normal).T, normal[0]

    def _outcome(self, index: Floats, noise: Floats, random: np.random.Generator) -> Floats:
        if self.distribution.is_linear:
            return index + self.sigma * noise
        if self.distribution is LOGIT:
            return (index > random.logistic(size=len(index))).astype(float)
        if index.max() > _LARGEST_LOG_COUNT:
            raise DataError("these counts are too large to draw; lower effect(), s() or rho()")
        return random.poisson(np.exp(index)).astype(float)


def replication_generator(root: int, number: int) -> np.random.Generator:
    """Return the random generator of one replication.

    Each replication has its own draws, whichever worker makes them and in whatever order.
    """
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(root, spawn_key=(number,))))
