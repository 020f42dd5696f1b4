"""The rows that a command uses."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lassomagic.arrays import Floats
from lassomagic.data.products import Product
from lassomagic.data.sample import Sample, SampleBuilder
from lassomagic.errors import DataError
from lassomagic.modeling.context import Context
from lassomagic.syntax.command import Command


def find_sample(
    context: Context,
    command: Command,
    products: Sequence[Product],
    needed: Sequence[str],
    narrow: Callable[[SampleBuilder], None] | None = None,
) -> tuple[Sample, Floats | None]:
    """Return the sample, and the weights of its rows."""
    builder, weights = narrowed(context, command, products, needed, narrow)
    return builder.finish(), None if weights is None else weights[builder.mask]


def narrowed(
    context: Context,
    command: Command,
    products: Sequence[Product],
    needed: Sequence[str],
    narrow: Callable[[SampleBuilder], None] | None = None,
) -> tuple[SampleBuilder, Floats | None]:
    """Return the rows that are left, which may be none, and the weights of all rows."""
    dataset = context.dataset(command)
    builder = SampleBuilder(dataset)
    qualifiers = [
        word for word, given in (("if", command.condition), ("in", command.rows)) if given
    ]
    if qualifiers:
        builder.keep(context.chosen_rows(command, dataset), f"by {' and '.join(qualifiers)}")
    builder.keep_complete(products, needed)
    weights = None
    if command.weight is not None:
        weights = context.evaluator(dataset).numbers(command.weight.expression)
        builder.keep(np.isfinite(weights) & (weights != 0), "with a missing or zero weight")
    if narrow:
        narrow(builder)
    if command.weight is not None and weights is not None:
        if (weights[builder.mask] < 0).any():
            raise DataError("weights cannot be negative", command.weight.place)
        if command.weight.kind == "fweight" and (weights[builder.mask] % 1).any():
            raise DataError("fweights are whole numbers; try iweights", command.weight.place)
    return builder, weights
