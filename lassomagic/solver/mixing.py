"""Anderson's (1965) mixing of the steps that one old Hessian gives, while no sign changes."""

from __future__ import annotations

import numpy as np

from lassomagic.arrays import Floats

_DEPTH = 8
# A change that earlier ones explain but for this share would only add rounding.
_NEW_SHARE = 1e-6


class Mixer:
    """Keeps the changes in the moves orthonormal, and the changes in the targets to match."""

    def __init__(self, scales: Floats) -> None:
        self._scales, self._count = scales, 0
        self._moves, self._targets = np.empty((2, _DEPTH, len(scales)))
        self._last: tuple[Floats, Floats, bytes] | None = None

    def mix(self, start: Floats, target: Floats, *, is_fresh: bool) -> Floats | None:
        """Return a better target, if the earlier steps give one."""
        move, signs, last = (target - start) * self._scales, _signs(target), self._last
        self._last, count = (move, target, signs), self._count % _DEPTH
        self._count = 0
        if is_fresh or last is None or last[2] != signs:
            return None
        change = move - last[0]
        known = self._moves[:count] @ change
        new = change - known @ self._moves[:count]
        size = float(new @ new) ** 0.5
        if not size > _NEW_SHARE * float(change @ change) ** 0.5:
            return None
        self._moves[count] = new / size
        self._targets[count] = (target - last[1] - known @ self._targets[:count]) / size
        self._count = count = count + 1
        mixed: Floats = target - (self._moves[:count] @ move) @ self._targets[:count]
        return mixed if _signs(mixed) == signs else None


def _signs(values: Floats) -> bytes:
    return (values > 0).tobytes() + (values < 0).tobytes()
