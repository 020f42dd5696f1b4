import itertools
import os
import subprocess
import sys
from functools import partial
from unittest.mock import Mock

import pandas as pd
import pytest

from lassomagic.notebook import magics, progress


def use_clock(monkeypatch, clock):
    monkeypatch.setattr(magics, "ProgressLine", partial(progress.ProgressLine, clock=clock))


@pytest.mark.parametrize(("seconds_per_look", "has_bar"), [(0.001, False), (0.5, True)])
def test_the_bar_shows_only_on_work_that_passes_a_second(
    notebook, monkeypatch, seconds_per_look, has_bar
):
    notebook.run("%sysuse housing\n%rlasso medv rm")
    use_clock(monkeypatch, itertools.count(0, seconds_per_look).__next__)
    stderr = notebook.run("%cvlasso medv crim-lstat").stderr
    assert ("Cross-validating: " in stderr and "%|" in stderr) == has_bar
    assert stderr.endswith(" \r") == has_bar


def test_the_stop_button_leaves_estimates_stream_and_frame_as_they_were(notebook, monkeypatch):
    notebook.run("%sysuse housing\nbefore = %rlasso medv crim-lstat")
    state = notebook.run("%lassomagic").text

    def press_stop(_self, label, share):
        if label == "Cross-validating" and share > 0.4:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress.ProgressLine, "progress", press_stop)
    cell = notebook.attempt("%cvlasso medv crim-lstat, seed(5) savefoldvar(fold)")
    assert isinstance(cell.error, KeyboardInterrupt)
    assert cell.text.strip() == "Stopped."
    assert notebook.run("%lassomagic").text == state
    notebook.run("after = %rlasso")
    pd.testing.assert_series_equal(notebook.names["after"].b, notebook.names["before"].b)
    assert "fold" not in notebook.names["housing"]


def run_in_ipython(cells, folder):
    script = folder / "cells.ipy"
    script.write_text(cells)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "IPYTHONDIR": str(folder)}
    command = [sys.executable, "-m", "IPython", str(script)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_loading_is_light_and_another_process_compiles_the_solver_once(tmp_path):
    cells = (
        "%load_ext lassomagic\nimport sys\n"
        "print('heavy:', {'numba', 'scipy', 'matplotlib', 'nbconvert'} & set(sys.modules))\n"
        "warm_up = get_ipython().magics_manager.registry['LassoMagic']._warm_up\n"
        "print('warm-up:', warm_up and warm_up.wait())\n"
        "%sysuse housing\n%lasso2 medv crim-lstat, plotpath(norm)\n"
        "from lassomagic.solver.kernels import follow_path\n"
        "print('compiled here:', bool(follow_path.compiled.stats.cache_misses))\n"
    )
    first, second = run_in_ipython(cells, tmp_path), run_in_ipython(cells, tmp_path)
    assert "heavy: set()" in first.stdout
    assert "warm-up: 0" in first.stdout
    assert "warm-up: None" in second.stdout
    assert "compiled here: False" in first.stdout
    assert "Compiling" not in first.stderr + second.stderr
    assert "   2   2  6249.65216   1   0.08440  2207.91748  0.0924  Added lstat." in second.stdout


@pytest.mark.parametrize("status", [None, 0])
def test_a_fit_says_so_only_if_it_must_wait_for_the_compiler(bare_notebook, capsys, status):
    warm_up = Mock(**{"poll.return_value": status})
    progress.ProgressLine(bare_notebook.shell, warm_up).await_warm_up()
    assert ("Compiling the solver" in capsys.readouterr().err) == (status is None)
    assert warm_up.wait.called == (status is None)
