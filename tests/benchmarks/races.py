"""The rows in which we run against the peers."""

import math
from dataclasses import dataclass, replace
from functools import partial

from tests.benchmarks import ours
from tests.benchmarks.peers import Timing
from tests.benchmarks.problem import Problem
from tests.benchmarks.timing import cpu_time, peak_bytes, wall_time

MOST_ERROR, MOST_MEMORY = 1e-8, 1.2
# Times faster than the fastest peer.
TARGETS = {
    "path article100": 3,
    "path article220": 3,
    "path square": 1.3,
    "path tall": 1.3,
    "path wide": 2,
    "cv article100": 10,
    "cv article220": 6,
    "cv square": 6,
    "cv tall": 20,
    "cv wide": 2,
    "path elastic-net": 1,
    "path logit": 1.5,
    "path poisson": 1,
    "path cox": 1,
    "path wage": 1,
}


@dataclass(frozen=True)
class Race:
    """`memory` is our peak above the frame, as a multiple of the design matrix."""

    name: str
    shape: tuple[int, int]
    seconds: float
    two_threads: float
    error: float
    memory: float
    peers: dict[str, Timing]

    @property
    def fastest(self) -> str:
        """Among those that finished the path, if any did."""
        peers = self.peers
        return min(peers, key=lambda peer: (math.isinf(peers[peer].error), peers[peer].seconds))

    @property
    def ratio(self) -> float:
        return self.peers[self.fastest].seconds / self.seconds

    @property
    def is_met(self) -> bool:
        return self.ratio >= TARGETS[self.name] and self.error <= MOST_ERROR


def best_of(rounds: list[Race]) -> Race:
    """Each side's lowest median, since a shared machine is slower at some times than at others."""
    return replace(
        rounds[0],
        seconds=min(each.seconds for each in rounds),
        two_threads=min(each.two_threads for each in rounds),
        peers={peer: min(each.peers[peer] for each in rounds) for peer in rounds[0].peers},
    )


def race(task: str, problem: Problem, peers: dict[str, Timing], repeats: int) -> Race:
    error = problem.error(ours.fits(task, problem))  # This also warms up.
    run = partial(ours.run, problem.frame, ours.command_for(task, problem.workload))
    return Race(
        f"{task} {problem.workload.name}",
        problem.x.shape,
        cpu_time(run, repeats),
        wall_time(run, repeats, threads=2),
        error,
        peak_bytes(run) / problem.x.nbytes,
        peers,
    )
