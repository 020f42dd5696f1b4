"""The report command: what documents hold, what it refuses, and users' templates."""

import html
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lassomagic import LassoMagicError


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def fitted(housing):
    housing.run("rlasso medv crim-lstat")
    return housing


def text_of(name):
    page = re.sub(r"<style>.*?</style>", "", Path(name).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_a_report_holds_the_sample_command_results_and_provenance(auto):
    auto.run("cvlasso price mpg weight rep78 if foreign==0, seed(7) nfolds(5)")
    lopt = auto.e["lopt"]
    auto.run("report r.html")
    text, rows = text_of("r.html"), auto.data.dropna(subset="rep78").query("foreign == 0")
    assert "48 of 74 rows. Left out: 22 by if; 4 with missing rep78" in text
    assert f"48 {rows.mpg.mean():.3f} {rows.mpg.std():.4f} 12 34" in text
    assert "cvlasso price mpg weight rep78 if foreign==0, seed(7) nfolds(5)" in text
    assert all(part in text for part in ("5-fold", "Figure 1.", "Geisser, S. (1975)", "numpy"))
    assert re.search(r"SHA-256\) [0-9a-f]{64}", text)
    defaults = text.partition("Defaults in force")[2].partition("Script")[0]
    assert "lcount(100)" in defaults
    assert not re.search(r"nfolds|\bh\(", defaults)
    auto.run(f"lasso2 price mpg weight rep78 if foreign==0, lambda({lopt!r})")
    assert f"{auto.e['b']['weight']:.7f}" in text


def test_two_processes_write_the_same_bytes(folder):
    commands = "sysuse prostate; cvlasso lpsa lcavol-pgg45; report r.html; report r.tex"
    code = f"import lassomagic; list(map(lassomagic.Session().run, {commands.split('; ')}))"
    written = []
    for seed in "12":
        (folder / seed).mkdir()
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-c", code], cwd=seed, env=environment, check=True)
        written.append({path.name: path.read_bytes() for path in (folder / seed).iterdir()})
    assert len(written[0]) == 4
    assert written[0] == written[1]


def test_a_date_appears_only_on_request(fitted):
    fitted.run("report without.html")
    fitted.run("report with.html, date(today)")
    dated = [bool(re.search(r"\d{4}-\d\d-\d\d", text_of(f"{n}.html"))) for n in ("without", "with")]
    assert dated == [False, True]


def test_many_models_are_split_and_a_test_has_no_column(housing):
    for number in range(8):
        housing.run(f"lasso2 medv rm lstat, lambda({number + 1})")
        housing.run(f"estimates store m{number}")
    housing.run("rlasso medv rm lstat, testonly")
    housing.run("report r.html m* .")
    comparison = text_of("r.html").partition("Comparison")[2].partition("Reproducibility")[0]
    assert re.findall(r"Label ((?:\w+ )+?)rm", comparison) == ["m0 m1 m2 m3 ", "m4 m5 m6 m7 "]


def test_a_magic_takes_a_quoted_name_and_a_report_needs_no_frame(notebook):
    notebook.run("%sysuse housing\n%rlasso medv crim-lstat\ndel housing")
    assert "Wrote my report.htm." in notebook.run('%report "my report.htm", title(A, b)').text
    assert text_of("my report.htm").startswith("A, b A, b Summary")


def test_a_fragment_is_only_a_table(fitted, folder):
    fitted.run("report t.html, fragment")
    assert text_of("t.html").startswith("Selected")
    assert f"{fitted.e['b']['rm']:.7f}" in text_of("t.html")
    assert [path.name for path in folder.iterdir()] == ["t.html"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("report", "expected a file name"),
        ("report r.odt", "ends in .html"),
        ("report my report.html", "in quotes"),
        ("report no/r.html", "no folder"),
        ("report r.html nothing", "no stored estimates named"),
        ("report r.html _all", "no estimates are stored"),
        ("report r.html, nodata", "goes with a package"),
        ("report r.pdf, fragment", "goes with a .tex"),
        ("report r.tex, fragment author(me)", "does not go with fragment"),
        ("report r.html, template(none.j2)", "cannot read the template"),
    ],
)
def test_refusals_write_nothing(fitted, folder, command, message):
    with pytest.raises(LassoMagicError, match=message):
        fitted.run(command)
    assert not list(folder.iterdir())


def test_only_replace_overwrites(fitted):
    Path("r.html").write_text("mine")
    with pytest.raises(LassoMagicError, match="replace"):
        fitted.run("report r.html")
    assert text_of("r.html") == "mine"
    fitted.run("report r.html, replace")
    assert "Rigorous lasso" in text_of("r.html")


def test_without_tex_a_pdf_says_what_to_install(fitted, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setattr("lassomagic.report.office.lacking", lambda _: "typst")
    with pytest.raises(LassoMagicError, match=r"pip install typst.*install TeX Live"):
        fitted.run("report r.pdf")
    assert not list(folder.iterdir())


def test_a_template_overrides_blocks_even_under_the_name_of_ours(fitted):
    Path("report.html.j2").write_text(
        '{% extends "report.html.j2" %}{% block data %}{{ show(samples[0].table) }}{% endblock %}'
        '{% block model %}{{ super() }} Kept {{ model.e["s"] }} of {{ author }}{% endblock %}'
    )
    fitted.run("report r.html, template(report.html.j2) author(<i>)")
    text = text_of("r.html")
    assert f"Kept {fitted.e['s']} of <i>" in text
    assert "Table 2. Summary statistics" in text
    assert "Table 4. Coefficients" in text
    assert "none left out" not in text


def test_a_latex_template_escapes_values_but_not_inherited_blocks(fitted):
    Path("t.j2").write_text(
        '((* extends "report.tex.j2" *))'
        r"((* block title *))((( super() )))\emph{((( author )))}((* endblock *))"
    )
    fitted.run("report r.tex, template(t.j2) author(R&D)")
    source = Path("r.tex").read_text("utf-8")
    assert r"\emph{R\&D}" in source
    assert r"{\LARGE Estimation report\par}" in source


def test_the_templates_in_the_manual_work(fitted):
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text("utf-8")
    page, paper = re.findall(r"```jinja\n(.*?)```", manual, flags=re.DOTALL)
    for source, name, wanted in ((page, "r.html", "has 506 rows"), (paper, "r.tex", "Appendix: E")):
        Path("t.j2").write_text(source)
        fitted.run(f"report {name}, template(t.j2)")
        assert wanted in Path(name).read_text("utf-8")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{% block titel %}{% endblock %}", "line 2: there is no block titel; did you mean title"),
        ("{% block title %}{{ tilte }}{% endblock %}", "line 2: 'tilte' is undefined"),
        ("{% block title %}{{ 1 / 0 }}{% endblock %}", "line 2: division by zero"),
        ("{% block title %}{% if %}", "line 2: Expected an expression"),
        ('{% block title %}{% include "x" %}{% endblock %}', "line 2: there is no template x"),
    ],
)
def test_a_mistake_in_a_template_is_named_with_its_line(fitted, body, message):
    Path("t.j2").write_text('{% extends "report.html.j2" %}\n' + body)
    with pytest.raises(LassoMagicError, match=message):
        fitted.run("report r.html, template(t.j2)")
    with pytest.raises(LassoMagicError, match=r'extends "report\.tex\.j2"'):
        fitted.run("report r.tex, template(t.j2)")
