"""Keeps what depends on the machine out of nbval's comparison. All text and numbers stay in."""

_PICTURE = r"(?<=data:image/png;base64,)[\w+/=]+"


def _is_progress_line(output):
    """A front end wipes it when the command ends, but nbval ignores that update."""
    data = output.get("data", {})
    return set(data) == {"text/html"} and data["text/html"].startswith("<pre>")


def pytest_runtest_setup(item):
    if compare := getattr(item, "compare_outputs", None):
        item.parent.sanitize_patterns[_PICTURE] = ""
        item.compare_outputs = lambda new, saved: compare(
            [output for output in new if not _is_progress_line(output)], saved
        )
