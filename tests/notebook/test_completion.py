import pytest
from IPython.core.completer import provisionalcompleter


def completed(notebook, text):
    """Each way that Tab could finish the last word of the text."""
    with provisionalcompleter():
        completions = list(notebook.shell.Completer.completions(text, len(text)))
    whole = {text[: each.start] + each.text for each in completions}
    return {each.removeprefix(text) for each in whole if each.startswith(text)}


@pytest.mark.parametrize(
    ("text", "endings"),
    [
        ("%cvla", {"sso", "ssologit"}),
        ("%lasso2 price gear", {"_ratio"}),
        ("%lasso2 price t", {"runk", "urn"}),
        ("fit = %rlasso price i.rep", {"78"}),
        ("%rlasso price c.mpg#c.wei", {"ght"}),
        ("%lasso2 price L(1/2).head", {"room"}),
        ("%lasso2 price mpg-fore", {"ign"}),
        ("%lasso2 price mpg if inrange(tr", {"unk"}),
        ("%lasso2 price `my", {" column`"}),
        ("%lasso2 price $contr", {"ols"}),
        ("%lasso2 price mpg, lmin", {"ratio("}),
        ("%lasso2,nodev", {"crit"}),
        ("%lasso2, lic(a", {"ic", "icc"}),
        ("%lasso2 price mpg, lambda(1) notpen(mpg wei", {"ght"}),
        ("%lasso2 price mpg, data(au", {"to"}),
        ("%rlasso price mpg, kernel(par", {"zen"}),
        ("%%cvlasso price\nmpg,\nfixed", {"window"}),
        ("%%cvlasso price\ndispl", {"acement"}),
        ("%lasso2 price ///\n  displ", {"acement"}),
        ("%%do\nsysuse auto\nrla", {"sso", "ssologit"}),
        ("%%do\nquietly rlasso price mpg, rob", {"ust"}),
        ("%do display e(lambda", {"", "0"}),
        ("%estimates rest", {"ore"}),
        ("%estimates restore fi", {"rst"}),
        ("%explore f", {"irst"}),
        ("%elasticnet p", {"robit", "oisson"}),
        ("%lasso linear price mpg, sel(ad", {"aptive"}),
        ("%lasso linear price mpg, selection(cv, folds(5) se", {"rule"}),
        ("%lasso linear price mpg, grid(20, r", {"atio("}),
        ("%lassocoef f", {"irst"}),
        ("%lassogof first if fore", {"ign"}),
        ("%lassocoef, di(coef, p", {"enalized", "ostselection"}),
        ("%lassoknots, display(nonzero os", {"r2"}),
        ("%stset mpg, failure(fore", {"ign"}),
        ("%stset mpg, enter(time tr", {"unk"}),
        ("%sysuse lut", {"kepohl2"}),
        ("%ereturn l", {"ist"}),
    ],
)
def test_tab_completes(notebook, text, endings):
    notebook.run("%sysuse auto\nauto['my column'] = 1\ncontrols = ['mpg']")
    notebook.run("%rlasso price mpg\n%estimates store first")
    assert completed(notebook, text) == endings


@pytest.mark.parametrize("text", ["gear", "x = 5 %gear * 2 + gear", "%%time\ngear"])
def test_python_is_left_to_ipython(notebook, text):
    notebook.run("%sysuse auto\ngearbox = 1")
    assert completed(notebook, text) == {"box"}
