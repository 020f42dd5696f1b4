"""Coverage with clusters, fixed effects and weights, which montecarlo's designs do not have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from lassomagic import Session

EFFECT = 0.5


@dataclass(frozen=True)
class Grouped:
    """`confounded`, in which the rows of a cluster share a shock in every variable.

    With two cluster variables the clusters form a grid. Panels of `periods` rows have effects that
    enter both d and y, and lie within the clusters of g if `nested`. The noise of y has variance
    1/w under analytic `weights`, and is independent of w under sampling weights.
    """

    clusters: tuple[int, ...] = ()
    periods: int = 0
    nested: bool = False
    weights: str = ""
    instruments: int = 0
    rows: int = 1000
    controls: int = 50

    def draw(self, rng):
        row = np.arange(self.rows)
        groups = dict(zip("gh", self._clusters(rng), strict=False))

        def normal(width):
            parts = [rng.normal(size=(g.max() + 1, width))[g] for g in (row, *groups.values())]
            return sum(parts) / np.sqrt(len(parts))

        x, (v, noise), w = normal(self.controls), normal(2).T, rng.uniform(0.2, 5, self.rows)
        panel = row // max(self.periods, 1)
        effects = rng.normal(size=self.rows)[panel] if self.periods else 0.0
        z = normal(self.instruments)
        if self.instruments:
            noise = 0.6 * v + 0.8 * noise
        if self.weights == "analytic":
            noise = noise / np.sqrt(w)
        d = x[:, :5].sum(axis=1) + z[:, :3].sum(axis=1) + effects + v
        y = EFFECT * d + 0.2 * x[:, :5].sum(axis=1) + x[:, 5:10].sum(axis=1) + effects + noise
        terms = pd.DataFrame(x).add_prefix("x"), pd.DataFrame(z).add_prefix("z")
        rest = pd.DataFrame({"y": y, "d": d, "w": w, "id": panel, **groups})
        return pd.concat([rest, *terms], axis=1)

    def _clusters(self, rng):
        row = np.arange(self.rows)
        numbers = [row * count // self.rows for count in self.clusters[:1]]
        numbers += [row % count for count in self.clusters[1:]]
        if self.periods and not self.nested:
            order = rng.permutation(self.rows)
            return [each[order] for each in numbers]
        return numbers


PDS, IV, CONTROLS = "pdslasso y d (x*)", "ivlasso y (x*) (d = z*)", "y d, controls(x*)"
# With the true controls there is no selection, so a miss is due to the variance alone.
ORACLE = "pdslasso y d (x0-x9), partial(x0-x9)"
STUDIES = {
    "100 clusters": (
        Grouped((100,)),
        [
            f"{PDS}, cluster(g)",
            f"{PDS} [pw=w], cluster(g)",
            *(f"{method}regress {CONTROLS} vce(cluster g)" for method in ("ds", "po")),
            f"{ORACLE} cluster(g)",
        ],
    ),
    "20 clusters": (
        Grouped((20,)),
        [f"{PDS}, cluster(g)", f"dsregress {CONTROLS} vce(cluster g)", f"{ORACLE} cluster(g)"],
    ),
    "100 clusters, 20 instruments": (Grouped((100,), instruments=20), [f"{IV}, cluster(g)"]),
    "40 by 25 clusters": (
        Grouped((40, 25)),
        [
            f"{PDS}, cluster(g h)",
            f"{PDS}, robust olsoptions(cluster(g h))",
            f"{ORACLE} cluster(g h)",
        ],
    ),
    "10 by 10 clusters": (
        Grouped((10, 10)),
        [
            f"{PDS}, cluster(g h)",
            f"{PDS}, robust olsoptions(cluster(g h))",
            f"{ORACLE} cluster(g h)",
        ],
    ),
    "Panels": (Grouped(periods=2), [f"{PDS}, fe", f"{PDS}, fe robust", f"{PDS}, fe cluster(id)"]),
    "Panels within 100 clusters": (Grouped((100,), 2, nested=True), [f"{PDS}, fe cluster(g)"]),
    "Panels across 100 clusters": (
        Grouped((100,), 2),
        [f"{PDS}, fe cluster(g)", f"{PDS} [pw=w], fe cluster(g)", f"{ORACLE} fe cluster(g)"],
    ),
    "Panels across 40 by 25 clusters": (
        Grouped((40, 25), 2),
        [f"{PDS}, fe cluster(g h)", f"{ORACLE} fe cluster(g h)"],
    ),
    "Analytic weights": (Grouped(weights="analytic"), [f"{PDS} [aw=w]"]),
    "Sampling weights": (Grouped(weights="sampling"), [f"{PDS} [pw=w]"]),
}


def grouped_study(design, commands, replications):
    """A row for each command, over the fits that gave a standard error."""
    rng, found = np.random.default_rng(1), []
    for _ in range(replications):
        session = Session(design.draw(rng))
        session.run("xtset id")
        for command in commands:
            e = session.run(command).e
            found.append((command, e["b"]["d"] - EFFECT, e["se"]["d"]))
    fits = pd.DataFrame(found, columns=["command", "miss", "se"]).dropna()
    fits["covers"] = fits.miss.abs() <= stats.norm.isf(0.025) * fits.se
    return fits.groupby("command", sort=False).agg(
        bias=("miss", "mean"),
        sd=("miss", "std"),
        se=("se", "mean"),
        coverage=("covers", "mean"),
        reps=("miss", "size"),
    )
