"""Stata's published figures for the data that ship with lassomagic.

Each table of the TOML files gives a source, the commands, and what Stata printed. `of` names a
stored result or a statistic of a new variable. `within` and `relative` allow for the digits
printed, and for Stata's own convergence. A term that a result leaves out counts as 0.
"""

import tomllib
from pathlib import Path

import pytest

from lassomagic import Session

RUNS = {
    name: run
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for name, run in tomllib.loads(path.read_text(encoding="utf-8")).items()
}


def result_of(session, figure):
    kind, name = figure["of"].removesuffix(")").split("(")
    if kind not in ("e", "r"):
        return session.data[name].astype(float).agg("std" if kind == "sd" else kind)
    value = getattr(session, kind)[name]
    if "row" in figure:
        value = value.rename(index=str).loc[figure["row"]]
    return {str(key): each for key, each in value.items()} if hasattr(value, "items") else value


def approximately(value, figure):
    allowed = figure.get("within", 0) + figure.get("relative", 0) * abs(value)
    return pytest.approx(value, rel=0, abs=allowed if allowed > 0 else 0, nan_ok=True)


@pytest.mark.parametrize("name", RUNS)
def test_our_numbers_are_statas(name):
    run = RUNS[name]
    session = Session(namespace=dict(run.get("vectors", {})))
    session.run(f"sysuse {run['data']}")
    for column in session.data.select_dtypes("float64"):  # Stata's copies have single precision.
        session.data[column] = session.data[column].astype("float32")
    for command in run["commands"]:
        session.run(command)
    assert run["printed"]
    for figure in run["printed"]:
        ours, statas = result_of(session, figure), figure.get("is")
        if "nonzero" in figure:
            assert {term for term in ours if ours[term] != 0} == set(figure["nonzero"])
        elif isinstance(statas, dict):
            for label, value in statas.items():
                assert ours.get(label, 0) == approximately(value, figure), (figure["of"], label)
        elif isinstance(statas, str):
            assert ours.split() == statas.split()
        else:
            assert ours == approximately(statas, figure), figure["of"]
