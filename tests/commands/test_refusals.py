"""Options that cannot apply get an error or a note."""

import pytest

from lassomagic import Session
from lassomagic.errors import LassoMagicError
from tests.support.lassopack_reference import panel
from tests.support.running import on, text_of

PENALIZED = {
    "alpha(1.5)": "from 0 to 1",
    "sqrt alpha(0.5)": "no alpha below 1",
    "sqrt lglmnet": "do not go together",
    "ploadings(psi) adaptive": "do not go together",
    "ploadings(psi) adatheta(2)": "do not go together",
    "ploadings(psi) adaloadings(first)": "do not go together",
    "ploadings(psi) partial(x1)": "needs 5 values",
    "ploadings(first)": "negative",
    "partial(x1) notpen(x1)": "both",
    "partial(w)": "among the regressors",
    "notpen(w)": "among the regressors",
    "noconstant partial(x1)": "do not go together",
    "noconstant fe": "do not go together",
    "noconstant absorb(t)": "do not go together",
    "fe absorb(t)": "do not go together",
    "lminratio(1)": "between 0 and 1",
    "lambda(1 2)": "below the one before",
    "lambda(1 0)": "above 0",
    "lmax(1e-320)": "range of numbers",
}
REFUSED = {
    **{f"{c} y x1-x6, {o}": why for o, why in PENALIZED.items() for c in ("lasso2", "cvlasso")},
    **{f"{c} y x1 id, fe": "panel variable" for c in ("lasso2", "cvlasso", "rlasso")},
    **{f"{c} y x1 if t > 99": "no observations" for c in ("lasso2", "cvlasso", "rlasso")},
    **{f"{c} t x1 if t == 1": "does not vary" for c in ("lasso2", "rlasso")},
    "cvlasso t x1 if t == 1, nfolds(2)": "does not vary",
    "cvlasso y x1 in 1": "needs 10 rows or more, and the sample has 1",
    **{f"{c} y": "needs a regressor" for c in ("lasso2", "cvlasso", "rlasso")},
    **dict.fromkeys(("lasso2", "cvlasso, lopt", "rlasso", "predict p"), "there are none"),
    "lasso2 y x1, alpha(0 1)": "single number",
    "lasso2 y x1, lambda(1) lic(aic)": "has one",
    "lasso2 y x1\nlasso2, alpha(0)": "changes the fit",
    "lasso2 y x1\ncvlasso, lopt": "from lasso2",
    "cvlasso y x1, nfolds(3) foldvar(fold)": "do not go together",
    "cvlasso y x1, nfolds(3) rolling": "do not go together",
    "cvlasso y x1, lopt lse": "do not go together",
    "cvlasso y x1, nfolds(1)": "from 2",
    "cvlasso y x1, nfolds(97)": "needs 97 rows",
    "cvlasso y x1, lambda(1)": "two lambdas",
    "cvlasso y x1, alpha(1 0)": "above the one before",
    "cvlasso y x1 if fold != 2, foldvar(fold)": "none skipped",
    "cvlasso y x1, foldvar(id) fe": "cannot be predicted",
    "cvlasso y x1, rolling origin(0)": "before the sample",
    "cvlasso y x1, rolling origin(10)": "needs 3 steps",
    "rlasso y x1 [aw=w], noconstant": "weights",
    "rlasso y x1 [aw=w-1]": "negative",
    "rlasso y x1 [fw=t]": "aweight or pweight",
    "rlasso y x1, fe noconstant": "do not go together",
    "rlasso y x1, fe partial(_cons)": "no constant",
    "rlasso y x1, pnotpen(x2)": "among the regressors",
    "rlasso y x1 x2, pnotpen(x2) partial(x2)": "both",
    "rlasso y x1, cluster(id t fold)": "one or two",
    "rlasso y x1, cluster(id) bw(2)": "do not go together",
    "rlasso y x1, bw(0)": "from 1",
    "rlasso y x1, bw(12)": "cannot exceed 11",
    "rlasso y x1, bw(2) kernel(box)": "bartlett",
    "rlasso y x1, psolver(fast)": "qrxx",
    "rlasso y x1\npredict p, lasso ols": "do not go together",
    "rlasso y x1\npredict p, xb residuals": "do not go together",
    "rlasso y x1\npredict p, ue": "needs a fit with fe",
    "rlasso y x1, fe\npredict p, residuals": "ambiguous",
    "rlasso y x1, testonly\npredict p": "no model",
    "lasso2 y x1\npredict p": "say which model",
    "lasso2 y x1\npredict p, lid(101)": "path ends",
    "lasso2 y x1\npredict p, lambda(1e9) approx": "path runs",
    "lasso2 y x1\npredict p, lambda(9) approx ols": "do not go together",
}
IDLE = [
    "lasso2 y x1, lambda(2 1) lcount(5)",
    "lasso2 y x1, lambda(2 1) fdev(0.1)",
    "lasso2 y x1, lambda(2) plotpath(norm)",
    "lasso2 y x1, lcount(1) lminratio(0.1)",
    "lasso2 y x1, lcount(1) devmax(0.5)",
    "lasso2 y x1, noic ebicgamma(1)",
    "lasso2 y x1, nopath long",
    "lasso2 y x1, norecover",
    "lasso2 y x1, postresults",
    "lasso2 y x1, ploadings2(2)",
    "lasso2 y x1, alpha(0) tolzero(0.1)",
    "lasso2 y x1\nlasso2, ols",
    "lasso2 y x1, lambda(2)\npredict p, lid(1)",
    "cvlasso y x1, h(2)",
    "cvlasso y x1, foldvar(fold) seed(1)",
    "cvlasso y x1, alpha(1) alphacount(3)",
    "cvlasso y x1, devmax(0.5)",
    "rlasso y x1, kernel(qs)",
    "rlasso y x1, center",
    "rlasso y x1, robust nclust1",
    "rlasso y x1, maq",
    "rlasso y x1, seed(1)",
    "rlasso y x1, lambda0(9) gamma(0.1)",
    "rlasso y x1, maxpsiiter(1) lassopsi",
    "rlasso y x1, sqrt xdependent lalternative",
    "rlasso y x1, testonly ols",
]


@pytest.mark.parametrize("commands", REFUSED)
def test_refused(commands):
    *before, last = commands.splitlines()
    session = on()
    for command in before:
        session.run(command)
    with pytest.raises(LassoMagicError, match=REFUSED[commands]):
        session.run(last)


@pytest.mark.parametrize(
    "command", ["lasso2 y x1, fe", "rlasso y x1, fe", "cvlasso y x1, rolling", "rlasso y x1, bw(2)"]
)
def test_refused_without_a_declaration(command):
    with pytest.raises(LassoMagicError, match=r"xtset|tsset"):
        Session(panel()).run(command)


@pytest.mark.parametrize("commands", IDLE)
def test_the_last_option_is_noted_as_idle(commands):
    option = commands.split()[-1].partition("(")[0]
    assert f"{option} has no effect" in text_of(on().run(commands))


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("rlasso df.medv df.crim", "leave out df."),
        ("rlasso medv {terms}", r"write \$name"),
        ("rlasso medv crim robust", "put a comma before it"),
        ("rlasso medv crim, vce(robust)", "write robust or cluster"),
    ],
)
def test_habits_from_elsewhere_get_advice(command, advice, housing):
    with pytest.raises(LassoMagicError, match=advice):
        housing.run(command)
