"""Unpenalised, partialled and refitted terms are as accurate as a QR on the rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lassomagic import Session
from tests.support import exact
from tests.support.exact import exact_least_squares, powers, trend_frame

# Each design with the relative error that its condition number allows a QR.
DESIGNS = [(exact.longley_like, 1e-10), (exact.wampler_like, 1e-8), (exact.filip_like, 1e-6)]
LEAST_SQUARES = [
    ("regress y x*", "b"),
    ("lasso2 y x* z, notpen(x*) lambda(1e15)", "b"),
    ("lasso2 y x* z, notpen(x*) lambda(1e15) alpha(0.5)", "betaOLS"),
    ("lasso2 y x* z, notpen(x*) lambda(1e15) sqrt", "b"),
    ("lasso2 y x* z, partial(x*) lambda(1e15)", "b"),
    ("lasso2 y x*, alpha(0) lambda(1)", "betaOLS"),
    ("cvlasso y x* z, notpen(x*) lambda(1e16 1e15) nfolds(16) lopt postresults", "b"),
    ("rlasso y x* z, pnotpen(x*) lambda0(1e15)", "b"),
    ("rlasso y x* z, partial(x*) lambda0(1e15)", "betaOLS"),
    ("lasso linear y (x*) z, selection(none)\nlassoselect id = 1", "b"),
    ("elasticnet linear y x*, alphas(0) selection(none)\nlassoselect id = 9", "b_postselection"),
    ("pcr y x*, components({p})", "b"),
]


@pytest.mark.parametrize(("command", "name"), LEAST_SQUARES)
@pytest.mark.parametrize(("design", "error"), DESIGNS)
def test_coefficients_match_the_rational_solution(design, error, command, name):
    frame = design()
    terms = [column for column in frame if column != "y"]
    right, _ = exact_least_squares(frame[terms].T.to_numpy(), frame.y)
    frame["z"] = np.random.default_rng(0).normal(size=len(frame))
    found = Session(frame).run(command.format(p=len(terms))).e[name]
    assert_allclose(found[[*terms, "_cons"]], right, rtol=error)


@pytest.mark.parametrize(("design", "error"), DESIGNS)
def test_fit_statistics_match_the_rational_solution(design, error):
    frame = design()
    n, p = len(frame), frame.shape[1] - 1
    _, rss = exact_least_squares(frame.drop(columns="y").T.to_numpy(), frame.y)
    tss, session = exact_least_squares([], frame.y)[1], Session(frame)
    e = session.run("regress y x*").e
    assert e["rss"] == pytest.approx(rss, rel=error)
    assert e["F"] == pytest.approx((tss - rss) / p / (rss / (n - p - 1)), rel=error)
    e = session.run("lasso2 y x*, alpha(0) lambda(1)").e
    assert e["rmseOLS"] == pytest.approx(np.sqrt(rss / n), rel=error)
    e = session.run("lasso2 y x*, alpha(0) lambda(2 1) ols").e
    assert_allclose(e["rss"], rss, rtol=error)
    assert_allclose(e["ess"], tss - rss, rtol=error)


EFFECTS = ("b", "se", "chi2")
SAME_FROM_ANY_ORIGIN = [
    ("regress y d {P} [aw=w], cluster(firm)", ("b", "se", "F", "r2")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(60 20 5)", ("rss", "dof", "ess", "laic")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(60 20 5) alpha(0.5)", ("rss", "dof")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(60 20 5) alpha(0)", ("rss", "dof")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(9) sqrt", ("b", "rmse", "rmseOLS", "betaOLS")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(3) adaptive", ("b", "r2")),
    ("lasso2 y d z* {P}, notpen({P}) lambda(20) absorb(firm)", ("b", "rmseOLS")),
    ("lasso2 y d z* {P}, partial({P}) lambda(20)", ("b", "rmse")),
    ("cvlasso y d z* {P}, notpen({P}) lambda(60 20 5) foldvar(fold)", ("mmspe", "cvsd")),
    ("cvlasso y d z* {P}, notpen({P}) lambda(60 20 5) foldvar(fold) ols", ("mmspe",)),
    ("cvlasso y d z* {P}, partial({P}) lambda(60 20 5) foldvar(fold)", ("mmspe",)),
    ("rlasso y d z* {P}, pnotpen({P}) robust", ("b", "lambda", "rmseOLS")),
    ("lasso linear y ({P}) d z* [iw=w], foldvar(fold)", ("b", "b_postselection", "cvm", "bic")),
    ("lasso linear y ({P}) d z*, selection(plugin)", ("b", "ll_sel")),
    ("sqrtlasso y ({P}) d z*, selection(bic)", ("b", "lambda_sel")),
    ("lasso logit binary ({P}) d z*, foldvar(fold)", ("b", "b_postselection", "cvm")),
    ("lasso probit binary ({P}) d z*, selection(plugin)", ("b", "ll_sel")),
    ("elasticnet poisson count ({P}) d z* [iw=w], alphas(.5) selection(bic)", ("b", "bic")),
    ("stset time\nlasso cox ({P}) d z*, foldvar(fold)", ("b", "b_postselection", "cvm")),
    ("pdslasso y d (z* {P}), partial({P}) robust", ("b", "se", "beta_lasso", "se_plasso")),
    ("pdslasso y d (z* {P}), pnotpen({P})", ("b", "se", "beta_lasso", "se_plasso")),
    ("ivlasso y (z* {P}) (d = iv), partial({P}) idstats", ("b", "se", "weakid", "weakidr")),
    ("ivlasso y (z*) (d = iv {P}), pnotpen({P}) idstats robust", ("b", "se", "weakidr")),
    *((f"{kind}regress y d, controls(({{P}}) z*)", EFFECTS) for kind in ("ds", "po", "xpo")),
    *((f"{kind}logit binary d, controls(({{P}}) z*)", EFFECTS) for kind in ("ds", "po", "xpo")),
    *((f"{kind}poisson count d, controls(({{P}}) z*)", EFFECTS) for kind in ("ds", "po")),
    ("poregress y d, controls(({P}) z*) semi", EFFECTS),
    ("poivregress y (d = iv w), controls(({P}) z*)", EFFECTS),
    ("dsregress y d {P}, controls((z1 z2) z3)", EFFECTS),
    ("dslogit binary d {P}, controls((z1 z2) z3)", EFFECTS),
    ("poregress y d {P}, controls((z1 z2) z3)", EFFECTS),
]


def shared_part(value):
    """What does not depend on the origin of the year."""
    if isinstance(value, pd.Series) and value.index.dtype.kind != "i":
        return value.reindex(["d", "z1", "z2", "z3"]).fillna(0)
    return value


@pytest.mark.parametrize(("command", "names"), SAME_FROM_ANY_ORIGIN)
def test_raw_powers_of_a_year_give_what_centred_ones_do(command, names):
    frame = trend_frame()
    raw, centred = (Session(frame).run(command.format(P=powers(v, 4))) for v in ("year", "c"))
    for name in names:
        assert_allclose(shared_part(raw.e[name]), shared_part(centred.e[name]), 1e-5, 1e-7)
    assert "collinear" not in str(raw)


def test_a_fifth_power_is_kept_and_a_power_that_is_only_rounding_is_named():
    frame = trend_frame(degree=5)
    command = "dsregress y d, controls(({}) z*)"
    raw, centred = (Session(frame).run(command.format(powers(v, 5))) for v in ("year", "c"))
    assert raw.b["d"] == pytest.approx(centred.b["d"], abs=1e-4)
    seventh = Session(frame).run(command.format(powers("year", 7)))
    assert "#".join(["c.year"] * 7) in str(seventh)


def test_wide_data_keep_nearly_collinear_unpenalized_terms():
    frame = trend_frame(n=60)
    frame = frame.join(
        pd.DataFrame(np.random.default_rng(1).normal(size=(60, 700))).add_prefix("v")
    )
    command = "lasso2 y d z* v* {0}, notpen({0}) lambda(30)"
    raw, centred = (Session(frame).run(command.format(powers(v, 4))) for v in ("year", "c"))
    assert raw.e["selected"] == centred.e["selected"] != ""
    assert raw.e["rmseOLS"] == pytest.approx(centred.e["rmseOLS"], rel=1e-6)


def timestamps():
    random = np.random.default_rng(0)
    start = 1.6e9 + random.uniform(0, 3e8, 200)
    end = start + 60 + random.normal(size=200)
    return pd.DataFrame({"start": start, "end": end, "fold": np.arange(200) % 4 + 1})


def test_the_errors_of_a_nearly_perfect_fit():
    frame = timestamps()
    session, (_, rss) = Session(frame), exact_least_squares([frame.start], frame.end)
    found = session.run("lasso2 end start, lambda(1)").e["rmseOLS"]
    assert found == pytest.approx(np.sqrt(rss / 200), rel=1e-6)
    errors = []
    for fold in range(1, 5):
        held, rest = frame[frame.fold == fold], frame[frame.fold != fold]
        slope, constant = exact_least_squares([rest.start], rest.end)[0]
        errors.append(np.mean((held.end - slope * held.start - constant) ** 2))
    found = session.run("cvlasso end start, lambda(2 1) ols foldvar(fold)").e["mmspe"]
    assert_allclose(found, np.mean(errors), rtol=1e-5)


def test_twins_that_differ_in_their_last_digits_are_both_offered():
    frame = timestamps().assign(y=lambda f: f.end - f.start)
    assert Session(frame).run("lasso linear y start end fold, selection(none)").e["k_allvars"] == 3


@pytest.mark.parametrize("way", ["edit", "file", "pickle"])
def test_a_later_refit_is_as_accurate_as_the_first(way, tmp_path):
    frame = trend_frame()
    columns = [frame.d, *(frame.year**k for k in range(1, 5))]
    right, rss = exact_least_squares(columns, frame.y)
    session = Session(frame)
    fit = session.run(f"lasso2 y d {powers('year', 4)}, alpha(0) lambda(2 1)")
    frame.loc[:, "year"] = 0.0
    if way == "pickle":
        point = session.run("lasso2, lic(bic) postresults")
        e = pickle.loads(pickle.dumps(point)).e
    else:
        if way == "file":
            session.run(f'estimates save "{tmp_path}/m"\nestimates use "{tmp_path}/m"')
        fit = session.run("lasso2, lic(bic) postresults")
        e = session.e
    assert e["betaOLS"]["d"] == pytest.approx(right[0], rel=1e-6)
    assert e["rmseOLS"] == pytest.approx(np.sqrt(rss / len(frame)), rel=1e-7)
    assert "moments" not in str(fit)


@pytest.mark.parametrize(
    "command",
    [
        "lasso2 y d {P}, alpha(0) lambda(1)",
        "lasso2 y d {P}, notpen({P})",
        "cvlasso y d {P}, ols",
        "lasso linear y ({P}) d z*, selection(bic)",
    ],
)
def test_dask_says_when_its_moments_lose_digits(command):
    import dask.dataframe as dd

    session = Session(dd.from_pandas(trend_frame(), npartitions=2))
    for origin, is_said in (("year", True), ("c", False)):
        text = " ".join(str(session.run(command.format(P=powers(origin, 4)))).split())
        assert ("only their second moments" in text) == is_said
