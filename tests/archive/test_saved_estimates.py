"""estimates save and estimates use."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session, bundles
from lassomagic.families import ESTIMATION
from tests.support.lassopack_reference import panel
from tests.support.running import on


def assert_same_results(one, other):
    assert set(one) == set(other)
    for name, value in one.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            np.testing.assert_array_equal(value.to_numpy(), other[name].to_numpy(), err_msg=name)
        else:
            np.testing.assert_equal(value, other[name], err_msg=name)


def reloaded(session, folder, frame=None):
    session.run(f'estimates save "{folder}/my fit", replace')
    fresh = Session(frame)
    fresh.run(f'estimates use "{folder}/my fit"')
    return fresh


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest, members)
    members["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)


@pytest.fixture
def saved(housing, tmp_path):
    housing.run(f'lasso2 medv crim-lstat\nestimates save "{tmp_path}/path"')
    return tmp_path / "path.lmest"


@pytest.mark.parametrize("definition", ESTIMATION, ids=lambda each: each.syntax.name)
def test_every_example_in_the_help_comes_back_whole(definition, tmp_path):
    session, compared = Session(), 0
    for line in definition.syntax.examples:
        session.run(line)
        if session.e:
            fresh = reloaded(session, tmp_path)
            assert_same_results(session.e, fresh.e)
            assert str(fresh.run("estimates replay")) == str(session.run("estimates replay"))
            compared += 1
    assert compared


@pytest.mark.parametrize(
    ("fit", "options"),
    [
        ("lasso2 y x1-x6 L.x1, partial(x2)", "lic(bic) ols"),
        ("lasso2 y x1-x6, ploadings(psi) fe", "lambda(9) xbu"),
        ("cvlasso y x1-x6 i.t, alpha(0.5 1)", "lse"),
        ("rlasso y x1-x6 if t > 2, fe cluster(id)", "u"),
    ],
)
def test_predictions_are_the_same_after_loading(fit, options, tmp_path):
    session = on()
    session.run(fit)
    fresh = reloaded(session, tmp_path, panel())
    for each in (session, fresh):
        each.run(f"predict p, {options}\ngenerate used = e(sample)")
    pd.testing.assert_frame_equal(session.data, fresh.data)


def test_fixed_effects_refuse_other_data(tmp_path):
    session = on()
    session.run("rlasso y x1-x6, fe")
    fresh = reloaded(session, tmp_path, panel().assign(x1=0.0))
    with pytest.raises(LassoMagicError, match="very rows"):
        fresh.run("predict p, u")


def test_a_new_process_replays_refits_and_plots(saved):
    code = f"""
from lassomagic import Session
session = Session()
session.run('estimates use "{saved.as_posix()}"')
assert len(session.run("lasso2, plotpath(norm)").figures) == 1
print(session.run("lasso2, lic(ebic)").b["crim"])
"""
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert float(output) == pytest.approx(-0.1028391, abs=1e-7)  # the article's section 7.1


def test_saving_needs_replace_and_leaves_no_draft(housing, saved):
    before = saved.read_bytes()
    housing.run("rlasso medv crim-lstat")
    with pytest.raises(LassoMagicError, match="replace"):
        housing.run(f'estimates save "{saved}"')
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-300]), "cut short"),
        (lambda path: path.write_bytes(b""), "no file of estimates"),
        (lambda path: path.write_bytes(b"\x80\x04K\x01."), "no file of estimates"),
        (lambda path: rewrite(path, lambda m, _: m.update(format="x")), "no file of estimates"),
        (lambda path: rewrite(path, lambda m, _: m.update(version=99)), "upgrade"),
        (lambda path: rewrite(path, lambda m, _: m["objects"][0].update(kind="Path")), "damaged"),
        (lambda path: rewrite(path, lambda _, files: files.update({"arrays/3": b""})), "damaged"),
        (lambda path: path.unlink(), "no file"),
    ],
)
def test_a_bad_file_is_refused_and_costs_nothing(housing, saved, spoil, message):
    spoil(saved)
    housing.run("rlasso medv crim-lstat")
    with pytest.raises(LassoMagicError, match=message):
        housing.run(f'estimates use "{saved}"')
    assert housing.e["cmd"] == "rlasso"


def test_a_file_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    rewrite(saved, lambda _, files: files.update(padding=bytes(2_000_000)))
    monkeypatch.setattr(bundles, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(LassoMagicError, match="unpacks to more than"):
        Session().run(f'estimates use "{saved}"')
