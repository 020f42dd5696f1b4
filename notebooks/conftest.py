"""Keeps what depends on the machine out of nbval's comparison. All text and numbers stay in."""

import tempfile

import pytest

_PICTURE = r"(?<=data:image/png;base64,)[\w+/=]+"
# A still copy is named after its cell's number, and nbval does not count cells.
_CELL_NUMBER = r"(?<=lassomagic-still-)\d+"
_WIDGET = "application/vnd.jupyter.widget-view+json"


def _is_saved(output):
    """A front end wipes a progress line, and a widget is saved only as the still copy under it."""
    data = output.get("data", {})
    is_progress_line = set(data) == {"text/html"} and data["text/html"].startswith("<pre>")
    return not is_progress_line and _WIDGET not in data


def pytest_runtest_setup(item):
    if compare := getattr(item, "compare_outputs", None):
        item.parent.sanitize_patterns.update({_PICTURE: "", _CELL_NUMBER: ""})
        item.compare_outputs = lambda new, saved: compare(list(filter(_is_saved, new)), saved)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    """nbval starts the kernel beside the notebook, where a lesson would leave its report."""
    if getattr(item, "cell_num", None) == 0:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        item.parent.addfinalizer(folder.cleanup)
        item.parent.kernel.kc.execute(f"__import__('os').chdir({folder.name!r})", silent=True)
