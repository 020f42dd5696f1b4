"""Whatever is typed, a command shows a result or raises LassoMagicError."""

import random
import re

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session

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
]
PIECES = [
    *"()[]\"'`,.#*?~-/\\$=!&|^%:;{}\n\x00é²٣",
    *("0", "-1", "1e308", "1e-320", "99999999999999999999", ".5", '""', "_n", "_N", "_all"),
    *("if", "in", "L.", "i.", "c.", "o.", "ibn.", "S2.", "d", "s", "big", "none", "things"),
]


def new_session():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(24, 3)), columns=["y", "x", "z"]).assign(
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


def texts(rng, count):
    words = [word for command in COMMANDS for word in split(command)]
    for _ in range(count):
        parts = split(rng.choice(COMMANDS))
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
