"""The wheel is complete, and works with no checkout around it."""

import json
import os
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from lassomagic.data.examples import catalogue

ROOT = Path(__file__).resolve().parent.parent
SCRIPT = """
import json
import lassomagic
from lassomagic.output.templating import template_folder

result = lassomagic.Session().run("sysuse housing \\n rlasso medv crim-lstat")
print(json.dumps({
    "package": lassomagic.__file__,
    "templates": str(template_folder()),
    "selected": result.e["selected"],
    "html": result.to_html(),
}))
"""


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    (wheel,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    folder = tmp_path_factory.mktemp("site").resolve()
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_wheel_holds_every_template(unpacked):
    templates = files_in(ROOT / "templates")
    assert templates
    assert files_in(unpacked / "lassomagic/templates") == templates


def test_wheel_holds_the_example_tables(unpacked):
    expected = {Path("catalogue.toml"), *(Path(f"{name}.csv") for name in catalogue())}
    assert files_in(unpacked / "lassomagic/data/tables") == expected


def test_wheel_holds_every_lesson_and_copies_them_out(unpacked, tmp_path):
    lessons = {path.name: path.read_bytes() for path in ROOT.glob("notebooks/*.ipynb")}
    assert files_in(unpacked / "lassomagic/lessons") == set(map(Path, lessons))
    process = subprocess.run(
        [sys.executable, "-m", "lassomagic", "notebooks", "course"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
    )
    assert (process.returncode, process.stderr) == (0, "")
    assert {path.name: path.read_bytes() for path in (tmp_path / "course").iterdir()} == lessons


def test_wheel_is_marked_as_typed(unpacked):
    assert (unpacked / "lassomagic/py.typed").is_file()


def test_wheel_installs_only_the_package(unpacked):
    assert [path.name for path in unpacked.iterdir() if path.suffix != ".dist-info"] == [
        "lassomagic"
    ]


def test_command_runs_and_renders_from_the_wheel(unpacked, tmp_path):
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    seen = json.loads(process.stdout)
    assert Path(seen["package"]).is_relative_to(unpacked)
    assert Path(seen["templates"]).is_relative_to(unpacked)
    assert seen["selected"] == "chas rm ptratio b lstat"
    assert "<table" in seen["html"]
    assert "Post-est OLS" in seen["html"]


def test_wheel_names_the_program_and_the_exporters(unpacked):
    (info,) = unpacked.glob("*.dist-info")
    points = Distribution.at(info).entry_points
    assert {(point.group, point.name) for point in points if callable(point.load())} == {
        ("console_scripts", "lassomagic"),
        ("nbconvert.exporters", "lassomagic_docx"),
        ("nbconvert.exporters", "lassomagic_html"),
        ("nbconvert.exporters", "lassomagic_latex"),
        ("nbconvert.exporters", "lassomagic_pdf"),
        ("nbconvert.exporters", "lassomagic_script"),
    }


def test_quickstart_is_reported_from_the_wheel(unpacked, tmp_path):
    process = subprocess.run(
        [sys.executable, "-m", "lassomagic", "report", ROOT / "notebooks/quickstart.ipynb"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        text=True,
    )
    assert (process.returncode, process.stderr) == (0, "")
    assert "Post-est OLS" in (tmp_path / "quickstart.html").read_text()
