from pathlib import Path

from lassomagic import Session


def figures():
    return {path.name for path in Path().glob("figure-*.pdf")}


def test_replace_removes_only_the_figures_that_no_report_uses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = Session()
    session.run("sysuse housing\nlasso2 medv rm lstat\nreport a.tex\nreport b.tex")
    old = figures()
    Path("figure-0123456789ab.pdf").write_text("somebody else's")
    session.run("lasso2 medv rm crim\nreport a.tex, replace")
    both = figures()
    assert old and old < both
    session.run("report b.tex, replace")
    assert figures() == both - old
    assert len(figures()) == len(old) + 1
