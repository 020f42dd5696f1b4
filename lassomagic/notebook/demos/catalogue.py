"""The demos by name. Listing them imports none."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from lassomagic.errors import CommandError, Place, suggestion
from lassomagic.output.blocks import Block, Column, Row, Table, Text
from lassomagic.syntax.command import Syntax
from lassomagic.wording import listed

if TYPE_CHECKING:
    from lassomagic.notebook.demos.demo import Demo

# Each name is that of a module here, which has a DEMO.
SUMMARIES = {
    "geometry": "Why the lasso sets coefficients to zero and ridge does not",
    "shrinkage": "Soft-thresholding beside ridge shrinkage",
    "biasvariance": "Bias and variance against lambda, for sparse and dense signals",
    "kfold": "The rows that train and validate in K-fold cross-validation",
    "rolling": "The periods that train and validate in rolling cross-validation",
    "descent": "Coordinate descent, step by step",
}
LASSODEMO = Syntax(
    "lassodemo",
    "Show a picture with sliders that teaches one idea, or list them all.",
    ("lassodemo [name]",),
    remarks=(
        f"The demos are {listed(list(SUMMARIES))}. They need no data, and leave the estimates and "
        "the random stream alone. Where widgets cannot run, a still picture remains."
    ),
    examples=("lassodemo", "lassodemo geometry"),
)


def listing() -> list[Block]:
    columns = [Column("Name", "name"), Column("Shows", "prose")]
    return [
        Table("Demos", columns, list(map(Row, SUMMARIES.items())), foldable=False),
        Text("To open one, type: %lassodemo geometry", "hint"),
    ]


def demo_named(name: str, place: Place | None = None) -> Demo:
    if name not in SUMMARIES:
        advice = suggestion(name, SUMMARIES) or f"; choose {listed(list(SUMMARIES), 'or')}"
        raise CommandError(f"there is no demo {name}{advice}", place)
    demo: Demo = importlib.import_module(f"{__package__}.{name}").DEMO
    return demo
