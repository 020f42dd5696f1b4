"""Short ways to run a command on a simulated panel."""

import numpy as np

from lassomagic import Session
from tests.support.lassopack_reference import panel

VECTORS = {
    "psi": [1.0, 2.0, 0.5, 3.0, 1.5, 0.7],
    "psi2": [2.0, 0.3, 1.0, 0.5, 2.5, 1.0],
    "first": [1.0, -2.0, 0.5, 0.0, 0.1, -0.3],
}


def on(frame=None):
    """A session on a copy of the frame, declared as a panel if it is one."""
    frame = panel() if frame is None else frame.copy()
    session = Session(frame, dict(VECTORS))
    if "id" in frame:
        session.run("xtset id t")
    return session


def text_of(result):
    """The output on one line, wherever it was wrapped."""
    return " ".join(str(result).split())


def assert_close(actual, expected, tolerance=1e-8):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance / 10)
