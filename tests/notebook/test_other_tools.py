"""A user's notebook under nbval and nbconvert."""

import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import PythonExporter

from lassomagic.notebook.script_exporter import ScriptExporter
from tests.support.command_line import code, save_notebook

# The saved run shows a progress bar at every step, and nbval's run never does.
CELLS = (
    "%load_ext lassomagic\nimport os\nfrom lassomagic.notebook import progress\n"
    "progress._SECONDS_BETWEEN_UPDATES = 0\n"
    "progress._SECONDS_BEFORE_BAR = float(os.environ.get('BAR_AFTER', 'inf'))",
    "%sysuse housing\n%set seed 123\n%cvlasso medv crim-lstat, plotcv",
    "%cvlasso, lopt\n%cvlasso,lse",
    "%explore",
    "%%do\nrlasso medv crim-lstat\ndisplay e(s) * 1111",
    "%lassodemo shrinkage",
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = save_notebook(tmp_path_factory.mktemp("user") / "study.ipynb", *map(code, CELLS))
    notebook = nbformat.read(path, 4)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAR_AFTER", "0")
        NotebookClient(notebook).execute(cwd=str(path.parent))
    nbformat.write(notebook, path)
    return path


def python(*arguments, cwd):
    process = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def test_nbval_needs_no_sanitizing(saved):
    assert {} in [output.get("data") for output in nbformat.read(saved, 4).cells[1].outputs]
    report = python("-m", "pytest", "--nbval", "--nbval-current-env", saved.name, cwd=saved.parent)
    assert f"{len(CELLS)} passed" in report


def test_latex_gets_the_explorers_picture_and_its_table(saved):
    # nbconvert's LaTeX takes one form of an output, and prefers text/latex to any picture.
    outputs = [output.data for output in nbformat.read(saved, 4).cells[3].outputs]
    assert any("image/png" in data and "text/latex" not in data for data in outputs)
    assert any("lstat" in data.get("text/latex", "") for data in outputs)


def test_the_stock_script_runs_in_ipython(saved):
    saved.with_suffix(".py").write_text(PythonExporter().from_filename(str(saved))[0])
    shown = python("-m", "IPython", "study.py", cwd=saved.parent)
    assert all(figure in shown for figure in ("23.418936", "383.47", "5555"))


def test_our_script_runs_in_plain_python(tmp_path):
    cells = (
        "%load_ext lassomagic\n%sysuse housing\nterms = ['lstat']",
        "%set seed 1\nfit = %lasso2 medv r? ///\n  $terms, lambda(1)\n    %do display 6 * 111",
        "print('terms:', fit.e['varX'])",
    )
    path = save_notebook(tmp_path / "a.ipynb", *map(code, cells))
    path.with_suffix(".py").write_text(ScriptExporter().from_filename(str(path))[0])
    shown = python("a.py", cwd=tmp_path)
    assert "666" in shown
    assert "terms: rm lstat" in shown
