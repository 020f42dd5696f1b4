"""A text file as people save it gives the clean table, and the output says what was guessed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lassomagic import LassoMagicError, Session

HEADER = "city,wage,hours,income"
ROWS = ["Zürich,12.5,40,25000", "Köln,-8.25,,1800", "Oslo,21.125,38,1250000", "Leeds,9.5,20,900"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
TABLE = pd.DataFrame(
    {
        "city": ["Zürich", "Köln", "Oslo", "Leeds"],
        "wage": [12.5, -8.25, 21.125, 9.5],
        "hours": [40, np.nan, 38, 20],
        "income": [25_000, 1_800, 1_250_000, 900],
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TABBED = CLEAN.replace(",", "\t")


def grouped(text, mark, quote=""):
    for number in (1_250_000, 25_000, 1_800):
        text = text.replace(str(number), quote + f"{number:,}".replace(",", mark) + quote)
    return text


SAVED = {
    "clean": (CLEAN, ""),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), ""),
    "Excel's Unicode text": (TABBED.replace("\n", "\r\n").encode("utf-16"), ""),
    "UTF-16 with no mark": (CLEAN.encode("utf-16-be"), ""),
    "UTF-32": (CLEAN.encode("utf-32"), ""),
    "old Mac line ends": (CLEAN.replace("\n", "\r"), ""),
    "padding": (CLEAN.replace(",", " , "), ""),
    "all quoted": ('"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"', ""),
    "a delimiter ends each row": (CLEAN.replace("\n", ",\n"), ""),
    "empty rows at the end": (CLEAN + "\n,,,\n\n", ""),
    "a declared delimiter": ("sep=|\n" + CLEAN.replace(",", "|"), ""),
    "a point for missing": (CLEAN.replace(",,", ",.,"), ""),
    "a true minus": (CLEAN.replace("-", "\u2212"), ""),
    "full-width digits": (CLEAN.replace("12.5", "\uff11\uff12\uff0e\uff15"), ""),
    "Windows": (CLEAN.encode("cp1252"), 'read as cp1252, as in "Zürich"; encoding()'),
    "decimal commas": (GERMAN, "semicolons; delimiters() names another mark. Note: In wage, the c"),
    "spaces": (CLEAN.replace(",,", ",.,").replace(",", "   "), "split at spaces"),
    "thousands by commas": (grouped(CLEAN, ",", '"'), "In income, marks between thousands"),
    "thousands by points": (grouped(GERMAN, "."), "In income, marks between thousands"),
    "thousands by spaces": (grouped(GERMAN, "\u202f"), "In income, marks between thousands"),
    "thousands as in Swiss": (grouped(CLEAN, "'"), "In income, marks between thousands"),
    "brackets": (CLEAN.replace("-8.25", "(8.25)"), "in brackets are read as negative"),
    "NA": (CLEAN.replace(",,", ",NA,"), 'In hours, "NA" is read as missing'),
    "a sheet's error": (CLEAN.replace(",,", ",#DIV/0!,"), '"#DIV/0!" is read as missing'),
    "a title": ("Wages, 2020\n\n" + CLEAN, '1 row above the table, from "Wages", is left out'),
    "a padded title": ("Wages,,,\nBy city,,,\n,,,\n" + CLEAN, "2 rows above the table"),
    "a comment": ("# made by a script\n" + GERMAN, "1 row above the table"),
    "empty rows": (CLEAN.replace("Oslo", "\n,,,\nOslo"), "2 empty rows left out"),
    "units": (CLEAN.replace("Zürich", ",EUR,h,EUR\nZürich"), 'Row 2, with "EUR" above numbers'),
    "a footer": (CLEAN + "\nSource: a survey\n", '1 row below the table, from "Source: a survey"'),
    "a total": (CLEAN + "Total,34.875,98,1277700\n", "Row 6 is a total, and is left out"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_the_clean_table_is_found(read, kind):
    content, note = SAVED[kind]
    opened = read(content)
    pd.testing.assert_frame_equal(opened.frame, TABLE, check_dtype=False, check_exact=True)
    assert all(opened.frame[name].dtype.kind in "if" for name in TABLE.columns[1:])
    assert note in opened.text if note else "Note" not in opened.text


def test_the_estimates_are_those_of_the_frame(read, auto):
    cars = auto.data.drop(columns="make").astype(float).rename(columns=str.upper)
    text = "Cars of 1978\n\n" + cars.to_csv(sep=";", decimal=",", na_rep="NA", index=False)
    fit = "rlasso price mpg-foreign, robust"
    found = read(text.encode("utf-16"), command="import delimited").session.run(fit)
    pd.testing.assert_series_equal(found.b, auto.run(fit).b, rtol=1e-12)
    assert found.e["N"] == 69


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["зарплата", "возраст", "образование"]),
        ("cp932", ["賃金", "年齢", "きょういくねんすう"]),
        ("gb18030", ["工资收入", "年龄", "受教育年限"]),
        ("cp949", ["임금", "나이", "교육연수"]),
        ("utf-8", ["आय", "مزد", "나이"]),
    ],
)
def test_names_in_other_scripts(read, encoding, names):
    opened = read((",".join(names) + "\n1,2,3\n2,1,5\n4,4,4\n").encode(encoding))
    assert list(opened.frame) == names
    assert opened.session.run(f"rlasso {' '.join(names)}").e["N"] == 3


def test_a_code_page_can_be_named(read):
    assert "płaca" in read("płaca,wiek\n1,2\n".encode("cp1250"), "enc(cp1250)").frame


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        ('y,x\n1,"1,200"\n2,"3,400"', "decimalsep(point)", [1200, 3400], ""),
        ('y,x\n1,"1,200"\n2,"3,400"', "decimalsep(comma)", [1.2, 3.4], ""),
        ('y,x\n1.5,"1,200"\n2,"3,400"', "", [1200, 3400], "thousands"),
        ("y;x\n1,5;1.200\n2;3.400", "", [1200, 3400], "thousands"),
        ("y\tx\n1\t1.200\n2\t980", "", [1.2, 980], "if it marks thousands, add groupseparator"),
        ("y\tx\n1\t1.200\n2\t980", "groupsep(point)", [1200, 980], ""),
        ("y\tx\n0.5\t1.200\n2\t980", "", [1.2, 980], ""),
        ("y,x\n1,12%\n2,5.5%", "", [12, 5.5], "the sign % is left out, with no rescaling"),
        ("y,x\n1,true\n2,.\n3,FALSE", "", [1, np.nan, 0], "true is read as 1"),
        ("y,x\n1,about 3\n2,4", "numericcols(2)", [np.nan, 4], '"about 3" in row 2 became missing'),
        ("y,x\n1,0.30000000000000004\n2,1e-320", "", [0.1 + 0.2, 1e-320], ""),
    ],
)
def test_numbers(read, text, options, expected, note):
    opened = read(text, options)
    assert_array_equal(opened.frame["x"], expected)
    assert note in opened.text if note else "Note" not in opened.text


def test_long_identifiers_stay_apart(read):
    found = read(f"y,id\n1,{2**60}\n2,\n3,{2**60 + 1}").frame["id"]
    assert found.dropna().tolist() == [2**60, 2**60 + 1]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1", "2", "3O"], '"3O" in row 4'),
        (["<5", "<5", "7"], '"<5" in row 2 and 1 more'),
        (["2 kg", "3 kg"], '"2 kg" in row 2'),
        (["refused"] * 3 + ["1", "2"], '"refused" in row 2 and 2 more'),
        (["$5", "€5"], "a mix of units"),
    ],
)
def test_numbers_never_become_text_in_silence(read, cells, cause):
    opened = read("y,x\n" + "".join(f"1,{cell}\n" for cell in cells))
    assert opened.frame["x"].tolist() == cells
    assert f"kept as text because of {cause}" in opened.text
    assert "numericcols(2)" in opened.text


@pytest.mark.parametrize(
    ("text", "options", "rows", "note"),
    [
        ("a,y,x\nA,1,2\nB,3,4\nTotal,9,9", "", 3, "Row 4 looks like a total; rowrange(:3)"),
        ("a,y,x\nA,1,2\nB,3,4\nTotal,4,6", "rowrange(:4)", 3, ""),
        ("y,x\nkg,cm\n1,2\n3,4", "rowrange(2)", 3, "kept as text"),
        ("y,x\nrefused,refused\n1,2\n3,4", "", 3, "kept as text"),
        ("a,y,x\nA,,\nB,1,2\nC,3,4\nD,,", "", 4, ""),
        ("y,x,z\n1,2,3\n4,5", "", 2, "1 row with too few cells, first row 3"),
        ("1,2\n3,4", "", 2, "Row 1 is read as data; if it holds names, add varnames(1)"),
        ("2019,2020\n3,4", "varnames(1)", 1, ""),
        ('y,x\n1,"a\n2,b"\n3,c', "", 2, "row 2 spans several lines"),
        ('y,x\n1,"a\n2,b"\n3,c', "bindquotes(nobind)", 3, ""),
        ("y,x\n1,5,6\n2,7,8", "", 2, "taken to name the rows, as in R"),
    ],
)
def test_rows_are_accounted_for(read, text, options, rows, note):
    opened = read(text, options)
    assert len(opened.frame) == rows
    assert note in opened.text if note else "Note" not in opened.text


@pytest.mark.parametrize(
    ("cells", "options", "note"),
    [
        (["1975-03-02", "2020/1/25"], "", "read as dates."),
        (["02mar1975", "25 January 2020"], "", "read as dates."),
        (['"March 2, 1975"', "Jan 25 2020"], "", "read as dates."),
        (["2-Mar-75", "25-Jan-20"], "", "years from 1969 to 2068"),
        (["02.03.1975", "25.01.2020"], "", "day first"),
        (["2/3/75", "25/1/20"], "", "day first, with years from 1969"),
        (["3/2/1975", "1/25/2020"], "", "month first"),
        (["02/03/1975", "25/01/2020 00:00"], "dateorder(dmy)", "day first"),
    ],
)
def test_dates(read, cells, options, note):
    opened = read("y,day\n" + "".join(f"1,{cell}\n" for cell in [*cells, ""]), options)
    assert opened.frame["day"].tolist() == [*pd.to_datetime(["1975-03-02", "2020-01-25"]), pd.NaT]
    assert note in opened.text


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, pd.Period("2020Q3")) for cell in ("2020q3", "2020-Q3", "Q3 2020")),
        *((cell, pd.Period("2020-09")) for cell in ("2020m9", "2020-09", "Sept. 2020", "Sep-2020")),
        ("03feb70", pd.Timestamp("1970-02-03")),
        ("2020-09-01T10:00:00+02:00", pd.Timestamp("2020-09-01 08:00Z")),
    ],
)
def test_periods_and_times(read, cell, expected):
    assert read(f"y,t\n1,{cell}").frame["t"].tolist() == [expected]


@pytest.mark.parametrize(
    ("cells", "options", "note"),
    [
        (["01/02/2024", "03/04/2024"], "", "add dateorder(dmy) or dateorder(mdy)"),
        (["2024-02-01", "2024-02-30"], "", 'because of "2024-02-30" in row 3'),
        (["01/02/2024", "13/04/2024"], "dateorder(mdy)", 'because of "13/04/2024" in row 3'),
        (["2024-02-01"], "nodates", ""),
        (["007", "NA"], "stringcols(2)", ""),
    ],
)
def test_what_stays_text(read, cells, options, note):
    opened = read("y,x\n" + "".join(f"1,{cell}\n" for cell in cells), options)
    assert opened.frame["x"].tolist() == cells
    assert note in opened.text if note else "Note" not in opened.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('y,x\n1,"1,200"', "", r"could be 1200 or 1\.200; add decimalseparator"),
        ("y;x\n1;1.200", "", r"could be 1\.200 or 1200; add decimalseparator"),
        ("y,x\n1,2\n3,4,5\n6,7", "", "row 3 has 3 cells, and the table 2 columns"),
        ('y,x\n1,"a\n2,b', "", r"never closed.*bindquotes\(nobind\)"),
        (CLEAN.encode("cp1252"), "encoding(utf-8)", "line 2 of a.csv is not in utf-8"),
        (CLEAN.replace("Oslo", "Os\0lo"), "", "line 4 holds a zero byte"),
        ("", "", "the file is empty"),
        (HEADER, "", "no rows of data"),
        ("<!DOCTYPE html><p>", "", "a web page, not data"),
        (CLEAN, "encoding(klingon)", "no known encoding"),
        (CLEAN, "varnames(9)", "no row 9"),
        (CLEAN, "stringcols(9)", "no column 9; the file has 4"),
        (CLEAN, "rowrange(3:2)", "counts upwards"),
        (CLEAN, "stringcols(2) numericcols(1/2)", "both text and numbers"),
        (CLEAN, 'delimiters("ab")', "takes one mark"),
        (CLEAN, "sheet(a)", "is not for text files"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(LassoMagicError, match=message):
        read(content, options)


@pytest.mark.parametrize(
    ("command", "options", "names"),
    [
        ("use", "", ["Wage ($)", "AGE", "v3", "in", "v5"]),
        ("import delimited", "", ["wage", "age", "v3", "v4", "v5"]),
        ("import delim using", "case(preserve) colrange(:2)", ["Wage", "AGE"]),
        ("import delimited a b using", "colrange(2:3)", ["a", "b"]),
        ("insheet using", "comma case", ["Wage", "AGE", "v3", "v4", "v5"]),
        ("insheet using", "nonames colrange(4)", ["v4", "v5"]),
    ],
)
def test_names(read, command, options, names):
    assert list(read(" Wage ($) ,AGE,,in,AGE\n1,2,3,4,5", options, command).frame) == names


def test_a_changed_name_keeps_its_heading_as_a_label(read):
    frame = read("Wage ($),age\n0.1,2", "asfloat", "import delimited").frame
    assert frame.attrs["variable_labels"] == {"wage": "Wage ($)"}
    assert frame["wage"].tolist() == [float(np.float32(0.1))]


def test_a_failed_read_leaves_the_data_in_use(read):
    session = read(CLEAN).session
    with pytest.raises(LassoMagicError, match=r"no file b\.csv; did you mean a\.csv"):
        session.run("import delimited b.csv, clear")
    assert Session(session.data).run("rlasso wage income").e["N"] == 4
