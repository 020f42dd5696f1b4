"""Whatever is typed, a command shows a result or raises LassoMagicError."""

import random
import re
import socket

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.commands.registry import DEFINITIONS, parsed
from lassomagic.syntax.nested import suboptions
from lassomagic.syntax.varlist import parse_varlist

COMMANDS = [
    "lasso2 y x z i.g if x > -1 & !missing(z) in 2/l, lambda(3 1) notpen(x)",
    "lasso2 y c.(x z)##ib2.g L(0/2).x D.z, lcount(3) lic(bic) fe",
    "cvlasso y x-z i.s, nfolds(2) lcount(3) seed(1) lopt",
    "cvlasso y L.y x, rolling origin(8) lcount(2)",
    "rlasso y $X `v' 2.g#c.x [aw=w], cluster(s) partial(x)",
    "predict double p if e(sample), residuals replace",
    'generate n = cond(s=="a", ln(x[_n-1]), round(z, .1)^2) + sum(runiform()), replace',
    'gen byte n = inlist(g, 1, 2) | inrange(d, "2001-01-05", .) | d > td(3jan2001), replace',
    'display %9.2f _b[x] " " e(N) substr("abc", 2, .) year(d) mdy(1, 2, 2000) tin(1, 3)',
    "xtset id t, delta(1) yearly",
    "tsset d, delta(1 day)",
    "matrix A = J(1, 3, .5)\nmatrix colnames A = x z w\nmatrix list A",
    "local k = 2 * `=1+1'\nglobal Z x* // note",
    "#delimit ;\ncapture noisily drop w?; /* note */ quietly set seed 5;",
    "estimates store m\nereturn list",
    "lasso linear y (x) z i.g [iw=w], selection(cv, folds(3) gridminok) grid(5, ratio(.1))",
    "lasso logit b x z, selection(bic, gridminok) grid(4, min(.01))\nlassoknots, display(bic)",
    "elasticnet poisson g x z, alphas(.5 1) sel(none) grid(3)\nlassoselect id = 2\nlassoinfo",
    "sqrtlasso y x z, selection(plugin, heteroskedastic)\nlassocoef ., display(coef, penalized)",
    "stset w, failure(b == 1)\nlasso cox x z, selection(adaptive, steps(2) gridminok) grid(3)",
    "regress y x i.g, robust\nlassogof, over(g) postselection",
    "lava y x z, lambda1(2) lambda2(4)\ndantzig y x z, lambda(2)\npcr y x z, components(1)",
    "splitsample, generate(part, replace) split(3 1) rseed(1) show\nreturn list",
    "foreach u of varlist x z {\nif `u'[1] > 0 continue, break\nelse local a `a' `u'\n}\ndi 1",
    "forvalues k = 1(2)3 {\ncapture {\nscalar c`k' = `++k' + `: word count $X'\n}\n}\ndi c1",
    'local l : list v | global(X)\nlocal m : subinstr local l "w" "x", all\ngettoken a b : m',
    (
        "matrix A = (1, 2 \\ 3, 4)\nmatrix A[1, 2] = A[2, 1]\nmatrix B = A', A[1..2, 1]\nesttab "
        "matrix(B)"
    ),
    "summarize y i.g [aw=w] if x > 0, detail\ntabulate g s, row chi2\nlevelsof s, local(l)",
    "preserve\nkeep if g == 1\nreplace x = 0 in 1\nrename z v\ngsort -x s\nrestore",
    "reghdfe y x z, absorb(id g#b) cluster(t) resid(r)\ntest x = 2*z\nlincom x - z / 2",
    "eststo a: logit b x z [pw=w]\ntestparm x z\nestadd scalar k = r(p), replace\netable",
    (
        'eststo: areg y x, a(g)\nesttab, se(2) star(* .1) keep(x) stats(N, fmt(0) labels("n")) '
        "mgroups(a, pattern(1))"
    ),
    "lassologit b x i.g [aw=w], lcount(3) notpen(x) lic(aic) postres\npredict p, class postl",
    "cvlassologit b x z, nfolds(2) strat lcount(3) lossm(class) lse\nrlassologit b x, c(.5)",
    "telasso (y x z, ainclude(w)) (b x z, probit), atet pstol(.001)\npredict p, cmean tlevel(0)",
    "vl set x g\nvl create l = vlcontinuous + (z)\nvl substitute f = l i.vlcategorical\nvl dir",
]
PIECES = [
    *"()[]\"'`,.#*?~-/\\$=!&|^%:;{}\n\x00é²٣",
    *("0", "-1", "1e308", "1e-320", "99999999999999999999", ".5", '""', "_n", "_N", "_all"),
    *("if", "in", "L.", "i.", "c.", "o.", "ibn.", "S2.", "d", "s", "big", "none", "things"),
]


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise OSError("no network in this test")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)


def new_session():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(24, 3)), columns=["y", "x", "z"]).assign(
        b=[0, 1, 1, 0, 1, 0] * 4,
        w=rng.uniform(1, 2, 24),
        g=[1, 2, 3] * 8,
        s=list("abcd") * 6,
        id=np.repeat([1, 2], 12),
        t=[*range(12)] * 2,
        d=pd.date_range("2001-01-01", periods=24),
        big=[np.inf, *[1e300] * 23],
        none=np.nan,
        things=[[1], {}, 2.5] * 8,
    )
    session = Session(frame, {"X": ["x", "z"]})
    session.run("local v w\nxtset id t\nrlasso y x z, pnotpen(x)")
    return session


def split(command):
    return re.findall(r"\w+|\W", command)


def texts(rng, count, commands=COMMANDS):
    words = [word for command in COMMANDS for word in split(command)]
    for _ in range(count):
        parts = split(rng.choice(commands))
        if rng.random() < 0.1:
            parts[rng.choice([0, 2]) :] = rng.choices([*PIECES, *words], k=rng.randint(1, 8))
        for _ in range(rng.choice([1, 1, 2, 3])):
            at = rng.randrange(len(parts) + 1)
            new = rng.choices(rng.choice([PIECES, words]), k=rng.choice([0, 1, 1]))
            parts[at : at + rng.randint(0, 1)] = new
        yield "".join(parts)


def test_the_commands_that_are_mutated_are_sound():
    for command in COMMANDS:
        assert str(new_session().run(command)).strip(), command


@pytest.mark.parametrize("seed", range(8))
def test_any_text_gives_a_result_or_our_error(seed):
    session, shown = new_session(), []
    for text in texts(random.Random(seed), 100):
        try:
            shown.append(str(session.run(text)))
        except LassoMagicError as error:
            assert error.message, text
            assert error.message in str(error)
    assert shown


VALUES = ["0", "1", "2", "3", ".5", "-1", "1e308", "2 1", "1/3", "x", "g", "s", "i.g", '"a"', ""]


def some_options(rng, options):
    """Options of a table, with their own options inside, and values that may be of any kind."""
    typed = []
    for option in rng.sample(options, min(len(options), rng.randint(0, 3))):
        kind = getattr(option.value, "head", option.value)
        value = rng.choice(getattr(kind, "choices", VALUES))
        if inner := suboptions(option):
            value += f", {some_options(rng, inner)}"
        typed.append(f"{option.name}({value})" if option.value else option.name)
    return " ".join(typed)


def parses(text):
    try:
        parse_varlist(parsed(text).body)
    except LassoMagicError as error:
        assert error.message in str(error), text
        return False
    return True


@pytest.mark.parametrize("definition", DEFINITIONS, ids=lambda each: each.syntax.name)
def test_every_command_is_parsed_or_refused(definition):
    syntax, rng = definition.syntax, random.Random(0)
    drawn = [f"{syntax.name} y x, {some_options(rng, list(syntax.options))}" for _ in range(60)]
    typed = [*drawn, *texts(rng, 200, [*syntax.examples, *drawn, f"{syntax.name} y x"])]
    assert {parses(text) for text in [f"{syntax.name} y", *typed]} == {True, False}


@pytest.mark.parametrize(
    "start",
    [
        *(f"{name} y x z i.g" for name in ("lasso2", "cvlasso", "rlasso", "sqrtlasso", "regress")),
        *(f"{name} y x z" for name in ("lava", "dantzig", "pcr", "lasso linear")),
        *("lasso logit b x z", "elasticnet poisson g x z", "predict new"),
        "splitsample, generate(part, replace)",
        *("lassocoef", "lassoknots", "lassogof", "lassoinfo", "cvplot", "bicplot", "coefpath"),
        *("tsset d", "xtset id t", "stset w"),
    ],
)
def test_any_options_give_a_result_or_our_error(start):
    rng, shown = random.Random(start), []
    options = list(parsed(start).options.table)
    session = new_session()
    session.run("lasso linear y x z, selection(cv, gridminok folds(3)) grid(4)")
    for text in [start, *(f"{start}, {some_options(rng, options)}" for _ in range(20))]:
        try:
            shown.append(str(session.run(text)))
        except LassoMagicError as error:
            assert error.message, text
    assert shown
