"""Arguments, do-files and verify."""

from pathlib import Path

import pytest

from lassomagic import __version__
from lassomagic.cli import main
from lassomagic.cli.do_file import fitted_models
from tests.support.command_line import lassomagic, save_notebook

FIT = "sysuse housing\nrlasso medv crim-lstat\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_module_runs_and_knows_its_version():
    assert lassomagic("--version").stdout == f"lassomagic {__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "usage: lassomagic"),
        ("report gone.ipynb", "cannot read gone.ipynb"),
        ("report gone.do", "there is no do-file gone.do"),
        ("report a.py", "neither a notebook"),
        ("report list.ipynb", "not a valid notebook"),
        ("report r.ipynb", "only Python notebooks"),
        ("report a.do -o a.do", "must end in .html, .tex, .pdf or .docx"),
        ("report a.do -o link.html", "the same file as a.do"),
        ("report a.do --to pdf -o a.html", "must end in .pdf"),
        ("report a.do -o gone/a.html", "there is no folder gone"),
        ("report a.do --hide-code", "is for notebooks"),
        ("report idle.do", "fits no model"),
        ("report bad.do", "bad.do, line 3: variable lstta not found"),
        ("verify gone.zip", "gone.zip"),
        ("verify a.do", "a.do"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(arguments, message, capsys):
    texts = {"a.do": FIT, "idle.do": "sysuse auto", "bad.do": FIT + "rlasso medv lstta"}
    for name, text in (texts | {"list.ipynb": "[1]"}).items():
        Path(name).write_text(text)
    Path("link.html").symlink_to("a.do")
    save_notebook("r.ipynb", kernelspec={"name": "ir", "display_name": "R", "language": "R"})
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_do_file_reads_beside_itself_and_reports_here(housing, tmp_path):
    Path("work").mkdir()
    housing.data.to_csv("work/prices.csv", index=False)
    Path("work/a.do").write_text("use prices.csv\nrlasso medv crim-lstat\nestimates store theory")
    assert main(["report", "work/a.do", "--title", "A <i>", "--author", "Ann"]) == 0
    assert Path.cwd() == tmp_path
    page = Path("a.html").read_text()
    for kept in ("A &lt;i&gt;", "Ann", "theory", "ptratio"):
        assert kept in page


def test_each_fit_is_listed_once_in_order():
    Path("a.do").write_text("""sysuse housing
        lasso2 medv crim-lstat
        lasso2, lic(ebic)
        cvlasso medv crim-lstat, seed(123)
        cvlasso, lopt postresults
        estimates store cv
        cvlasso medv rm-lstat, seed(1)
        cvlasso, lse
        quietly rlasso medv rm lstat
        estimates store theory
        rlasso medv crim-lstat
        estimates store theory
        estimates store again
        estimates restore cv
        estimates clear""")
    models = fitted_models(Path("a.do"))
    assert [(name, each.origin.steps[-1].typed) for name, each in models.items()] == [
        ("m1", "lasso2 medv crim-lstat"),
        ("cv", "cvlasso medv crim-lstat, seed(123)"),
        ("m2", "cvlasso medv rm-lstat, seed(1)"),
        ("m3", "cvlasso, lse"),
        ("m4", "rlasso medv rm lstat"),
        ("theory", "rlasso medv crim-lstat"),
    ]


def test_verify_agrees_until_a_value_changes(housing, capsys):
    housing.run("rlasso medv crim-lstat\nreport study.zip")
    assert main(["verify", "study.zip"]) == 0
    agreed = capsys.readouterr().out
    housing.data.loc[0, "medv"] += 1
    housing.data.to_csv("changed.csv", index=False)
    assert main(["verify", "study.zip", "--data", "changed.csv"]) == 1
    assert capsys.readouterr().out not in ("", agreed)


def test_help_waits_for_no_heavy_import(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imported = lassomagic("--help").stderr
    assert "argparse" in imported
    assert "numpy" not in imported
