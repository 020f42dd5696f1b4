"""Keeps pictures, whose bytes depend on matplotlib's version, out of nbval's comparison."""

import tempfile

import pytest

_PICTURE = r"(?<=data:image/png;base64,)[\w+/=]+"


def _is_saved(output):
    """A lesson keeps only the still copy of a widget, which needs no kernel."""
    return "application/vnd.jupyter.widget-view+json" not in output.get("data", {})


def pytest_runtest_setup(item):
    if compare := getattr(item, "compare_outputs", None):
        item.parent.sanitize_patterns[_PICTURE] = ""
        item.compare_outputs = lambda new, saved: compare(list(filter(_is_saved, new)), saved)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    """nbval starts the kernel beside the notebook, where a lesson would leave its report."""
    if getattr(item, "cell_num", None) == 0:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        item.parent.addfinalizer(folder.cleanup)
        item.parent.kernel.kc.execute(f"__import__('os').chdir({folder.name!r})", silent=True)
