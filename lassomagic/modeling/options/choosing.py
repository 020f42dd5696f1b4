"""The options that choose a lambda on a path, which predict shares with lasso2 and cvlasso."""

from lassomagic.estimators.criteria import CRITERIA
from lassomagic.syntax.options import Option, streaming
from lassomagic.syntax.values import Choice

LIC_OPTION = Option(
    "lic", "fit at the lambda that this criterion picks", Choice(CRITERIA), streams=True
)
RULE_OPTIONS = streaming(
    Option("lopt", "fit at the lambda with the lowest prediction error"),
    Option("lse", "fit at the largest lambda within one standard error of that"),
)
