"""Hard data get a finite answer or a clear error."""

import numpy as np
import pytest

from lassomagic.errors import LassoMagicError
from tests.support.lasso_reference import FAMILIES, Truth, close, fit, fitted, simulate

METHODS = ("cv, gridminok", "adaptive, gridminok", "bic, postselection gridminok", "plugin")


def separated(frame, family):
    if family == "cox":
        return frame.assign(t=(-frame.x0).rank(), t0=0)
    exact = {"linear": 2 * frame.x0 - frame.x1, "poisson": np.exp(frame.x0)}
    return frame.assign(y=exact.get(family, 1.0 * (frame.x0 > 0)))


HARD = {
    "perfect": separated,
    "quasi": lambda frame, _: frame.assign(x1=1.0 * ((frame.y == 0) & (frame.index % 2 == 0))),
    "outlier": lambda frame, _: frame.assign(x0=frame.x0.mask(frame.index == 5, 1e6)),
    "rare dummy": lambda frame, _: frame.assign(x1=1.0 * (frame.index == 3)),
    "one term": lambda frame, _: frame.drop(columns=["x1", "x2", "x3", "x4", "x5"]),
    "wide": lambda _, family: simulate(family, 16, 700, seed=1),
    "shifted": lambda frame, _: frame.assign(x0=frame.x0 + 1e9, x1=frame.x1 * 1e-12),
}


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("family", FAMILIES)
def test_hard_data_give_finite_answers(family, kind):
    frame = HARD[kind](simulate(family, 60), family)
    for method in METHODS[: 3 if family == "cox" else 4]:
        folds = "foldvar(fold)" * (method in METHODS[:2])
        session, text = fitted(frame, family, f"sel({method}) grid(15) {folds}")
        for name in ("betas", "b_postselection", "devratio", "ll_sel", "cvm" if folds else "b"):
            assert np.isfinite(np.array(session.e[name])).all(), (method, name)
        assert "do not hold" not in text, method
        assert np.isfinite(session.run("lassogof").r["table"]).all(axis=None)


@pytest.mark.parametrize("family", ["logit", "probit", "cox"])
def test_separation_is_named(family):
    frame = separated(simulate(family, 60), family)
    session, text = fitted(frame, family, "sel(bic, gridminok all) grid(20, ratio(1e-6))")
    assert "all but separate" in text
    assert "no finite limit" in " ".join(str(session.run("predict p, postselection")).split())
    with pytest.raises(LassoMagicError, match="predict the outcome perfectly"):
        fit(frame, family, "sel(bic)", "(x0) x1-x5")


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_a_training_set_with_no_events_is_refused(family):
    frame = simulate(family)
    with pytest.raises(LassoMagicError, match="without fold 2"):
        fit(frame.assign(y=frame.y * (frame.fold == 1)), family, "foldvar(fold)")
    e = fit(frame.assign(y=frame.y * (frame.fold != 1)), family, "foldvar(fold)")
    assert np.isfinite(e["cvm"]).all()


@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e40])
def test_the_scale_of_counts_moves_only_the_constant(scale):
    frame, options = simulate("poisson"), "foldvar(fold) grid(20)"
    usual, e = (
        fit(frame, "poisson", options),
        fit(frame.assign(y=frame.y * scale), "poisson", options),
    )
    close(e["b"], usual["b"] + np.log(scale) * (usual["b"].index == "_cons"))
    close(e["cvm"] / scale, usual["cvm"])


@pytest.mark.parametrize("entry", [0, 1])
@pytest.mark.parametrize("size", [60, 1e4])
def test_cox_is_exact_beside_rows_of_enormous_risk(size, entry):
    frame = simulate("cox")
    frame["t0"] *= entry
    frame.loc[:2, "x0"] = [3 * size, 2 * size, size]
    frame.loc[:2, ["y", "t"]] = [[1, 0.3 + 3 * entry], [1, 0.6 + 3 * entry], [1, 0.9 + 3 * entry]]
    frame.loc[:2, "t0"] = 3 * entry
    session, _ = fitted(frame, "cox", "sel(bic)", "x* in 4/l")
    beta, truth = np.array(session.e["betas"])[session.e["ID_sel"] - 1], Truth("cox", frame)
    close(session.run("lassogof").r["table"].iloc[0, 0], truth.deviance(truth.index(beta)))
    e = fit(frame, "cox", "sel(none) stop(0) grid(12, ratio(1e-4))")
    assert truth.worst_violation(e) < 1e-8


@pytest.mark.parametrize("family", FAMILIES)
def test_an_extreme_offset_is_absorbed_by_the_constant(family):
    frame, options = simulate(family), "offset(o) sel(bic)"
    usual, e = fit(frame, family, options), fit(frame.assign(o=frame.o + 900), family, options)
    close(e["b"], usual["b"] - 900 * (usual["b"].index == "_cons"))


@pytest.mark.parametrize(
    ("family", "changes", "options", "terms", "message"),
    [
        ("poisson", {"y": 3.0}, "", "x*", "does not vary"),
        ("poisson", {"y": lambda f: 3 * f.w}, "exposure(w)", "x*", "beside the offset"),
        ("linear", {"y": lambda f: f.o + 0.1}, "offset(o)", "x*", "beside the offset"),
        ("cox", {"t": 5.0, "y": 1.0, "t0": 0.0}, "", "x*", "does not vary"),
        ("linear", {"y": lambda f: f.x0 / 3 + f.x1}, "", "(x0 x1) x2", "perfectly"),
        ("linear", {"x2": lambda f: f.x0 / 3 + f.x1}, "", "(x0 x1) x2", "no term is left"),
        ("logit", {"x2": lambda f: f.x0 / 3 + f.x1}, "", "(x0 x1) x2", "no term is left"),
        ("linear", {"x0": 1.0}, "", "x0", "no term is left"),
    ],
)
def test_nothing_to_explain_is_an_error(family, changes, options, terms, message):
    with pytest.raises(LassoMagicError, match=message):
        fit(simulate(family).assign(**changes), family, options, terms)


def test_a_postselection_fit_that_cannot_exist_is_named():
    frame = simulate("logit", 20, 30)
    session, _ = fitted(frame, "logit", "alpha(0) sel(bic, gridminok)", command="elasticnet")
    assert "More terms are selected" in str(session.run("lassocoef, display(coef, postselection)"))
    with pytest.raises(LassoMagicError, match="does not exist"):
        session.run("predict p, postselection")


@pytest.mark.parametrize("family", FAMILIES)
def test_one_row_has_a_deviance_but_no_ratio(family):
    session, _ = fitted(simulate(family).assign(row=range(90)), family, "sel(bic)", weight="[iw=w]")
    deviances, ratios, _ = session.run("lassogof, over(row)").r["table"].to_numpy().T
    assert (deviances >= 0).all()
    assert np.isnan(ratios).all()
