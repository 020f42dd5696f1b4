"""One move of an explorer's slider on the housing data: the refit, the picture and the table."""

import statistics
import time
from collections.abc import Iterator

from lassomagic.data.frames import FrameChoice
from lassomagic.interpreter import Interpreter
from lassomagic.modeling.state import State
from lassomagic.notebook.explorer.widgets import explorer_for
from tests.benchmarks.timing import cores

_TWENTIETHS = [step / 20 for step in range(19, 0, -1)]
_MOVES = (
    ("lasso2 medv crim-lstat", "lambda", range(50)),
    ("cvlasso medv crim-lstat, seed(123)", "lambda", range(50)),
    ("rlasso medv crim-lstat", "c", [1.1 + share for share in _TWENTIETHS]),
    ("lasso2 medv crim-lstat", "alpha", _TWENTIETHS),
    ("cvlasso medv crim-lstat, seed(123)", "alpha", _TWENTIETHS),
)


def step_times(command: str, slider: str, values) -> list[float]:
    """Milliseconds of CPU time for each move."""
    interpreter = Interpreter(State(FrameChoice()), {})
    list(interpreter.run_script(f"sysuse housing\n{command}"))
    explorer = explorer_for(interpreter.state.active, interpreter, interpreter.style)
    times = []
    for value in values:
        before, start = explorer.scene, time.process_time()
        explorer.controls[slider].value = value
        times.append(1000 * (time.process_time() - start))
        assert explorer.scene is not before, f"{slider} = {value} drew nothing"
    return times


def slider_rows() -> Iterator[list[str]]:
    for command, slider, values in _MOVES:
        with cores(1):
            times = step_times(command, slider, values)
        median = statistics.median(times)
        yield [f"`{command.split()[0]}`", slider, f"{median:.0f}", str(len(times))]
