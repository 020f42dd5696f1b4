import pytest


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("elasticnet linear lpsa lcavol-pgg45, sel(cv, folds(5))", ["Zou and Hastie", "5-fold"]),
        ("lasso linear lpsa (age) lcavol svi lcp, sel(adaptive, ridge)", ["ridge", "0 for age"]),
        ("lasso logit svi lcavol age lpsa, sel(none)", ["of the logit model", "was selected"]),
        ("sqrtlasso lpsa lcavol-pgg45, sel(plugin)", ["square-root", "heteroskedastic form"]),
        ("sqrtlasso lpsa lcavol svi, sel(plugin) cluster(age)", ["is the number of clusters"]),
    ],
)
def test_the_methods_follow_the_options(example, tmp_path, command, phrases):
    session, page = example("prostate"), tmp_path / "report.html"
    session.run(f'{command}\nreport "{page}"')
    assert [phrase for phrase in phrases if phrase not in page.read_text(encoding="utf-8")] == []


def test_an_adaptive_lasso_names_the_step_that_is_shown(example, tmp_path):
    session, page = example("prostate"), tmp_path / "report.html"
    assert "Step 2" in str(session.run("lasso linear lpsa lcavol-pgg45, selection(adaptive)"))
    session.run(f'report "{page}"')
    assert "in step 2 (marked: lowest CV)" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "shown", "idle"),
    [
        ("lasso linear lpsa lcavol age, sel(bic)", "bictolerance(0.01)", "cvtolerance"),
        ("lasso linear lpsa lcavol age, sel(plugin)", "tolerance(1e-10)", "grid(100)"),
        ("dantzig lpsa lcavol age, lambda(5)", "Dantzig selector (Cand", "nfolds"),
        ("regress lpsa lcavol age, robust", "level(95)", "vce(ols)"),
    ],
)
def test_only_defaults_that_acted_are_listed(example, tmp_path, command, shown, idle):
    page = tmp_path / "report.html"
    example("prostate").run(f'{command}\nreport "{page}"')
    assert shown in page.read_text(encoding="utf-8")
    assert idle not in page.read_text(encoding="utf-8")
