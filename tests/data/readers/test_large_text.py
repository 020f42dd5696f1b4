"""A large file is parsed in blocks, and gives what reading it cell by cell gives."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError
from lassomagic.data.readers import blocks, delimited
from lassomagic.data.readers.reading import Reading, Span
from lassomagic.data.readers.sources import Source

ROWS, LATE = 120, 70


@pytest.fixture(autouse=True, params=["pyarrow", "pandas"])
def _small_blocks(monkeypatch, request):
    if request.param == "pandas":
        monkeypatch.setattr(blocks.Blocks, "_numbers_by_pyarrow", lambda *_: {})
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(blocks, "_LEAST_BLOCK_ROWS", 1)


def outcome(text, reading):
    try:
        loaded = delimited.read_delimited(Source("a.csv", download=text.encode()), reading)
    except LassoMagicError as error:
        return pd.DataFrame(), [str(error)]
    return loaded.frame, loaded.notes


@pytest.fixture
def agreed(monkeypatch):
    """Reads a text in both ways, checks that they agree, and returns the frame and the notes."""

    def agreed(text, **options):
        monkeypatch.setattr(delimited, "SMALL_BYTES", 10**9)
        expected, expected_notes = outcome(text, Reading(**options))
        monkeypatch.setattr(delimited, "SMALL_BYTES", 0)
        frame, notes = outcome(text, Reading(**options))
        assert notes == expected_notes
        pd.testing.assert_frame_equal(frame, expected, check_exact=True)
        return frame, " ".join(notes)

    return agreed


def lines(mark=",", decimal=".", late=None):
    rows = [[f"p{row}", f"{row % 7}", f"{row % 9}{decimal}25", f"{row}"] for row in range(ROWS)]
    if late is not None:
        rows[LATE][1] = rows[LATE][2] = late
    return [mark.join(row) for row in [["name", "k", "x", "id"], *rows]]


SURPRISES = [
    *("NA", "", " ", ".", ":", "NAN", "None", "-", '"NA"', "refused", "True", "inf", "1e3", "1e0"),
    *("01", "007", "+1", " 1 ", "1.0", "1.250", "1.5", '"1,5"', '"1,200"', "1.200", '"1"', "-0"),
    *(str(2**53 + 1), str(2**63 + 1), str(10**25), "1_000", "0x10", "12%", "(3)", "1d3", "1e"),
    *('"a\nb"', '5" pipe', '"a""b"', '"open', "\u22123", "\u00a0"),
]


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (";", ",")])
@pytest.mark.parametrize("late", SURPRISES)
def test_a_late_cell(agreed, late, mark, decimal):
    agreed("\n".join(lines(mark, decimal, late)))


@pytest.mark.parametrize("at", [1, LATE, ROWS + 1])
@pytest.mark.parametrize(
    "row", ["", ",,,", '"", ,"",', "NA,NA,NA,NA", "a,1", "a,1,2,3,4", "a,1,2,3,,", "Total,1,2,7140"]
)
def test_an_odd_row(agreed, row, at):
    text = lines()
    agreed("\n".join([*text[:at], row, *text[at:]]))


@pytest.mark.parametrize(
    "options",
    [
        {"rows": Span(30, 90)},
        {"columns": Span(2, 3)},
        {"text_columns": (Span(2, 2),)},
        {"number_columns": (Span(2, 3),)},
        {"decimal": ","},
        {"group": "."},
        {"header": 0},
        {"quotes": False},
        {"single": True},
    ],
)
def test_options(agreed, options):
    agreed("\n".join(lines("\t", late="1.200")), **options)


@pytest.mark.parametrize("last", ["1.200", "1.25", '"1.25"', "0.125", "1200.125"])
@pytest.mark.parametrize("other", ["1", "1,5"])
@pytest.mark.parametrize("mark", ["\t", ";"])
def test_one_cell_settles_the_decimal_mark(agreed, mark, other, last):
    cells = [last if row == LATE else f"{row + 2}.125" for row in range(ROWS)]
    agreed(f"x{mark}y\n" + "".join(f"{cell}{mark}{other}\n" for cell in cells))


@pytest.mark.parametrize("style", ["{:.1f}", "{:.3f}", '"{:g}"', "{:6.2f} "])
@pytest.mark.parametrize("late", ["2", "2.0", "2.", "2.50", "2.5", "25e-1", "2e+00"])
def test_a_second_spelling(agreed, style, late):
    cells = [late if row == LATE else style.format(row % 8 / 2) for row in range(ROWS)]
    agreed("x,y\n" + "".join(f"{cell},{'a' * 20}\n" for cell in cells))


def test_margins_around_a_large_table(agreed):
    header, *rows = lines(late="NA")
    frame, notes = agreed("\r\n".join(["Title", header, ",kg,cm,no", *rows, "", "Source: us"]))
    assert frame["id"].tolist() == list(range(ROWS))
    assert all(part in notes for part in ("Title", '"kg"', "Source: us", '"NA" is read'))


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_floats_round_trip_without_being_read_as_text(agreed, monkeypatch, mark, decimal):
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(300, 3)) * [1, 1e-300, 1e9], columns=list("xyz"))
    table.loc[200, "x"] = np.nan
    monkeypatch.delattr(blocks.Blocks, "spelt")
    frame, _ = agreed(table.to_csv(sep=mark, decimal=decimal, na_rep="NA", index=False))
    pd.testing.assert_frame_equal(frame, table, check_exact=True)


def test_progress_is_reported(agreed):
    shares = []
    agreed("\n".join(lines()), progress=shares.append)
    assert len(shares) > 1
    assert shares == sorted(shares)


@pytest.mark.parametrize("at", [0, 1, 1000])
def test_trailing_commas_cost_no_memory(read, at):
    rows = ["y,x", *(f"{row},2" for row in range(2000))]
    rows[at] += "," * 50_000
    tracemalloc.start()
    frame = read("\n".join(rows)).frame
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frame.to_dict("list") == {"y": list(range(2000)), "x": [2] * 2000}
    assert peak < 50e6


def test_one_vast_row_is_refused(read):
    with pytest.raises(LassoMagicError, match="row 502 has 50,001 cells"):
        read("y,x\n" + "1,2\n" * 500 + "," * 50_000 + "3\n" + "1,2\n" * 500)


def test_a_long_cell(run):
    limit = csv.field_size_limit()
    Path("a.csv").write_text(f'y,text\n1,"{"a" * 2_000_000}"\n2,b\n')
    assert run("use a.csv").frame["text"].str.len().tolist() == [2_000_000, 1]
    assert csv.field_size_limit() == limit
