"""Reports in the programs that read them: Chromium and TeX."""

import subprocess
import unicodedata
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager

from lassomagic import LassoMagicError, Session
from lassomagic.report.tex import compile_pdf
from tests.support.browser import chromium_page, require, require_all_scripts

LATIN = ["R&D <5%", "a_b^c~d", r"x\y{z}#1", "[x]*--,,", "<b>Zoë</b>", "l'été"]
OTHERS = ["доход", "εισόδημα", "收入"]
TITLE = r"\input{x} & <script>50%</script> #1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def session_with(names):
    """A path and a long table, both with these terms."""
    columns = [*names, *(f"v{number}" for number in range(60))]
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(150, len(columns))), columns=columns)
    frame["y_1"] = frame[names].sum(axis=1) + frame.v0
    session = Session(frame)
    session.run("lasso2 y_1 " + " ".join(f"`{name}`" for name in names))
    session.run("estimates store a_path")
    session.run("lasso2 y_1 *, alpha(0) lambda(1)")
    session.run("estimates store ridge")
    return session


def pdf_text(path):
    command = [require("pdftotext"), "-layout", path, "-"]
    text = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    return unicodedata.normalize("NFKC", text)


def assert_in_every_position(text, names):
    sections = text.split("Table ")
    for name in names:
        for caption in ("Summary statistics", "Knots", "Coefficients", "Models side by side"):
            assert any(name in part for part in sections if caption in part[:40]), (name, caption)


def typeset(engine, name):
    command = [require(engine), "-interaction=nonstopmode", "-halt-on-error", f"{name}.tex"]
    subprocess.run(command, capture_output=True, check=True)
    log = Path(f"{name}.log").read_text(errors="replace")
    assert "Missing character" not in log
    assert "Overfull" not in log
    return pdf_text(f"{name}.pdf")


def test_html_shows_text_as_typed_and_requests_nothing():
    session_with(LATIN + OTHERS).run(f'report r.html _all, title("{TITLE}") author("王 & Co")')
    address, requests = Path("r.html").resolve().as_uri(), []
    with chromium_page() as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: requests.append(message.text))
        page.goto(address)
        assert page.title() == page.inner_text("h1") == TITLE
        assert page.inner_text("header p") == "王 & Co"
        assert all(name in page.inner_text("pre") for name in LATIN + OTHERS)
        for summary in page.locator("summary").all():
            summary.click()
        assert_in_every_position(page.inner_text("main"), LATIN + OTHERS)
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
        assert page.locator(".equation svg").count() == 2
        assert page.locator("script").count() == 0
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_latin_text_compiles_with_pdflatex():
    session_with(LATIN).run(f'report r.tex _all, title("{TITLE}")')
    text = typeset("pdflatex", "r")
    assert TITLE in text
    assert_in_every_position(text, LATIN)


def test_a_pdf_has_every_script_and_names_a_character_that_no_font_has():
    require("xelatex")
    require_all_scripts()
    session = session_with(LATIN + OTHERS)
    session.run(f'report "a b%.pdf" _all, title("{TITLE}") author("Щ\U0002fffd")')
    text = pdf_text("a b%.pdf")
    assert TITLE in text
    assert "Щ[U+2FFFD]" in text
    assert_in_every_position(text, LATIN + OTHERS)
    assert [path.name for path in Path().iterdir()] == ["a b%.pdf"]


@pytest.mark.parametrize("is_stale", [False, True])
def test_figures_borrow_fonts(is_stale, monkeypatch):
    require_all_scripts()
    if is_stale:  # Matplotlib listed the fonts when it had only its own.
        fonts = font_manager.fontManager.ttflist
        own = [font for font in fonts if font.fname.startswith(matplotlib.get_data_path())]
        monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    session_with([*OTHERS, "\U0002fffd"]).run("report r.tex a_path")
    figures = [pdf_text(figure) for figure in Path().glob("figure-*.pdf")]
    assert len(figures) == 2
    assert any(all(name in text for name in (*OTHERS, "[U+2FFFD]")) for text in figures)


def test_a_few_rows_with_long_names_break_between_pages():
    session_with([f"{'long name ' * 12}{number}" for number in range(24)]).run(
        "report r.tex a_path"
    )
    assert "References" in typeset("pdflatex", "r")


def test_fragments_go_into_a_paper():
    session = session_with(LATIN)
    session.run("report bare.tex a_path, fragment")
    session.run("report floating.tex a_path, fragment title(R&D)")
    session.run("report long.tex _all, fragment title(All)")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,longtable}"
        r"\begin{document}\begin{table}\caption{Mine}\input{bare}\end{table}"
        r"\input{floating}\clearpage\input{long}\end{document}"
    )
    text = typeset("pdflatex", "paper")
    assert all(part in text for part in ("1: Mine", "2: R&D", "3: All", "v59", "R&D <5%"))


def test_the_engine_runs_without_shell_escape_and_repeats_itself():
    require("xelatex")
    source = rb"\documentclass{article}\begin{document}escape=\the\shellescape\end{document}"
    pdf = compile_pdf({"a.tex": source}, "a.tex")
    Path("a.pdf").write_bytes(pdf)
    assert "escape=0" in pdf_text("a.pdf")
    assert compile_pdf({"a.tex": source}, "a.tex") == pdf


@pytest.mark.parametrize(
    ("line", "message"),
    [(rb"\usepackage{absent}", r"lacks absent\.sty"), (rb"\mistake", "mistake.*Undefined")],
)
def test_a_failure_of_tex_is_one_short_message(line, message):
    require("xelatex")
    with pytest.raises(LassoMagicError, match=message):
        compile_pdf({"a.tex": rb"\documentclass{article}" + line + rb"\begin{document}"}, "a.tex")
