"""Replication packages, and their verification."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.data.portable import columns_in, read_typed_csv, types_bytes
from lassomagic.data.record import Column
from lassomagic.families import ESTIMATION
from lassomagic.output.blocks import Style
from lassomagic.output.text import to_text
from lassomagic.report.package import package_bytes
from lassomagic.verification import verify
from tests.archive.test_saved_estimates import rewrite
from tests.support.lassopack_reference import panel
from tests.support.running import on


@pytest.fixture
def pack(tmp_path):
    """Packs the active and stored estimates, without the time that drawing a report takes."""

    def write(session, with_data=True):
        state, path = session._interpreter.state, tmp_path / "study.zip"
        models = {**state.stored, "active": state.active}
        path.write_bytes(package_bytes(models, b"", with_data=with_data))
        return path

    return write


def verdict(path, *data):
    found = verify(path, data)
    return found.agrees, " ".join(to_text(found.blocks, Style()).split())


def assert_replicates(path, *data):
    agrees, text = verdict(path, *data)
    assert agrees, text


def member(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


@pytest.mark.parametrize("definition", ESTIMATION, ids=lambda each: each.syntax.name)
def test_every_example_in_the_help_replicates(definition, pack):
    session = Session()
    for number, line in enumerate(definition.syntax.examples):
        session.run(line)
        if session.e and line.startswith(definition.syntax.name):
            session.run(f"estimates store m{number}")
    assert_replicates(pack(session))


def test_cells_out_of_order_and_edits_in_pandas(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for cell in (
        "%sysuse housing\ncontrols = ['rm', 'lstat', 'nox']; psi = [1, 2, 0.1]",
        "%cvlasso medv crim-lstat",
        "%cvlasso medv $controls, ploadings(psi) savefoldvar(f) data(housing)\n%estimates store a",
        "psi[0] = 50; controls.append('tax'); housing['medv'] **= 0.5; housing['rm2'] = 1",
        "%rlasso medv $controls rm*, xdependent numsim(200)\n%estimates store b",
        "housing = housing.sample(frac=0.8, random_state=1)",
        "%lasso2 medv crim-lstat in 1/300",
        "housing = housing.sort_values('lstat')",
        "%cvlasso medv crim-lstat if e(sample)\n%cvlasso, lse postresults",
        "housing['crim'] = 0\n%report study.zip b a .",
    ):
        notebook.run(cell)
    assert_replicates(tmp_path / "study.zip")
    script = member(tmp_path / "study.zip", "replicate.do")
    assert "matrix psi = (1.0, 2.0, 0.1)" in script
    assert "set rngstate mt64-123456789-506" in script
    assert "<table" in member(tmp_path / "study.zip", "report.html")


def test_the_script_runs_from_the_unpacked_folder(pack, tmp_path, monkeypatch):
    session = on()
    session.run("cvlasso y L.x1 x2-x6, fe\ncvlasso, lopt postresults")
    zipfile.ZipFile(pack(session)).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    fresh = Session()
    fresh.run("do replicate.do")
    pd.testing.assert_series_equal(fresh.e["b"], session.e["b"])


def awkward_frame():
    frame = panel()
    count = len(frame)
    texts = np.resize(['a,"b"', "NA", "é\nü", " ", "007", "x\ry"], count)
    return frame.assign(
        text=np.where(np.arange(count) == 3, None, texts),
        rank=pd.Categorical(np.resize(["lo", "hi"], count), ["lo", "unused", "hi"], ordered=True),
        long=2**60 + frame["id"].astype("int64"),
        single=frame["x1"].astype("float32"),
        flag=pd.array(np.resize([True, False, None, True], count), dtype="boolean"),
        **{"price ($)": frame["x2"] * 1e-30},
    )


def test_every_type_of_variable_survives(pack):
    session = on(awkward_frame())
    session.run(
        'rlasso y i.text i.rank single flag `price ($)` if rank == "lo" | t > 1, cluster(long)'
    )
    assert_replicates(pack(session))


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2001Q1", periods=60, freq="Q-MAR"),
        pd.period_range("2001-01", periods=60, freq="2M"),
        pd.date_range("2001-03-20", periods=60, freq="6h", tz="Europe/Berlin"),
        pd.date_range("2001-01-01", periods=60, freq="7D"),
        pd.date_range("2001-01-01", periods=60, freq="MS"),
        pd.RangeIndex(0, 60),
    ],
    ids=str,
)
def test_time_in_the_index_survives(times, pack):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 2)), times, ["y", "x"])
    session = Session(frame.drop(times[20]))
    session.run("tsset index\ncvlasso y L(1/2).* x, rolling")
    assert_replicates(pack(session))


def test_one_changed_value_fails_and_is_named(housing, pack):
    housing.run("lasso2 medv crim-lstat")
    path = pack(housing)

    def change(_, files):
        files["data/housing.csv"] = files["data/housing.csv"].replace(b",24.0\r", b",24.5\r", 1)

    rewrite(path, change)
    agrees, text = verdict(path)
    assert not agrees
    assert "chosen fit" in text
    assert "Likely cause: the data. The values of medv in data/housing.csv" in text


def test_changed_data_fail_even_where_no_number_moves(housing, pack, tmp_path):
    housing.run("rlasso medv crim-lstat in 2/l")
    path = pack(housing, with_data=False)
    housing.data.loc[0, "crim"] = 1
    housing.data.to_csv(tmp_path / "mine.csv")
    assert verdict(path, tmp_path / "mine.csv")[1].startswith(
        "study.zip does not replicate: its data"
    )


def test_a_changed_number_points_to_the_versions(housing, pack):
    housing.run("rlasso medv crim-lstat")
    path = pack(housing)

    def change(manifest, files):
        results = json.loads(files["results.json"])
        results["active"]["e(b)"]["values"][1] *= 1 + 1e-6
        files["results.json"], manifest["versions"]["numpy"] = json.dumps(results), "0.1"

    rewrite(path, change)
    agrees, text = verdict(path)
    assert not agrees
    assert "active e(b) rm" in text
    assert "numpy was 0.1" in text


@pytest.mark.parametrize("suffix", ["csv", "dta"])
def test_nodata_keeps_the_digest_and_takes_the_users_file(suffix, housing, pack, tmp_path):
    housing.run("cvlasso medv crim-lstat")
    path, mine = pack(housing, with_data=False), tmp_path / f"mine.{suffix}"
    assert "data/housing.csv" not in zipfile.ZipFile(path).namelist()
    with pytest.raises(LassoMagicError, match="--data"):
        verify(path)
    (housing.data.to_csv if suffix == "csv" else housing.data.to_stata)(mine)
    assert_replicates(path, mine)


@pytest.mark.parametrize(
    "line",
    [
        "estimates save {0}/out",
        "report {0}/out.html",
        "do {0}/other.do",
        "quietly do {0}/other.do",
        'use "{0}/other.csv", clear',
        "global x report",
    ],
)
def test_verify_runs_no_command_that_touches_files(line, housing, pack, tmp_path):
    housing.run("rlasso medv crim-lstat")
    path, added = pack(housing), line.format(tmp_path).encode()
    rewrite(path, lambda _, files: files.update({"replicate.do": files["replicate.do"] + added}))
    with pytest.raises(LassoMagicError, match="does not run this command"):
        verify(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_command_that_read_r_is_packed_with_that_value(pack):
    session = on()
    session.run("rlasso y x1-x6 if t > r(tdelta)")
    with zipfile.ZipFile(pack(session)) as package:
        assert "rlasso y x1-x6 if t > (1)" in package.read("replicate.do").decode()


def test_text_is_no_formula_in_the_csv_and_comes_back_whole(pack, tmp_path):
    texts = ["=1+1", "+a", "-", "@b", "\tc", "\rd", "'=e", "''-f", "'g", "'", "h=i"]
    frame = pd.DataFrame({"-y": -np.sqrt(np.arange(1, 34)), "=g": texts * 3})
    session = Session(frame)
    session.run("regress `-y` i.`=g`")
    assert_replicates(path := pack(session))
    zipfile.ZipFile(path).extractall(tmp_path)
    (file,) = tmp_path.glob("data/*.csv")
    cells = pd.read_csv(file)
    assert not any(text[0] in "=+-@\t\r" for text in [*cells.columns, *cells["'=g"]])
    assert cells["'-y"][0] == -1
    fresh = Session()
    fresh.run(f'use "{file}"')
    assert fresh.data.to_dict("list") == frame.to_dict("list")


def test_version_1_of_the_types_keeps_every_apostrophe():
    types = json.loads(types_bytes([Column("'=g", "text")])) | {"version": 1}
    frame = read_typed_csv(b"'=g\r\n'=a\r\n=b\r\n", columns_in(json.dumps(types), "t"), "d")
    assert frame["'=g"].tolist() == ["'=a", "=b"]


def test_a_package_verifies_unzipped_and_zipped_again(housing, pack, tmp_path):
    housing.run("regress medv rm")
    folder = tmp_path / "outer" / "study 2"
    zipfile.ZipFile(pack(housing)).extractall(folder)
    (tmp_path / "outer/__MACOSX/study 2").mkdir(parents=True)
    for junk in (".DS_Store", "data/._housing.csv", "../__MACOSX/study 2/._manifest.json"):
        (folder / junk).write_bytes(b"\0\5\26\7")
    again = Path(shutil.make_archive(tmp_path / "again", "zip", folder.parent))
    for path in (folder, folder.parent, again):
        assert_replicates(path)
    data = folder / "data/housing.csv"
    data.write_bytes(data.read_bytes().replace(b",24.0\r", b",24.5\r", 1))
    assert not verdict(folder)[0]
    with pytest.raises(LassoMagicError, match="not the folder of one replication package"):
        verify(folder / "data")
