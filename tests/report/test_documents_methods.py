"""The methods text follows the options, and its formulas are those that the fit obeys."""

import re
from pathlib import Path

import numpy as np
import pytest

from lassomagic.report.formulas import formula_svg

TERMS = ["lcavol", "lweight", "age", "lbph", "svi"]
_AS_PYTHON = {
    r"\\, ?|\\left|\\right|\.$": "",
    r"\\sum_\{i=1\}\^\{n\} \(y_i - x_i\^\{T\} \\beta\)\^2": "rss",
    r"\\sum_\{j=1\}\^\{p\} \\psi_j \|\\beta_j\|": "l1",
    r"\\sum_\{j=1\}\^\{p\} (\\psi_j\^2|\\omega_j) \\beta_j\^2": "l2",
    r"\\frac\{(.*?)\}\{(.*?)\} ": r"(\1)/(\2)*",
    r"\\sqrt\{(.*?)\}": r"(\1)**.5",
    r"(\\lambda|\\alpha) +(?=[l(])": r"\1*",
    r"\b2 ?(?=[ns])": "2*",
    r"\\lambda": "level",
    r"\\": "",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def methods(session, *commands):
    for command in (*commands, "report r.tex"):
        session.run(command)
    return Path("r.tex").read_text("utf-8").partition(r"\section{Repro")[0]


@pytest.mark.parametrize(
    ("level", "alpha", "options"),
    [
        *((20, alpha, "") for alpha in (1, 0.4, 0)),
        *((0.1, alpha, "lglmnet") for alpha in (1, 0.4, 0)),
        (10, 1, "sqrt"),
        (5, 0.4, "adaptive"),
    ],
)
def test_the_coefficients_minimize_the_printed_objective(prostate, level, alpha, options):
    command = f"lasso2 lpsa {' '.join(TERMS)}, lambda({level}) alpha({alpha}) {options}"
    formula = re.search(r"\\\[ (.*) \\\]", methods(prostate, command))[1]
    for pattern, replacement in _AS_PYTHON.items():
        formula = re.sub(pattern, replacement, formula)
    data = prostate.data[["lpsa", *TERMS]].to_numpy(dtype=float)
    data = data - data.mean(axis=0)
    y, x, s = data[:, 0], data[:, 1:], data[:, 1:].std(axis=0)
    psi = s / abs(np.linalg.lstsq(x, y, rcond=None)[0] * s / y.std()) if "adap" in options else s
    known = {"n": len(y), "level": level, "alpha": alpha, "s_y": y.std()}

    def objective(b):
        sums = {"rss": ((y - x @ b) ** 2).sum(), "l1": psi @ abs(b), "l2": s**2 @ b**2}
        return eval(formula, known | sums)

    best = prostate.e["betaAll"][TERMS].to_numpy()
    steps = np.vstack([np.diag(1e-4 / s), np.diag(-1e-4 / s)])
    assert all(objective(best + step) > objective(best) for step in steps)


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("lasso2 $m, fe notpen(kstock) lic(aicc)", ["groups of company", "on kstock", "Hurvich"]),
        ("lasso2 $m, partial(kstock) lambda(1e12) unitloadings", ["residuals on kstock", "^{12}"]),
        ("lasso2 $m, lic(bic) postresults noconstant", ["lowest BIC", "no constant"]),
        ("lasso2 $m, noic ploadings(1 2) ploadings2(2 1) alpha(.5)", ["ploadings2()"]),
        ("lasso2 $m, lglmnet adaptive alpha(.5) lambda(1)", ["Friedman", "Zou 2006"]),
        ("cvlasso $m, rolling h(2) fixedwindow alpha(0 1)", ["2-step", "fixed length", "2 shares"]),
        ("cvlasso $m, lse postresults", ["within one standard error"]),
        ("rlasso $m, cluster(company) lalt", ["clustered by company (10)", r"\ln(2p"]),
        ("rlasso $m [aw=kstock], sqrt supscore", ["weighted", "Belloni et al. 2011", "500 draws"]),
        ("rlasso $m, bw(3) xdep numsim(50)", ["bandwidth 3", "50 simulations"]),
        ("rlasso $m, lambda0(9)", [r"\lambda_0 = 9"]),
        ("rlasso $m, pnotpen(mvalue kstock)", ["the fit is least squares"]),
    ],
)
def test_the_text_follows_the_options_and_html_can_set_it(example, command, phrases):
    source = methods(example("grunfeld"), command.replace("$m", "invest mvalue kstock"))
    assert [phrase for phrase in phrases if phrase not in source] == []
    formulas = {tex for tex in re.findall(r"\$(.+?)\$", source) if "\\" in tex}
    assert [tex for tex in formulas if not formula_svg(tex, display=False)] == []


@pytest.mark.parametrize("tex", [r"\begin{cases} a \end{cases}", "x^", "", "\u6536"])
def test_a_formula_that_cannot_be_set_is_handed_back(tex):
    assert formula_svg(tex, display=True) is None
