import atexit
from dataclasses import dataclass

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

from lassomagic import Session


def _example(name):
    session = Session()
    session.run(f"sysuse {name}")
    return session


@pytest.fixture
def example():
    """`example("auto")` is a new Session with that table in use."""
    return _example


@pytest.fixture
def housing():
    return _example("housing")


@pytest.fixture
def prostate():
    return _example("prostate")


@pytest.fixture
def auto():
    return _example("auto")


@dataclass
class Cell:
    error: BaseException | None
    outputs: list
    stdout: str
    stderr: str

    @property
    def text(self):
        return "\n".join([*(data.get("text/plain", "") for data in self.outputs), self.stdout])


class Notebook:
    """A real IPython shell that cells are typed into."""

    def __init__(self, shell):
        self.shell = shell
        self.names = shell.user_ns

    def attempt(self, source):
        with capture_output() as captured:
            result = self.shell.run_cell(source, store_history=True)
        error = result.error_before_exec or result.error_in_exec
        outputs = [output.data for output in captured.outputs]
        return Cell(error, outputs, captured.stdout, captured.stderr)

    def run(self, source):
        cell = self.attempt(source)
        if cell.error:
            raise cell.error
        return cell


@pytest.fixture
def bare_notebook():
    """A notebook that has not loaded the extension."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    yield Notebook(shell)
    atexit.unregister(shell.atexit_operations)
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.fixture
def notebook(bare_notebook):
    bare_notebook.run("%load_ext lassomagic")
    return bare_notebook
