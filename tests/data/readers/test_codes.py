"""Codes that look like numbers stay apart, and measurements stay numbers."""

import csv

import pandas as pd
import pytest

from lassomagic import Session
from tests.support.meanings import text_of


def loaded(folder, cells, kind="csv", options=""):
    frame = pd.DataFrame({"row": range(len(cells)), "code": cells})
    path = folder / f"codes.{'xlsx' if kind == 'xlsx' else 'csv'}"
    if kind == "xlsx":
        frame.to_excel(path, index=False)
    else:
        quoting = csv.QUOTE_NONNUMERIC if kind == "quoted" else csv.QUOTE_MINIMAL
        frame.to_csv(path, index=False, quoting=quoting, sep=";" if kind == "semicolons" else ",")
    session = Session()
    output = text_of(session.run(f'use "{path}", {options}'))
    return session.data["code"].tolist(), output


@pytest.mark.parametrize("kind", ["csv", "quoted", "semicolons", "xlsx"])
@pytest.mark.parametrize(
    "cells",
    [
        ["250.0", "250.00", "250.1", "250.10"] * 2,
        ["01", "1", "2"],
        ["100000000000000001.0", "100000000000000002.0"],
    ],
)
def test_codes_stay_apart(cells, kind, tmp_path):
    values, output = loaded(tmp_path, cells, kind)
    assert values == cells
    assert "numericcols(2)" in output


@pytest.mark.parametrize("kind", ["quoted", "xlsx"])
@pytest.mark.parametrize("cells", [["250.1", "250.10"], ["1E2", "10E1"], ["3", "3.0"]])
def test_cells_that_the_file_marks_as_text_stay_apart(cells, kind, tmp_path):
    assert loaded(tmp_path, cells, kind)[0] == cells


@pytest.mark.parametrize("cells", [["1.5", "1.50", "2.25"], ["1", "1.0", "0", "0.0"] * 2])
def test_a_measurement_typed_in_two_ways_is_a_number_with_a_note(cells, tmp_path):
    values, output = loaded(tmp_path, cells)
    assert values == list(map(float, cells))
    assert "are read as one number; if they are codes, add stringcols(2)" in output


def test_padding_that_merges_nothing_needs_no_note(tmp_path):
    values, output = loaded(tmp_path, ["01.50", "01.50", "-0.00", "0.00"])
    assert values == [1.5, 1.5, 0, 0]
    assert "Note" not in output


def test_numericcols_overrules(tmp_path):
    assert loaded(tmp_path, ["01", "1"], options="numericcols(2)")[0] == [1, 1]


def test_asfloat_spares_ids_beside_a_missing_one(tmp_path):
    (tmp_path / "ids.csv").write_text("x,id\n0.1,123456789\n0.2,\n")
    session = Session()
    session.run(f'import delimited "{tmp_path}/ids.csv", asfloat')
    assert (session.data["x"].dtype, int(session.data["id"][0])) == ("float32", 123456789)
