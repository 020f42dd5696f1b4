"""What a report holds, apart from any format. Templates see these names."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lassomagic.errors import EstimationError
from lassomagic.families import presenter_of
from lassomagic.output.blocks import Block, Cell, Column, Number, Row, Style, Table, Text, whole
from lassomagic.output.prose import Piece
from lassomagic.output.references import Reference
from lassomagic.output.views.store import comparison_table, side_by_side
from lassomagic.report.provenance import versions
from lassomagic.report.script import script_of
from lassomagic.results.estimates import Estimates
from lassomagic.results.summary import Summary
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import listed

_MOST_VARIABLES = 100
# Characters that fit across a page, for the columns of models; and what lies between two columns.
_MODELS_WIDTH, _COLUMN_GAP = 70, 3


class SampleSection(NamedTuple):
    models: Sequence[str]
    description: str
    table: Table


@dataclass(frozen=True)
class ModelSection:
    name: str
    heading: str
    commands: Sequence[str]
    methods: Sequence[Sequence[Piece]]
    references: set[Reference]
    blocks: Sequence[Block]
    facts: Mapping[str, str]
    e: Mapping[str, Any]


def variables_of(
    models: Mapping[str, Estimates],
    options: Mapping[str, Mapping[str, str]],
    style: Style,
    runtime: Runtime,
) -> dict[str, Any]:
    sections = [
        _model_section(name, estimates, options.get(name, {}), runtime)
        for name, estimates in models.items()
    ]
    return {
        "samples": _samples(models),
        "models": sections,
        "comparison": _comparison(models, style, runtime),
        "versions": versions(),
        "script": script_of(models).strip("\n"),
        "references": sorted({each for section in sections for each in section.references}),
    }


def main_tables(models: Mapping[str, Estimates], style: Style, runtime: Runtime) -> list[Table]:
    """Return the models side by side, or the coefficients of the only one."""
    if len(models) > 1:
        return _side_by_side({n: each.summary(runtime) for n, each in models.items()}, style)
    (estimates,) = models.values()
    presenter = presenter_of(fit := estimates.chosen_fit(runtime))
    if presenter.coefficient_table:
        return [presenter.coefficient_table(fit)]
    return [block for block in presenter.view(fit) if isinstance(block, Table)][:1]


def _model_section(
    name: str, estimates: Estimates, options: Mapping[str, str], runtime: Runtime
) -> ModelSection:
    origin, presenter = estimates.origin, presenter_of(estimates)
    methods, in_report = presenter.methods(estimates), presenter.report_blocks
    blocks = in_report(estimates, runtime) if in_report else presenter.view(estimates)
    headings = [block for block in blocks if isinstance(block, Text) and block.kind == "heading"]
    return ModelSection(
        name,
        heading=headings[0].text if headings else estimates.command,
        commands=[step.typed for step in origin.steps],
        methods=methods.paragraphs,
        references=methods.references,
        blocks=list(_without_repeats(blocks, headings[:1], origin.sample.describe())),
        facts={
            **({} if origin.sample.counts else {"Data digest (SHA-256)": origin.record.digest}),
            "Random state before the fit": origin.fitting.random_state,
            **options,
        },
        e=estimates.e,
    )


def _without_repeats(blocks: Sequence[Block], used: Sequence[Text], sample: str) -> Iterator[Block]:
    """Leaves out hints, and what the section's title and the section on the data say already."""
    for block in blocks:
        if not isinstance(block, Text):
            yield block
        elif block.kind != "hint" and block not in used and block.text != sample:
            yield replace(block, text=block.text.removeprefix(f"{sample} "))


def _samples(models: Mapping[str, Estimates]) -> list[SampleSection]:
    """Return the report's sections on the data.

    Models with the same values in the same rows share a section.
    """
    groups: dict[tuple[str, str, bytes], list[str]] = {}
    for name, estimates in models.items():
        sample, record = estimates.origin.sample, estimates.origin.record
        key = (record.digest, sample.describe(), sample.mask.tobytes())
        groups.setdefault(key, []).append(name)
    sections = []
    for (_, description, _), names in groups.items():
        caption = "Summary statistics" + (f" for {listed(names)}" if len(groups) > 1 else "")
        sections.append(SampleSection(names, description, _statistics(models[names[0]], caption)))
    return sections


def _statistics(estimates: Estimates, caption: str) -> Table:
    rows = [
        Row((v.name, v.label, whole(v.count), *map(_statistic, (v.mean, v.sd, v.low, v.high))))
        for v in estimates.origin.record.variables
    ]
    columns = [Column("Variable", "name"), Column("Label", "label")]
    columns += map(Column, ("N", "Mean", "Std. dev.", "Min", "Max"))
    note = "Over the rows of the estimation sample"
    note += ", without weights." if estimates.origin.weights is not None else "."
    if estimates.origin.sample.counts:
        note = "None are taken of a Dask DataFrame."
    table = Table(caption, columns, rows, [note]).without_empty_columns()
    return table.folded(_MOST_VARIABLES) or table


def _statistic(value: float) -> Cell:
    if math.isnan(value):
        return ""
    return whole(value) if float(value).is_integer() else Number(value, significant=5)


def _comparison(models: Mapping[str, Estimates], style: Style, runtime: Runtime) -> list[Table]:
    summaries: dict[str, Summary] = {}
    for name, estimates in models.items() if len(models) > 1 else ():
        # A test fits no model, and so has no column.
        with suppress(EstimationError):
            summaries[name] = estimates.summary(runtime)
    return _side_by_side(summaries, style) if len(summaries) > 1 else []


def _side_by_side(summaries: Mapping[str, Summary], style: Style) -> list[Table]:
    """As many tables as it takes for each to fit the width of a page."""
    columns = {name: _table_of({name: each}) for name, each in summaries.items()}
    widest = max(
        len(text)
        for name, table in columns.items()
        for text in (name, *(row.texts(style)[-1] for row in table.rows))
    )
    names = list(summaries)
    count = math.ceil(len(names) / max(_MODELS_WIDTH // (widest + _COLUMN_GAP), 2))
    size = math.ceil(len(names) / count)
    tables = [
        _table_of({name: summaries[name] for name in names[at : at + size]})
        for at in range(0, len(names), size)
    ]
    if len(tables) == 1:
        return tables
    return [
        replace(table, caption=f"{table.caption}, part {number} of {len(tables)}")
        for number, table in enumerate(tables, start=1)
    ]


def _table_of(summaries: Mapping[str, Summary]) -> Table:
    table = comparison_table(summaries, side_by_side(summaries))
    return replace(table, notes=[*table.notes, "A blank means that the model lacks the term."])
