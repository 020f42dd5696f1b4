"""Text tables as data portals, survey tools and other programs write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal


@pytest.mark.parametrize(
    "text",
    [
        '18.0   8   307.0\t"ford  pinto"\n15.0   4   98.5\t"a\tb"\n',
        '18.0\t8 307.0 "ford  pinto"\n  15.0\t\t4\t98.5\t"a\tb"  \n',
    ],
)
def test_spaces_mixed_with_tabs(read, text):
    opened = read(text)
    assert opened.frame.to_numpy().tolist() == [[18, 8, 307, "ford  pinto"], [15, 4, 98.5, "a\tb"]]
    assert "split at spaces and tabs" in opened.text


def test_spaces_within_the_cells_of_a_tabbed_file(read):
    frame = read("full name\tnet pay\nAnn Lee\t1 200\nBo Li\t3 400\n").frame
    assert frame.to_dict("list") == {"full name": ["Ann Lee", "Bo Li"], "net pay": [1200, 3400]}


@pytest.mark.parametrize("codes", ["Transform:,5,2\n", "factors,1,0\ntransform,5,2\n"])
def test_fred(read, codes):
    opened = read(f"sasdate,RPI,UNRATE\n{codes}3/1/1959,2583.56,6\n6/1/1959,2593.596,5.9\n,,\n")
    assert opened.frame["sasdate"].tolist() == list(pd.to_datetime(["1959-03-01", "1959-06-01"]))
    assert opened.frame["UNRATE"].tolist() == [6, 5.9]
    assert "left out as codes; rowrange(2)" in opened.text


@pytest.mark.parametrize("years", [["2005-06", "2006-07"], ["1999-00", "2011-12", "2012-13"]])
def test_school_years(read, years):
    opened = read("year,y\n" + "".join(f"{year},1\n" for year in years))
    assert opened.frame["year"].tolist() == years
    assert "span of two years" in opened.text


def test_months_that_include_a_possible_school_year(read):
    assert read("t,y\n2005-06,1\n2005-07,2\n").frame["t"].dtype == "period[M]"


def test_world_bank_bulk_download(read):
    opened = read(
        '\ufeff"Data Source","World Development Indicators",\r\n\r\n'
        '"Last Updated Date","2024-06-28",\r\n\r\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","1960","1961",\r\n'
        '"Aruba","ABW","GDP","NY.GDP","","",\r\n"Korea, Rep.","KOR","GDP","NY.GDP","1.5","3",\r\n'
    )
    assert list(opened.frame)[3:] == ["Indicator Code", "1960", "1961"]
    assert_array_equal(opened.frame["1960"], [np.nan, 1.5])
    assert '2 rows above the table, from "Data Source"' in opened.text


def test_a_first_row_of_data_with_years_stays_data(read):
    assert len(read("Ann,1990,1994\nBo,1985,1991\n").frame) == 2


@pytest.mark.parametrize("metadata", ["", "\nCode,License Type,Name,Source,Topic\nNY,CC,a,b,c\n"])
def test_world_bank_databank(read, metadata):
    opened = read(
        "Country Name,Country Code,1990 [YR1990],2000 [YR2000]\nChad,TCD,..,2.5\nPeru,PER,4.25,..\n"
        ",,,\n,,,\nData from database: World Development Indicators,,,\n"
        f"Last Updated: 06/28/2024,,,\n{metadata}",
        command="import delimited",
    )
    assert_array_equal(opened.frame[["yr1990", "yr2000"]], [[np.nan, 2.5], [4.25, np.nan]])
    assert "Data from database" in opened.text


def test_eurostat_tsv(read):
    opened = read(
        "freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \r\n"
        "A,PC,AT\t4.8 \t6.125 bp\r\nA,PC,BE\t: c\t: \r\nA,PC,CH\t-1 e\t4.500 \r\n"
    )
    assert list(opened.frame) == ["freq", "unit", "geo", "2019", "2020"]
    assert opened.frame["geo"].tolist() == ["AT", "BE", "CH"]
    assert_array_equal(opened.frame.iloc[:, 3:], [[4.8, 6.125], [np.nan, np.nan], [-1, 4.5]])
    assert 'flags ("bp", "c" and "e") are left out of 3 cells' in opened.text
    assert '":" is read as missing' in opened.text


def test_eurostat_sdmx_csv(read):
    frame = read(
        "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        "ESTAT:UNE(1.0),13/06/24 23:00:00,Q,AT,2019-Q4,4.8,\n"
        "ESTAT:UNE(1.0),13/06/24 23:00:00,Q,AT,2020-Q1,,c\n"
        "ESTAT:UNE(1.0),13/06/24 23:00:00,Q,BE,2019-Q4,5,p\n"
    ).frame
    assert_array_equal(frame["OBS_VALUE"], [4.8, np.nan, 5])
    assert frame["TIME_PERIOD"][1] == pd.Period("2020Q1")
    assert frame["OBS_FLAG"].dropna().tolist() == ["c", "p"]


def test_qualtrics(read):
    opened = read(
        'StartDate,Q1\nStart Date,"Your age,\nin years?"\n'
        '"{""ImportId"":""startDate"",""timeZone"":""UTC""}","{""ImportId"":""QID1""}"\n'
        "2024-03-01 10:00:00,20\n2024-03-02 11:30:00,31\n"
    )
    assert opened.frame["Q1"].tolist() == [20, 31]
    assert opened.frame["StartDate"].dtype.kind == "M"
    assert "rows 2 to 3, with Qualtrics' questions" in opened.text


@pytest.mark.parametrize("mark", [" ", "\t"])
@pytest.mark.parametrize("names", [("1", "2", "3"), ("3", "17", "9"), ("Fiat_128", "Valiant", "Z")])
def test_write_table(read, names, mark):
    text = '"mpg" "make"\n"{}" 21.5 "a_b"\n"{}" NA "c"\n"{}" 18 NA\n'.format(*names)
    opened = read(text.replace(" ", mark).replace("_", " "))
    assert list(opened.frame) == ["v1", "mpg", "make"]
    assert_array_equal(opened.frame["mpg"], [21.5, np.nan, 18])
    assert "as in R" in opened.text
