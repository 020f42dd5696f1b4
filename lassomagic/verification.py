"""Runs a replication package again, in memory, and compares every stored number."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lassomagic.commands.registry import BY_WORD, REPLICABLE
from lassomagic.data.dataset import Dataset
from lassomagic.data.frames import UNNAMED, FrameChoice
from lassomagic.data.portable import TYPES_SUFFIX, columns_in, conformed, read_typed_csv
from lassomagic.data.readers import read_file
from lassomagic.data.record import digest_of
from lassomagic.errors import DataError, LassoMagicError
from lassomagic.interpreter import Interpreter
from lassomagic.modeling.state import State
from lassomagic.output.blocks import Block, Cell, Column, Number, Row, Table, Text
from lassomagic.report.package import FORMAT, RESULTS, SCRIPT, results_of
from lassomagic.report.provenance import versions
from lassomagic.syntax.script import split_script
from lassomagic.syntax.tokens import tokenize
from lassomagic.wording import counted, listed

RELATIVE, OF_LARGEST, ABSOLUTE = 1e-7, 1e-10, 1e-14
_TOLERANCE = f"a relative tolerance of {RELATIVE:g}"
_LONGEST_TEXT = 24


@dataclass(frozen=True)
class Verdict:
    agrees: bool
    blocks: list[Block]


@dataclass(frozen=True)
class _Package:
    """The contents of a replication package.

    `results` holds, by model and name, either text or numbers by their labels.
    """

    script: str
    results: dict[str, dict[str, str | pd.Series[Any]]]
    digests: dict[str, dict[str, str]]
    versions: dict[str, str]
    members: Mapping[str, bytes]


def verify(path: Path, data: Sequence[Path] = ()) -> Verdict:
    """Verify a zip file, or the folder that it was unzipped to.

    `data` stand in for the package's own files, which a `nodata` package lacks.
    """
    if path.is_dir():
        path = path.resolve()
    package = _read(path)
    frames = _frames(package, data)
    changed = [
        f"{name} in {file}"
        for file, frame in frames.items()
        for name in _changed(package, file, frame)
    ]
    try:
        interpreter = _run(package.script, frames)
    except _RefusedError:
        raise
    except LassoMagicError as error:
        failure = Text(f"{path.name} does not replicate: {SCRIPT}, {error}", "code")
        return Verdict(False, [failure, _cause(package, changed)])
    rows = list(_differences(package, interpreter))
    count = sum(
        len(v)
        for model in package.results.values()
        for v in model.values()
        if not isinstance(v, str)
    )
    if not rows and not changed:
        models = counted(len(package.results), "model")
        text = f"the data match their digests, and all {count:,} stored numbers of {models} agree"
        return Verdict(True, [Text(f"{path.name} replicates: {text} within {_TOLERANCE}.")])
    columns = [Column(name, "name") for name in ("Model", "Result", "Worst at")]
    columns += map(Column, ("Stored", "Now", "Differing"))
    heading = f"{counted(len(rows), 'result')} beyond {_TOLERANCE}" if rows else "its data differ"
    table = [Table("Differences", columns, rows)] if rows else []
    return Verdict(
        False,
        [
            Text(f"{path.name} does not replicate: {heading}.", "heading"),
            *table,
            _cause(package, changed),
        ],
    )


class _RefusedError(DataError):
    """The script holds a command that no package of ours does."""


def _read(path: Path) -> _Package:
    if path.is_dir():
        manifest, members = FORMAT.read_folder(path, (SCRIPT, RESULTS, "data/*.csv", "data/*.json"))
    else:
        manifest, members = FORMAT.unpack(path)
    try:
        package = _Package(
            members[SCRIPT].decode(),
            {model: _flat(stored) for model, stored in json.loads(members[RESULTS]).items()},
            {file: dict(digests) for file, digests in manifest["data"].items()},
            dict(manifest["versions"]),
            members,
        )
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError, OverflowError):
        raise FORMAT.damaged(path) from None
    has_types = all(file + TYPES_SUFFIX in members for file in package.digests)
    if not (has_types and package.results and all(package.results.values())):
        raise FORMAT.damaged(path)
    return package


def _flat(results: Mapping[str, Any]) -> dict[str, str | pd.Series[Any]]:
    flat: dict[str, str | pd.Series[Any]] = {}
    for name, value in results.items():
        if isinstance(value, dict):
            ends = [f", {column}" for column in value["columns"]] if "columns" in value else [""]
            values = np.array(value["values"], dtype=float).reshape(len(value["rows"]) * len(ends))
            flat[name] = pd.Series(values, [f"{row}{end}" for row in value["rows"] for end in ends])
        else:
            flat[name] = value if isinstance(value, str) else pd.Series([value], [""], dtype=float)
    return flat


def _frames(package: _Package, data: Sequence[Path]) -> dict[str, pd.DataFrame]:
    given, frames = {path.name: read_file(path) for path in data}, {}
    for file in package.digests:
        types = columns_in(package.members[file + TYPES_SUFFIX], file + TYPES_SUFFIX)
        if not given:
            if file not in package.members:
                raise DataError(f"the package was made without {file}; name its data: --data FILE")
            frames[file] = read_typed_csv(package.members[file], types, file)
            continue
        candidates, errors = [], []
        for name, frame in given.items():
            try:
                candidates.append(conformed(frame, types.columns, name))
            except DataError as error:
                errors.append(error)
        if not candidates:
            raise errors[0]
        frames[file] = min(candidates, key=lambda frame: len(_changed(package, file, frame)))
    return frames


def _changed(package: _Package, file: str, frame: pd.DataFrame) -> list[str]:
    dataset = Dataset(frame)
    return [name for name, old in package.digests[file].items() if digest_of(dataset, name) != old]


def _run(script: str, frames: Mapping[str, pd.DataFrame]) -> Interpreter:
    """Run a package's script on its data.

    Only commands that touch no file can run, and `use` finds only the package's data.
    """
    interpreter = Interpreter(State(FrameChoice()), {})
    uses = {f'use "{file}", clear': frame for file, frame in frames.items()}
    statements = list(split_script(script))
    for text, line in statements:
        if text not in uses and not _is_replicable(text):
            raise _RefusedError(
                f"{SCRIPT}, line {line}: verify does not run this command: {text[:60]}"
            )
    for text, line in statements:
        if text in uses:
            choice = FrameChoice(UNNAMED, uses[text].copy())
            interpreter.state = replace(interpreter.state, frames=choice)
            continue
        try:
            list(interpreter.run_script(text))
        except LassoMagicError as error:
            error.message = f"line {line}: {error.message}"
            raise
    return interpreter


def _is_replicable(text: str) -> bool:
    words = text.split()
    if words[:2] in (["estimates", "store"], ["estimates", "restore"]):
        return True
    first = tokenize(words[0].partition(",")[0].partition("(")[0]).take()
    return first.kind == "word" and BY_WORD.get(first.text) in REPLICABLE


def _differences(package: _Package, interpreter: Interpreter) -> Iterator[Row]:
    for model, stored in package.results.items():
        estimates = interpreter.state.stored.get(model)
        now = _flat(results_of(estimates, interpreter.runtime())) if estimates else {}
        # Coefficients first, as they are what a reader looks for.
        for name in sorted(stored, key=lambda name: name not in ("e(b)", "chosen fit")):
            if cells := _difference(stored[name], now.get(name, "absent")):
                yield Row((model, name, *cells))


def _difference(old: str | pd.Series[Any], new: str | pd.Series[Any]) -> tuple[Cell, ...]:
    """Return where the two differ most, both values there, and how many differ; nothing if they
    agree.
    """
    if isinstance(old, str) or isinstance(new, str):
        texts = [each if isinstance(each, str) else "numbers" for each in (old, new)]
        shown = (t if len(t) <= _LONGEST_TEXT else t[: _LONGEST_TEXT - 3] + "..." for t in texts)
        return () if texts[0] == texts[1] else ("", *shown, "")
    if not old.index.equals(new.index):
        return ("labels", f"{len(old):,} values", f"{len(new):,} values", "")
    then, now = old.to_numpy(), new.to_numpy()
    allowed = RELATIVE * np.abs(then) + OF_LARGEST * np.fmax.reduce(np.abs(then), initial=0.0)
    excess = np.nan_to_num(np.abs(now - then) / (allowed + ABSOLUTE), nan=np.inf)
    excess[np.isnan(then) & np.isnan(now)] = 0.0
    if not (excess > 1).any():
        return ()
    at, count = int(excess.argmax()), int((excess > 1).sum())
    numbers = (Number(float(values[at]), significant=10) for values in (then, now))
    return (str(old.index[at]), *numbers, f"{count:,} of {len(then):,}")


def _cause(package: _Package, changed: list[str]) -> Text:
    if changed:
        return Text(f"Likely cause: the data. The values of {listed(changed)} have changed.")
    moved = [
        f"{name} was {package.versions[name]} and is {version}"
        for name, version in versions().items()
        if package.versions.get(name, version) != version
    ]
    if moved:
        return Text(f"Likely cause: the versions. The data are unchanged, but {listed(moved)}.")
    return Text(
        "The data and versions are unchanged. Likely cause: the script or the results were edited, "
        "or the model is so nearly collinear that another processor rounds it differently."
    )
