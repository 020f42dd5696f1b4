from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from lassomagic import Session


@dataclass
class Opened:
    session: Session
    text: str

    @property
    def frame(self) -> pd.DataFrame:
        return self.session.data


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    """Runs a command in a new session; `text` is its output on one line."""

    def run(command):
        session = Session()
        return Opened(session, " ".join(str(session.run(command)).split()))

    return run


@pytest.fixture
def read(run):
    """Writes text or bytes to a.csv, and opens that."""

    def read(content, options="", command="use"):
        Path("a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return run(f"{command} a.csv, {options}")

    return read


@pytest.fixture
def sample():
    """Copies a file of samples/ into the current folder, and returns its name."""

    def sample(name):
        Path(name).write_bytes((Path(__file__).parent / "samples" / name).read_bytes())
        return name

    return sample
