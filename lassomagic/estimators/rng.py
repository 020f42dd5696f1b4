"""Stata's stream of uniform random numbers: the 64-bit Mersenne Twister, MT19937-64."""

from __future__ import annotations

import copy
import re

import numpy as np
from numpy.typing import NDArray

from lassomagic.arrays import Floats

DEFAULT_SEED = 123456789

_WORDS, _MIDDLE = 312, 156
_TWIST, _UPPER = np.uint64(0xB5026F5AA96619E9), np.uint64(0xFFFFFFFF80000000)
_STATE = re.compile(r"mt64-([0-9]{1,10})-([0-9]{1,10})")


class RandomStream:
    """Its `state` names the seed and the number of draws made since."""

    def __init__(self, seed: int = DEFAULT_SEED) -> None:
        self._seed, self._drawn = seed, 0
        # The block that holds the last draw. It is replaced, never changed, so copies can share it.
        self._block: NDArray[np.uint64] | None = None
        self._blocks_made = 0

    @property
    def state(self) -> str:
        return f"mt64-{self._seed}-{self._drawn}"

    @classmethod
    def from_state(cls, state: str) -> RandomStream | None:
        if not (match := _STATE.fullmatch(state)):
            return None
        stream = cls(int(match[1]))
        stream._drawn = int(match[2])
        return stream

    def copy(self) -> RandomStream:
        return copy.copy(self)

    def key(self) -> int:
        """Return one draw as a whole number, from which a simulation or hashed folds follow."""
        return int(self.uniforms(1)[0] * 2**53)

    def uniforms(self, count: int) -> Floats:
        if count == 0:
            return np.empty(0)
        first, offset = divmod(self._drawn, _WORDS)
        self._drawn += count
        blocks = [self._block_number(at) for at in range(first, (self._drawn - 1) // _WORDS + 1)]
        words = _temper(np.concatenate(blocks)[offset : offset + count])
        return ((words >> np.uint64(11)) + 0.5) / 2.0**53

    def generator(self) -> np.random.Generator:
        """Return a fast generator, seeded by one draw, for draws that need not match Stata's."""
        return np.random.Generator(np.random.SFC64(int(self.uniforms(1)[0] * 2**53)))

    def _block_number(self, number: int) -> NDArray[np.uint64]:
        block = _initial_block(self._seed) if self._block is None else self._block
        while self._blocks_made <= number:
            block = self._block = _next_block(block)
            self._blocks_made += 1
        return block


def _initial_block(seed: int) -> NDArray[np.uint64]:
    words = [seed]
    for position in range(1, _WORDS):
        words.append((6364136223846793005 * (words[-1] ^ (words[-1] >> 62)) + position) % 2**64)
    return np.array(words, dtype=np.uint64)


def _next_block(old: NDArray[np.uint64]) -> NDArray[np.uint64]:
    # Each word depends on one _MIDDLE places back, so a half block can be made at once.
    words = np.concatenate([old, old])
    for start in (0, _MIDDLE):
        here, after = words[start : start + _MIDDLE], words[start + 1 : start + _MIDDLE + 1]
        joined = (here & _UPPER) | (after & ~_UPPER)
        twisted = (joined >> np.uint64(1)) ^ ((joined & np.uint64(1)) * _TWIST)
        behind = words[start + _MIDDLE : start + _WORDS]
        words[start + _WORDS : start + _WORDS + _MIDDLE] = behind ^ twisted
    return words[_WORDS:]


def _temper(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    words ^= (words >> np.uint64(29)) & np.uint64(0x5555555555555555)
    words ^= (words << np.uint64(17)) & np.uint64(0x71D67FFFEDA60000)
    words ^= (words << np.uint64(37)) & np.uint64(0xFFF7EEE000000000)
    words ^= words >> np.uint64(43)
    return words
