"""The formulas that Jupyter shows, in a notebook's reports."""

import io
import shutil
import subprocess
import zipfile

import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from lassomagic.report.notebooks.exporters import EXPORTERS
from lassomagic.report.notebooks.macros import FormulaError, Macros

GOOD = [
    r"$\newcommand{\E}{\mathbb{E}} \DeclareMathOperator{\Var}{Var}$",
    r"$\E[y]$, $\Var(y)$, $\mathscr{L}$, $\mathbb{1}$, $\text{ln_wage <b>}$",
    (
        r"$\begin{align}a&=b\end{align}$ $$\underbrace{x}_{\text{penalty}} "
        r"\begin{cases}1&2\end{cases}$$"
    ),
    "- a\n  - b\n    - c\n      - d\n        - deepest",
]


def exported(kind, *texts):
    cells = [each if isinstance(each, dict) else v4.new_markdown_cell(each) for each in texts]
    report, resources = EXPORTERS[kind]().from_notebook_node(v4.new_notebook(cells=cells))
    return report, resources["omissions"]


def text_in(pdf):
    reader = shutil.which("pdftotext") or pytest.skip("needs pdftotext")
    return subprocess.run(
        [reader, "-", "-"], input=pdf, capture_output=True, check=True
    ).stdout.decode()


@pytest.mark.parametrize(
    ("tex", "expanded"),
    [
        (r"\newcommand{\n}[2][1]{\|#2\|_{#1}} \n{b} \n[2]x", r"\|b\|_{1} \|x\|_{2}"),
        (r"\def\h#1{\hat#1} \h b \hbar", r"\hat b \hbar"),
        (r"\newcommand\a{x} \providecommand\a{y} \a % comment", "x"),
        (r"\DeclareMathOperator*{\am}{argmin}\am_b", r"\operatorname*{argmin}_b"),
    ],
)
def test_macros_are_written_out(tex, expanded):
    assert Macros().expanded(tex) == expanded


@pytest.mark.parametrize("tex", [r"\def\a{\a\a}\a", "x^{2", "}{", r"\newcommand{\a}"])
def test_a_broken_formula_is_an_error(tex):
    with pytest.raises(FormulaError):
        Macros().expanded(tex)


def test_html_has_the_right_symbols_and_text_stays_text():
    page, omissions = exported("html", *GOOD, r"$\nosuch$")
    tree = BeautifulSoup(page, "html.parser")
    shown = [" ".join(each.get_text().split()) for each in tree("math")]
    assert shown[:5] == ["\U0001d53c[y]", "Var(y)", "\u2112", "\U0001d7d9", "ln_wage <b>"]
    assert not tree("b") and omissions == [
        r"the formula \nosuch is shown as typed: \nosuch is not known"
    ]


@pytest.mark.parametrize("engine", ["tex", "typst"])
def test_a_bad_formula_costs_a_warning_and_not_the_pdf(engine, monkeypatch):
    if engine == "tex" and not shutil.which("xelatex"):
        pytest.skip("needs xelatex")
    monkeypatch.setattr("lassomagic.report.office.sets_pdf_with_typst", lambda: engine == "typst")
    pdf, omissions = exported("pdf", *GOOD, r"**Both $\nosuch$ and $a^b^c$** are bad, $x$ is not.")
    assert len(omissions) == 2 and "nosuch" in omissions[0] and "a^b^c" in omissions[1]
    assert all(word in text_in(pdf) for word in ("wage", "penalty", "deepest", "nosuch"))


def test_raw_tex_reads_no_file_into_a_pdf(tmp_path):
    shutil.which("xelatex") or pytest.skip("needs xelatex")
    (secret := tmp_path / "private.tex").write_text("confidential")
    raw = v4.new_raw_cell(rf"\input{{{secret}}}", metadata={"raw_mimetype": "text/latex"})
    pdf, omissions = exported("pdf", "Text.", raw, rf"$\begin{{input}}{{{secret}}}\end{{input}}$")
    assert "confidential" not in text_in(pdf)
    assert [("could read a file" in each) for each in omissions] == [True, True]


def test_a_word_file_has_equations():
    file, omissions = exported("docx", *GOOD)
    assert not omissions
    assert zipfile.ZipFile(io.BytesIO(file)).read("word/document.xml").count(b"<m:oMath>") == 7
