"""lassopack's e() names, which do-files rely on."""

import pandas as pd
import pytest

from tests.support.running import on

SHARED = "cmd depvar method varX varXmodel notpen partial notpen_ct partial_ct N p sqrt ols"
SHARED += " adaptive prestd sample lcount alpha"
LASSO2 = f"{SHARED} absorb dofminus sdofminus cons fe stdcoef stdall Psi stdvec"
CVLASSO = f"""{SHARED} cvmethod nfolds nalpha lambdamat lmax lmin lopt lse mspemin mmspe cvsd
    cvupper cvlower mspe"""
TEST = "N p c cons cmd supscore supscore_p supscore_cv supscore_gamma ssnumsim"
NAMES = {
    "lasso2 y x1-x6, lambda(9)": f"""{LASSO2} lambda slambda beta betaOLS betaAll betaAllOLS sbeta
        sbetaOLS sbetaAll sbetaAllOLS b selected s selected0 s0 k df r2 N_g rmse rmseOLS srmse
        srmseOLS objfn sobjfn niter maxiter""",
    "lasso2 y x1-x6": f"""{LASSO2} lambdamat lmax lmin lambdamat0 lmax0 lmin0 slambdamat
        slambdamat0 betas sbetas s s0 dof rss ess rsq tss l1norm wl1norm sl1norm swl1norm IC aicmin
        aiccmin bicmin ebicmin ebicgamma laic laicc lbic lebic slaic slaicc slbic slebic sIC
        saicmin saiccmin sbicmin sebicmin""",
    "cvlasso y x1-x6, rolling": f"{CVLASSO} h origin",
    "cvlasso y x1-x6, alphacount(3)": f"{CVLASSO} alphamin alphalist mspeminmat",
    "rlasso y x1-x6, fe cluster(id t) supscore": f"""{TEST} beta betaOLS betaAll betaAllOLS b ePsi
        sPsi Psi lambda0 lambda slambda s s0 rmse rmseOLS r2 pmse gamma bw maxiter maxpsiiter
        npsiiter niter psinegs fe center N_g N_clust N_clust1 N_clust2 selected selected0 partial
        pnotpen partial_ct pnotpen_ct varX varXmodel pminus method estimator cmdline depvar robust
        clustvar ivar kernel psinegvars sample""",
    "rlasso y x1-x6, testonly": TEST,
}


@pytest.mark.parametrize("command", NAMES)
def test_every_name_is_stored(command):
    e = dict(on().run(command).e)
    assert set(NAMES[command].split()) <= set(e)
    assert all(isinstance(v, str | int | float | pd.Series | pd.DataFrame) for v in e.values())


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "lasso2 y x1-x4, lambda(1e6) partial(x2) notpen(x3)",
            {"partial": "x2 _cons", "partial_ct": 2, "selected0": "x3 _cons", "p": 3, "k": 3},
        ),
        ("lasso2 y x1-x4, partial(x2)", {"partial": "x2", "varXmodel": "x1 x3 x4", "sdofminus": 1}),
        ("lasso2 y x1, absorb(t)", {"fe": 1, "cons": 0, "dofminus": 12, "absorb": "t"}),
        ("rlasso y x1 x2, pnotpen(x2)", {"pnotpen": "x2 _cons", "pminus": 1, "p": 1}),
        (
            "rlasso y x1 x2 [pw=w], ols",
            {"partial": "_cons", "robust": "robust", "estimator": "ols"},
        ),
    ],
)
def test_lists_and_counts(command, expected):
    e = on().run(command).e
    assert {name: e[name] for name in expected} == expected
