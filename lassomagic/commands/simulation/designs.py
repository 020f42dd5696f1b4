"""The named designs, their options, and their draws as frames."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from lassomagic.arrays import Floats
from lassomagic.errors import CommandError, DataError, suggestion
from lassomagic.estimators.dgp import Process
from lassomagic.limits import MAX_TERMS
from lassomagic.solver.distributions import DISTRIBUTIONS
from lassomagic.syntax.command import Command
from lassomagic.syntax.options import Option
from lassomagic.syntax.values import SEED, Number, whole_number
from lassomagic.wording import listed

OUTCOME, TREATMENT = "y", "d"
_MOST_VALUES = 200_000_000
_LINKED_ROWS, _LINKED_EFFECT = 500, 0.25

DESIGNS = {
    process.name: (process, description)
    for process, description in (
        (
            Process("article", 200, 100, 20, rho=0.9),
            "The first s coefficients are 1 (lassopack article, section 8)",
        ),
        (
            Process("alternating", 200, 100, 20, rho=0.9),
            "The first s coefficients are -1, 1, -1, ... (lassopack article, appendix K)",
        ),
        (Process("decay", 300, 1000, 1000), "Coefficient j is 1/j^2 (Causal ML, Example 3.1.1)"),
        (Process("sparse", 100, 400, 400), "Coefficient j is 7/j^2 (Causal ML, Example 3.3.1)"),
        (
            Process("dense", 100, 400, 400),
            "Coefficients are N(0, 0.5^2) (Causal ML, Example 3.3.1)",
        ),
        (
            Process("sparsedense", 100, 400, 400),
            "Coefficient j is 6.5/j^2 + N(0, 0.35^2) (Causal ML, Example 3.3.1)",
        ),
        (
            Process("confounded", 200, 100, 5, effect=0.5),
            "The first s controls drive a treatment d strongly and y weakly; the next s drive y",
        ),
    )
}

DESIGN_OPTIONS = (
    Option("n", "the number of rows", whole_number(2)),
    Option("p", "the number of regressors x1, x2, ...", whole_number(1, MAX_TERMS)),
    Option("s", "how many regressors have the design's sparse coefficients", whole_number(0)),
    Option("sigma", "the standard deviation of the noise", Number(0, 1e6)),
    Option("rho", "the correlation of neighbouring regressors", Number(-1, 1, strict=True)),
    Option("HETeroskedastic", "noise whose variance differs by row, and is sigma^2 on average"),
    Option("effect", "confounded: the true coefficient of d", Number(-1e6, 1e6)),
    Option("logit", "confounded: a binary outcome"),
    Option("poisson", "confounded: a count outcome"),
    Option(
        "INSTruments",
        "confounded: make d endogenous, with so many instruments z1, z2, ..., of which 3 matter",
        whole_number(1, MAX_TERMS),
    ),
    Option("seed", "start the random stream from this seed", SEED, aliases=("rseed",)),
)


def process_of(command: Command) -> Process:
    options, process = command.options, _named(command)
    if process.effect is None:
        options.refuse(
            ["effect", "logit", "poisson", "instruments"], "is for the design confounded"
        )
    if process.name == "dense":
        options.refuse(["s"], "does not apply to dense, which has no sparse part")
    if distribution := options.one_of("logit", "poisson"):
        options.refuse(
            ["sigma", "heteroskedastic", "instruments"], f"does not go with {distribution}"
        )
        process = replace(
            process, distribution=DISTRIBUTIONS[distribution], n=_LINKED_ROWS, effect=_LINKED_EFFECT
        )
    n, p, s, instruments = (
        options.integer(name) if name in options else getattr(process, name)
        for name in ("n", "p", "s", "instruments")
    )
    if "s" not in options:
        s = p if process.s == process.p else min(s, p)
    elif s > p:
        raise CommandError(f"s() cannot exceed the {p:,} regressors; raise p()", options.place("s"))
    sigma, rho, effect = (
        options.number(name) if name in options else getattr(process, name)
        for name in ("sigma", "rho", "effect")
    )
    is_uneven = "heteroskedastic" in options
    check_size(n, p + instruments)
    return Process(
        process.name, n, p, s, sigma, rho, is_uneven, effect, process.distribution, instruments
    )


def _named(command: Command) -> Process:
    body = command.body
    place, name = body.place, body.take_text()
    if name not in DESIGNS:
        problem = f"{name} is not a design" if name else f"{command.name} needs a design"
        hint = suggestion(name, DESIGNS) or f"; there are {listed(list(DESIGNS))}"
        raise CommandError(problem + hint, place)
    return DESIGNS[name][0]


def check_size(rows: int, columns: int) -> None:
    if rows * columns > _MOST_VALUES:
        raise DataError(f"{rows:,} rows of {columns:,} variables are too many; draw fewer")


def truth_of(process: Process, slopes: Floats) -> dict[str, float]:
    """Return the coefficient in y of every other variable, in the frame's order."""
    truth = {} if process.effect is None else {TREATMENT: process.effect}
    truth |= {f"x{j}": slope for j, slope in enumerate(slopes.tolist(), 1)}
    return truth | {f"z{j + 1}": 0.0 for j in range(process.instruments)}


def frame_of(rows: Floats, truth: dict[str, float]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[OUTCOME, *truth])
