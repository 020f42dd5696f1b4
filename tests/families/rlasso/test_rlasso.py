import numpy as np
import pytest
from scipy.stats import norm

from tests.support import lassopack_reference as reference
from tests.support.lassopack_reference import panel
from tests.support.running import assert_close, on, text_of

KERNELS = ("bartlett", "truncated", "parzen", "thann", "thamm", "qs", "daniell", "tent")
MODELS = {
    "": {},
    "robust": {"robust": True},
    "robust center c0(0.6) lassopsi": {"robust": True, "center": True, "c0": 0.6, "lassopsi": True},
    "cluster(id) fe": {"cluster": ["id"], "fe": True},
    "cluster(id fold)": {"cluster": ["id", "fold"]},
    "cluster(t id) center nclust1": {"cluster": ["t", "id"], "center": True, "nclust1": True},
    "robust bw(2) center": {"robust": True, "bw": 2, "center": True},
    "bw(3) c0(0.6)": {"bw": 3, "c0": 0.6},
    "bw(2) kernel(tru) maq": {"bw": 2, "kernel": "truncated", "gamma": 0.1 / np.log(86 / 3)},
    "partial(x5) pnotpen(x2) robust": {"partial": ["x5"], "notpen": ["x2"], "robust": True},
    "noconstant partial(x1)": {"constant": False, "partial": ["x1"]},
    "lalt gammad(4) c(1.05) corrnum(1)": {"lalt": True, "gamma": 0.025, "c": 1.05, "corrnumber": 1},
    "lambda0(20) maxpsiiter(9) robust": {"lambda0": 20, "passes": 9, "robust": True},
    "maxabsx robust": {"maxabsx": True, "robust": True, "passes": 3},
    "maxabsx cluster(t) maxpsiiter(2)": {"maxabsx": True, "cluster": ["t"]},
    "robust maxpsiiter(1)": {"robust": True, "passes": 1},
    "tolzero(0.3) pnotpen(x6)": {"tolzero": 0.3, "notpen": ["x6"]},
}


def gappy():
    """Shuffled, with gaps in time."""
    return panel().sample(86, random_state=2)


def check(command, **model):
    e = on(gappy()).run(f"{command} supscore ssnumsim(0)").e
    expected = reference.rlasso(gappy(), **model)
    assert set(e["betaAll"].index) == set(expected.beta.index)
    assert_close(e["betaAll"][expected.beta.index], expected.beta)
    assert_close(e["betaAllOLS"][expected.beta.index], expected.post)
    assert_close(e["ePsi"][expected.psi.index], expected.psi)
    assert {name: e[name] for name in expected.scalars} == pytest.approx(expected.scalars, rel=1e-8)


@pytest.mark.parametrize("sqrt", [False, True])
@pytest.mark.parametrize("options", MODELS)
def test_matches_the_reference(options, sqrt):
    check(f"rlasso y x1-x6, {options} {'sqrt' * sqrt}", **MODELS[options], sqrt=sqrt)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_each_kernel(kernel, robust):
    command = f"rlasso y x1-x6, bw(3) kernel({kernel}) {'robust' * robust}"
    check(command, bw=3, kernel=kernel, robust=robust)


@pytest.mark.parametrize("options", ["", "cluster(id) fe", "partial(x5) pnotpen(x2) robust"])
@pytest.mark.parametrize("kind", ["aw", "pw"])
def test_weights(kind, options):
    model = {"robust": kind == "pw"} | MODELS[options]
    check(f"rlasso y x1-x6 [{kind}=w], {options}", **model, weighted=True)


def test_many_regressors():
    frame = panel(width=320)
    expected = reference.rlasso(frame, list(frame)[:320], robust=True)
    assert_close(on(frame).run("rlasso y x1-x320, robust").e["betaAll"], expected.beta)


def test_negative_variances_are_repaired_and_named():
    frame = panel().assign(x5=lambda f: (-1.0) ** f.t, y=lambda f: f.y + 3 * f.id)
    options = "bw(1) kernel(truncated) robust pnotpen(x1)"
    result = on(frame).run(f"rlasso y x1-x6, {options}")
    expected = reference.rlasso(frame, bw=1, kernel="truncated", robust=True, notpen=["x1"])
    assert_close(result.e["ePsi"][expected.psi.index], expected.psi)
    assert (result.e["psinegvars"], result.e["psinegs"]) == ("x5", 2)
    assert "loading of x5 was negative" in text_of(result)
    test = on(frame).run(f"rlasso y x1-x6, {options} testonly")
    assert "sup-score of x5 was negative" in text_of(test)
    assert "negative" not in text_of(on().run("rlasso y x1-x6, robust supscore"))


@pytest.mark.parametrize(
    "errors", ["", "robust", "cluster(t)", "robust bw(2) kernel(tru) bsize(7)"]
)
def test_simulations_for_one_regressor_follow_the_normal_law(errors):
    frame = panel().assign(y=lambda f: f.w)
    command = f"rlasso y x1, {errors} supscore ssnumsim(40000) seed(1)"
    e = on(frame).run(f"{command} xdependent numsim(40000) gamma(0.2) corrnumber(0)").e
    x, y = (frame[name] - frame[name].mean() for name in ("x1", "y"))
    blocks = frame.t if "cluster" in errors else frame.index // (7 if "bw" in errors else 1)
    spread = np.linalg.norm((x * y).groupby(blocks).sum())
    # Each bound is four standard errors of the simulation.
    assert e["supscore_p"] == pytest.approx(2 * norm.sf(abs(x @ y) / spread), abs=0.01)
    spread = spread / y.std(ddof=0) if errors else np.linalg.norm(x)
    assert e["s"] == 0
    assert e["lambda0"] == pytest.approx(2.2 * norm.isf(0.1) * spread / e["ePsi"]["x1"], rel=0.02)


def test_a_seed_repeats_the_draws():
    session, command = on(), "rlasso y x1-x6, xdependent numsim(200) cluster(id t)"
    first, second, third = (
        session.run(f"{command} {seed}").e["lambda0"] for seed in ("seed(3)", "seed(3)", "")
    )
    assert first == second != third


def test_copies_and_constants_count_in_p_but_bases_do_not():
    e = on(panel().assign(copy=lambda f: f.x1, one=1.0)).run("rlasso y x1-x6 copy one i.fold").e
    assert (e["p"], len(e["varX"].split())) == (11, 11)
    assert e["betaAll"]["x1"] != 0
    assert e["betaAll"]["copy"] == e["betaAll"]["one"] == e["ePsi"]["one"] == 0


def test_prestd_changes_only_the_units_of_psi():
    plain, prestd = (on().run(f"rlasso y x1-x6, robust {o}").e for o in ("", "prestd norecover"))
    assert_close(prestd["b"], plain["b"])
    assert_close(prestd["Psi"], plain["ePsi"] / panel().iloc[:, :6].std(ddof=0))
