"""The replication package: script, data, results and report in one zip."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lassomagic.bundles import Format
from lassomagic.data.dataset import Dataset
from lassomagic.data.portable import TYPES_SUFFIX, csv_bytes, types_bytes
from lassomagic.data.record import Column
from lassomagic.errors import CommandError, EstimationError
from lassomagic.report.provenance import versions
from lassomagic.report.script import DataFile, Script
from lassomagic.results.estimates import Estimates
from lassomagic.results.row_data import rows_in_results, rows_in_types
from lassomagic.solver.runtime import Runtime
from lassomagic.wording import counted, listed

FORMAT = Format("lassomagic-package", 2, "replication package")
SCRIPT, RESULTS, REPORT = "replicate.do", "results.json", "report.html"
# These tell how the numbers were reached, which may differ where the numbers do not.
_NOT_RESULTS = ("cmdline", "rngstate", "niter")
_README = f"""This is a replication package made by lassomagic.

{REPORT:<15} the report
{SCRIPT:<15} the commands that give its models
{RESULTS:<15} every stored result of those models
{"data/":<15} the variables that the commands read, unless they were left out, and their types
{"manifest.json":<15} the versions used, and a digest of each variable

To run the commands again and compare every number, install lassomagic and type

    lassomagic verify THIS_FILE.zip

The unzipped folder serves as well. If the data were left out, add: --data FILE

In the CSV files, text that starts with =, +, -, @, a tab or a carriage return has an apostrophe
before it, so that no spreadsheet takes it for a formula. lassomagic's use removes it again.
"""


def package_bytes(models: Mapping[str, Estimates], html: bytes, *, with_data: bool) -> bytes:
    for name, estimates in models.items():
        _check_replicable(name, estimates)
    script, runtime = Script(models), Runtime()
    results = {name: results_of(estimates, runtime) for name, estimates in models.items()}
    members = {
        "README.txt": _README.encode(),
        REPORT: html,
        SCRIPT: script.text.encode(),
        RESULTS: json.dumps(results, allow_nan=False).encode(),
    }
    for file in script.files:
        members[file.path + TYPES_SUFFIX] = types_bytes([each.column for each in file.variables])
        if with_data:
            members[file.path] = csv_bytes(_sources(file))
    digests = {f.path: {each.name: each.digest for each in f.variables} for f in script.files}
    return FORMAT.pack({"versions": versions(), "data": digests}, members)


def rows_in_package(models: Mapping[str, Estimates], *, with_data: bool) -> list[str]:
    """Describe the row-level data that the package of these models holds."""
    found = []
    for file in Script(models).files:
        rows = file.records[0].rows
        if with_data:
            names = listed([variable.name for variable in file.variables])
            found.append(
                f"{names} in all {counted(rows, 'row')} of {file.path}, which nodata leaves out"
            )
        else:
            found += rows_in_types(file.variables, rows)
    if not with_data:
        found += [phrase for estimates in models.values() for phrase in rows_in_results(estimates)]
    return list(dict.fromkeys(found))


def results_of(estimates: Estimates, runtime: Runtime) -> dict[str, Any]:
    """Return all of e(), and the coefficients that a report shows for a path, as JSON values."""
    # What estadd has added is no result of the fit.
    estimates = replace(estimates, origin=replace(estimates.origin, added={}))
    stored = {
        f"e({name})": value for name, value in estimates.e.items() if name not in _NOT_RESULTS
    }
    stored["e(sample)"] = hashlib.sha256(estimates.origin.sample.mask.tobytes()).hexdigest()
    if "b" not in estimates.e:
        try:
            stored["chosen fit"] = estimates.summary(runtime).b
        except EstimationError:
            stored["chosen fit"] = "none"
    return {name: _as_json(value) for name, value in stored.items()}


def _as_json(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return {"rows": [str(label) for label in value.index], "values": _as_json(value.tolist())}
    if isinstance(value, pd.DataFrame):
        rows, columns = ([str(label) for label in axis] for axis in value.axes)
        return {"rows": rows, "columns": columns, "values": _as_json(value.to_numpy().tolist())}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    return value if isinstance(value, str) else float(value) if math.isfinite(value) else None


def _sources(file: DataFile) -> dict[Column, Dataset]:
    sources = {}
    for variable in file.variables:
        if (data := file.sources[variable.name][1]) is None:
            raise CommandError("estimates read from a file have no data; add nodata, or fit again")
        sources[variable.column] = data
    return sources


def _check_replicable(name: str, estimates: Estimates) -> None:
    if estimates.origin.sample.counts:
        raise CommandError(f"{name} was fitted on a Dask DataFrame, which a package cannot hold")
    for step in estimates.origin.steps:
        # Only estimates that an earlier release saved can hold these.
        if re.search(r'(?<![\w"`])(?:_rc\b|r\()', re.sub(r'"[^"]*"|`[^`]*`', "", step.text)):
            raise CommandError(f"the command behind {name} reads r() or _rc; fit it again")
