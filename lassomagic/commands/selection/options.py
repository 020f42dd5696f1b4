"""The options that say how a lasso selects lambda, and the plan that they make."""

from __future__ import annotations

from dataclasses import replace

from lassomagic.errors import CommandError
from lassomagic.estimators.selection.plan import METHODS, Plan
from lassomagic.limits import MAX_LAMBDAS
from lassomagic.solver.problem import Precision
from lassomagic.syntax.nested import Nested, nested
from lassomagic.syntax.options import Option, Options, OptionTable
from lassomagic.syntax.values import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    SHARE,
    Choice,
    Number,
    Numbers,
    whole_number,
)

_FALLBACKS = ("stopok", "strict", "gridminok")
_CV = ("folds", "alllambdas", "serule", *_FALLBACKS)
_SUBOPTIONS_OF = {
    "cv": _CV,
    "adaptive": (*_CV, "steps", "unpenalized", "ridge", "power"),
    "plugin": ("heteroskedastic", "homoskedastic"),
    "bic": ("alllambdas", "postselection", *_FALLBACKS),
    "none": (),
}
_METHODS_OF = {
    "lasso": METHODS,
    "elasticnet": ("cv", "bic", "none"),
    "sqrtlasso": ("cv", "plugin", "bic", "none"),
}
_SUBOPTIONS = (
    Option("folds", "cv, adaptive: number of folds", whole_number(3), 10),
    Option("ALLlambdas", "go on past the minimum"),
    Option("serule", "cv, adaptive: the largest lambda within a standard error of the minimum"),
    Option("stopok", "with no minimum, select the lambda at which stop() ended; the default"),
    Option("strict", "with no minimum, select nothing"),
    Option("gridminok", "with no minimum, select even the end of the grid"),
    Option("steps", "adaptive: number of lassos", whole_number(2, 100), 2),
    Option("UNPENalized", "adaptive: first weights from the unpenalized fit"),
    Option("ridge", "adaptive: first weights from ridge regression"),
    Option("power", "adaptive: power of the weights", Number(0.25, 2), 1),
    Option(
        "HETeroskedastic", "plugin: estimate a loading for each term; the default but for logit"
    ),
    Option("HOMoskedastic", "plugin: equal loadings, for linear and logit models"),
    Option("POSTSELection", "bic: judge the unpenalized fit on the selected terms"),
)
_GRID = OptionTable(
    Option("ratio", "smallest lambda over largest; 1e-4, or 1e-2 if p >= N", PROBABILITY),
    Option("min", "the smallest lambda", POSITIVE),
)
_DEFAULT_ALPHAS, _MOST_ALPHAS = (1.0, 0.75, 0.5), 101
_TIGHTEST = 1e-12

ALPHA_OPTIONS = (
    Option("ALPHAs", "shares of the L1 penalty; 0 is ridge", Numbers(SHARE), "0.5 0.75 1"),
    Option(
        "CROSSgrid",
        "how the alphas' grids are combined",
        Choice(("augmented", "union", "different"), (("aug", "augmented"), ("diff", "different"))),
        "augmented",
    ),
)


def plan_options(command: str) -> tuple[Option, ...]:
    methods = _METHODS_OF[command]
    names = {name for method in methods for name in _SUBOPTIONS_OF[method]}
    inner = OptionTable(*(option for option in _SUBOPTIONS if option.name in names))
    return (
        Option("SELection", "how lambda is selected", Nested(Choice(methods), inner), "cv"),
        Option("grid", "number of lambdas", Nested(whole_number(1, MAX_LAMBDAS), _GRID), 100),
        Option("stop", "end when the deviance ratio gains less than this share", SHARE, 1e-5),
        Option("CVTOLerance", "the rise that marks a minimum of CV", NON_NEGATIVE, 1e-3),
        Option("BICTOLerance", "the rise that marks a minimum of BIC", NON_NEGATIVE, 1e-2),
        Option("TOLerance", "tolerance of the optimality conditions", POSITIVE, 1e-10),
        Option("DTOLerance", "accepted for Stata's do-files", POSITIVE),
    )


def plan_of(options: Options, command: str, family: str) -> tuple[Plan, list[str]]:
    """The plan, and notes on the options that it has no use for."""
    method, inner = nested(options, "selection")
    for name in (name for name in inner if name not in _SUBOPTIONS_OF[method]):
        raise CommandError(f"{name} does not go with selection({method})", inner.place(name))
    if method == "plugin" and family == "cox":
        raise CommandError("cox models have no plugin penalty", options.place("selection"))
    if family in ("probit", "poisson"):
        inner.refuse(["homoskedastic"], "is for linear and logit models")
    points, grid = nested(options, "grid")
    grid.one_of("ratio", "min")
    alphas = _alphas(options) if command == "elasticnet" else (1.0,)
    errors = inner.one_of("heteroskedastic", "homoskedastic")
    plan = Plan(
        method=method,
        square_root=command == "sqrtlasso",
        alphas=alphas,
        crossgrid=options.text("crossgrid") if command == "elasticnet" else Plan.crossgrid,
        points=int(points),
        ratio=grid.optional_number("ratio"),
        smallest=grid.optional_number("min"),
        stop=options.number("stop") if len(alphas) == 1 else 0.0,
        cv_tolerance=options.number("cvtolerance"),
        bic_tolerance=options.number("bictolerance"),
        folds=inner.integer("folds"),
        all_lambdas="alllambdas" in inner,
        serule="serule" in inner,
        fallback=inner.one_of(*_FALLBACKS) or Plan.fallback,
        postselection="postselection" in inner,
        first_step=inner.one_of("unpenalized", "ridge") or Plan.first_step,
        heteroskedastic=errors == "heteroskedastic" if errors else family != "logit",
        precision=Precision(min(max(options.number("tolerance"), _TIGHTEST), Precision.tolerance)),
    )
    if method == "adaptive":
        plan = replace(plan, steps=inner.integer("steps"), power=inner.number("power"))
    return plan, _idle_notes(options, inner, plan)


def _alphas(options: Options) -> tuple[float, ...]:
    alphas = tuple(sorted(set(options.numbers("alphas")), reverse=True)) or _DEFAULT_ALPHAS
    if len(alphas) > _MOST_ALPHAS:
        raise CommandError(f"alphas() takes up to {_MOST_ALPHAS} values", options.place("alphas"))
    return alphas


def _idle_notes(options: Options, inner: Options, plan: Plan) -> list[str]:
    to_the_end = plan.all_lambdas or plan.alphas == (0.0,) or plan.first_step != "lasso"
    exact = "as the solver is exact anyway"
    idle = (
        (plan.method == "plugin", ["grid", "stop"], "with selection(plugin)"),
        (len(plan.alphas) > 1 and options.number("stop") > 0, ["stop"], "with several alphas"),
        (len(plan.alphas) == 1, ["crossgrid"], "with one alpha"),
        (not plan.validates, ["cvtolerance", "rseed"], "without cross-validation"),
        (plan.method != "bic", ["bictolerance"], "without selection(bic)"),
        (to_the_end, ["cvtolerance", "bictolerance"], "where all lambdas are fitted"),
        (options.number("tolerance") > Precision.tolerance, ["tolerance"], f"above 1e-10, {exact}"),
        (True, ["dtolerance"], f"here, {exact}"),
    )
    overruled = inner.without_effect(_FALLBACKS if plan.serule else (), "beside serule")
    if plan.first_step != "lasso" and not plan.serule:
        overruled = inner.without_effect(["stopok", "strict"], f"beside {plan.first_step}")
    return options.idle_notes(idle) + overruled
