"""Notebooks run by the command line, and their reports opened and compiled."""

import base64
import re
import subprocess
import sys

import psutil
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

from lassomagic import __version__
from lassomagic.cli import main
from tests.support.browser import chromium_page, require
from tests.support.command_line import code, lassomagic, prose, save_notebook

TITLE = r"<b>R&D</b> 50% of $x_1 \ {#} Жук"
PROSE = r"""# Prices & *more*

Inline $\hat\beta_j$, 100% of a_b, <script>document.title = "ran"</script> and

$$\min_\beta \frac{1}{n} \sum_i e_i^2$$

\begin{align} a &= b \\ c &= d \end{align}

## Pictures of $\lambda$

![local](<a dot.png>) ![attached](attachment:dot.png) <img src="a dot.png" width="20">

![remote](http://127.0.0.1:9/remote.png) <link rel="stylesheet" href="http://127.0.0.1:9/a.css">

<details><summary>Answer</summary>

Five **terms** ~~not six~~.

</details>

| a | b |
|---|--:|
| x | 1 |
"""
PYTHON = r"""import sys, matplotlib.pyplot as plt
print(open("beside.txt").read(), r"\end{nbtext} <i>", {"a", "b", "c", "d"})
print("a grumble", file=sys.stderr)
display(housing.head(2), housing.iloc[:2, :2].style)
plt.plot([1, 2])"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    Figure(figsize=(0.3, 0.3), facecolor="red").savefig(folder / "a dot.png")
    dot = base64.b64encode((folder / "a dot.png").read_bytes()).decode()
    (folder / "beside.txt").write_text("read from beside")
    return save_notebook(
        folder / "my study.ipynb",
        prose(PROSE, attachments={"dot.png": {"image/png": dot}}),
        code("%load_ext lassomagic\n%sysuse housing"),
        code("secret = 'rm lstat'", metadata={"tags": ["remove-cell"]}),
        code("%lasso2 medv $secret"),
        code("%%do\ncvlasso medv crim-lstat, seed(123) plotcv\nrlasso medv crim-lstat"),
        code("%explore"),
        code(PYTHON),
        code("%rlasso medv lstta", metadata={"tags": ["raises-exception"]}),
        kernelspec={"name": "gone", "display_name": "Gone", "language": "python"},
    )


def report(source, target, *options):
    assert main(["report", str(source), "-o", str(target), *options]) == 0
    return target


@pytest.fixture(scope="module")
def page(source, tmp_path_factory):
    return report(source, tmp_path_factory.mktemp("html") / "study.html")


@pytest.fixture(scope="module")
def latex(source, tmp_path_factory):
    target = tmp_path_factory.mktemp("latex") / "my study.tex"
    return report(source, target, "--hide-code", "--title", TITLE, "--author", "O'Neil & Co")


def test_page_keeps_prose_code_and_results(page):
    tree = BeautifulSoup(page.read_text(), "html.parser")
    text = tree.body.get_text()
    assert [tag.get_text() for tag in tree.find_all("h1")] == ["Prices & more"]
    for kept in (
        "100% of a_b",
        "%lasso2 medv",
        "ptratio",
        "read from beside",
        "did you mean lstat",
    ):
        assert kept in text
    assert f"lassomagic {__version__}" in tree.footer.get_text()
    for gone in ("To fit", "Compiling", "secret =", "a grumble\n", "at 0x"):
        assert gone not in text
    assert text.count("Using housing") == 1
    assert len(tree.select(".nb-formula math")) == 4
    assert "jupyter.widget" not in page.read_text()


def test_page_stands_alone(page):
    with chromium_page() as browser:
        requests = []
        browser.on("request", lambda request: requests.append(request.url))
        browser.goto(page.as_uri(), wait_until="networkidle")
        assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]
        assert browser.locator("script").count() == 0
        # Three in the prose, the cross-validation curve, the explorer and pyplot's.
        assert browser.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
        assert browser.locator("[class^=lassomagic-still] img").is_visible()
        answer = browser.locator(".nb-prose details strong")
        assert not answer.is_visible()
        browser.get_by_text("Answer").click()
        assert answer.is_visible()


def test_second_run_gives_the_same_page_and_leaves_the_notebook(source, page, tmp_path, capsys):
    before = source.read_bytes()
    assert report(source, tmp_path / page.name).read_bytes() == page.read_bytes()
    assert source.read_bytes() == before
    notes = capsys.readouterr().err
    assert "cell 7: a grumble" in notes
    assert "remote.png is on the web" in notes


def test_second_run_gives_the_same_latex_and_figures(source, latex, tmp_path):
    options = ("--hide-code", "--title", TITLE, "--author", "O'Neil & Co")
    report(source, tmp_path / latex.name, *options)

    def files(folder):
        paths = [folder / latex.name, *folder.glob("*/figure-*")]
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    assert len(files(tmp_path)) == 5  # the three dots are one file
    assert len(list(tmp_path.glob("*/*.pdf"))) == 2
    assert files(tmp_path) == files(latex.parent)


def test_latex_compiles_as_it_is(latex):
    engine = [require("xelatex"), "-interaction=nonstopmode", "-halt-on-error", latex.name]
    run = subprocess.run(engine, cwd=latex.parent, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-2000:]
    assert not re.search(r"Overfull \\hbox \(\d\d", run.stdout)
    reading = [require("pdftotext"), "-layout", latex.with_suffix(".pdf"), "-"]
    text = " ".join(subprocess.check_output(reading, text=True).split())
    for kept in (TITLE, "O'Neil & Co", "100% of a_b", "Five terms", r"\end{nbtext} <i>", "9.14"):
        assert kept in text
    for gone in ("%lasso2", ". rlasso", "To fit", "LASSOMAGIC"):
        assert gone not in text
    assert r"\toprule" in latex.read_text()


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("%%do\nsysuse auto\nrlasso price mgp", "line 2: variable mgp not found"),
        ("x = 1\nx / 0", "line 2: ZeroDivisionError: division by zero"),
        ("import os; os._exit(1)", "the kernel stopped"),
    ],
)
def test_failing_cell_is_named_and_the_old_report_stays(tmp_path, capsys, cell, message):
    source = save_notebook(
        tmp_path / "a.ipynb", prose("Hi"), code("%load_ext lassomagic"), code(cell)
    )
    (tmp_path / "a.html").write_text("old")
    assert main(["report", str(source), "-o", str(tmp_path / "a.html")]) == 2
    error = capsys.readouterr().err
    assert f"cell 3 ({cell.splitlines()[0]})" in error
    assert message in error
    assert len(error.splitlines()) <= 4
    assert (tmp_path / "a.html").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "a.ipynb"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends Ctrl-C to a whole console")
def test_ctrl_c_ends_the_report_and_its_kernel_without_a_traceback(tmp_path):
    cell = "import os, signal, time\nopen('kernel', 'w').write(str(os.getpid()))\n"
    cell += "os.kill(os.getppid(), signal.SIGINT)\ntime.sleep(600)"
    save_notebook(tmp_path / "a.ipynb", code(cell), code("open('later', 'w')"))
    process = lassomagic("report", "a.ipynb", cwd=tmp_path)
    assert (process.returncode, process.stderr) == (130, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.ipynb", "kernel"]
    assert not psutil.pid_exists(int((tmp_path / "kernel").read_text()))
