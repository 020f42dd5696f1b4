"""The exporters as nbconvert and Jupyter's server use them, on saved outputs."""

import importlib.util
import subprocess
import sys

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbconvert.exporters import get_exporter
from nbformat import v4

from lassomagic import LassoMagicError
from lassomagic.report.notebooks.frames import frame_tables
from tests.support.browser import require
from tests.support.command_line import code, prose, save_notebook


def export(kind, *cells, **metadata):
    notebook = v4.new_notebook(cells=list(cells), metadata=metadata)
    return get_exporter(f"lassomagic_{kind}")().from_notebook_node(notebook)


def showing(data):
    return code("shown()", outputs=[v4.new_output("display_data", data)])


def test_nbconvert_finds_the_exporter_and_hides_input(tmp_path):
    cell = showing({"text/plain": "the result"})
    source = save_notebook(tmp_path / "a.ipynb", cell, authors=[{"name": "<Ann>"}])
    options = ["--to", "lassomagic_html", "--no-input"]
    subprocess.run([sys.executable, "-m", "nbconvert", *options, source], check=True)
    page = (tmp_path / "a.html").read_text()
    assert "the result" in page
    assert "&lt;Ann&gt;" in page
    assert "shown()" not in page
    assert "as saved, not run again" in page


def test_pdf(tmp_path):
    require("xelatex")
    pdf, resources = export("pdf", prose("# Ünï\n\nSome $x^2$ prose"))
    (tmp_path / "a.pdf").write_bytes(pdf)
    text = subprocess.check_output([require("pdftotext"), tmp_path / "a.pdf", "-"], text=True)
    assert "Ünï" in text
    assert (resources["output_extension"], resources["outputs"]) == (".pdf", {})


def test_without_pandoc_the_message_says_what_to_install(monkeypatch):
    exporter = get_exporter("lassomagic_latex")()
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(LassoMagicError, match="pip install pypandoc-binary"):
        exporter.check_tools()


def test_formula_that_cannot_be_drawn_shows_as_its_source():
    page, _ = export("html", prose(r"See $\frac{a<b$ here"))
    assert r"<code>\frac{a&lt;b</code>" in page


@pytest.mark.parametrize(
    "tex",
    [
        r"\lVert \boldsymbol\beta \rVert_1 \le t",
        r"\displaystyle \operatorname*{arg\,min}_b \tfrac12 \big(y - \mathbb E[y]\big)^2",
        r"\left( a \right) \leq b \ge c",
    ],
)
def test_everyday_formulas_are_drawn(tex):
    page, _ = export("html", prose(f"See ${tex}$ here"))
    assert BeautifulSoup(page, "html.parser").select(".nb-formula math")


def test_output_that_needs_a_script_is_reported():
    page, resources = export("html", showing({"text/html": "<div></div><script>draw()</script>"}))
    assert "draw()" not in page
    assert resources["omissions"] == ["an interactive output is left out; show it as a picture"]


def test_progress_that_was_overwritten_is_not_shown():
    streams = [v4.new_output("stream", text=text) for text in ("step 1\r", "step 2\r", "done\n")]
    page, _ = export("html", code("work()", outputs=streams))
    assert "<pre>done</pre>" in page


def test_wide_frame_with_nested_labels_keeps_each_value_in_its_place():
    index = pd.MultiIndex.from_product([["a", "b"], ["x", "y"]])
    columns = pd.MultiIndex.from_product([["left", "right"], list("pqrstuv")])
    values = [[f"{''.join(row)}-{''.join(column)}" for column in columns] for row in index]
    html = pd.DataFrame(values, index, columns).to_html()
    tables = frame_tables(BeautifulSoup(html, "html.parser").table)
    assert len(tables) > 1
    assert [c.header for t in tables for c in t.columns[2:]] == [" ".join(c) for c in columns]
    assert [[cell for t in tables for cell in t.rows[at].cells[2:]] for at in range(4)] == values
    assert [row.cells[:2] for row in tables[-1].rows[:2]] == [("a", "x"), ("", "y")]
