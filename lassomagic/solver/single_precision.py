"""Newton's cheaper passes over a large block: changes and Hessians in single precision.

Half the bytes pass through the cache. The answers stay exact, as a change comes with the size of
its rounding, and a Hessian only sets the direction of a step.
"""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats

# Single precision's unit is 6e-8, and the errors in a long sum mostly cancel.
_ROUNDING = 2e-7
# Below this share of its diagonal, a pivot would have too few digits to tell collinearity by.
_SOUND_PIVOT = 1e-3
_BLOCK_ROWS = 2048


class SingleBlock:
    """A copy of a block, a row for each column of the data, divided by their scales."""

    def __init__(self, block: Floats, scales: Floats) -> None:
        self._scales, self._is_sound = scales, True
        self._values = np.empty(block.shape, dtype=np.float32)
        np.multiply(block, 1 / scales[:, None], out=self._values, casting="same_kind")

    def rounding(self, step: Floats) -> float:
        """Return the root mean square of the error in that step's index, estimated from above."""
        return _ROUNDING * float(np.linalg.norm(step * self._scales))

    def index(self, step: Floats) -> Floats:
        return np.asarray((step * self._scales).astype(np.float32) @ self._values)

    def gradient(self, scores: Floats) -> Floats:
        size = float(np.abs(scores).max()) or 1.0
        products = self._values @ (scores / size).astype(np.float32)
        return np.asarray(products * (self._scales * size))

    def hessian(self, curvature: Floats) -> Floats | None:
        """Return the Hessian, or None from the time that one is too near singular."""
        if not self._is_sound:
            return None
        size, width = float(curvature.max()), len(self._scales)
        roots, total = np.sqrt(curvature / size).astype(np.float32), np.zeros((width, width))
        # Subnormal products are slow, and add nothing.
        roots[roots < 1e-8] = 0
        for start in range(0, len(roots), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            part = self._values[:, rows] * roots[rows]
            total += part @ part.T
        try:
            pivots = np.linalg.cholesky(total).diagonal() ** 2
            self._is_sound = bool((pivots > _SOUND_PIVOT * total.diagonal()).all())
        except np.linalg.LinAlgError:
            self._is_sound = False
        return total * np.outer(self._scales * size, self._scales) if self._is_sound else None
