"""Headless Chromium, for the tests that look at real pages."""

import os
import shutil
from contextlib import contextmanager

import pytest

_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def require(program):
    """The program's path. Without it the test is skipped on a user's machine, and fails in CI."""
    path = shutil.which(program)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


@contextmanager
def chromium_page(width=1280, height=900):
    executable = require("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        page = browser.new_page(viewport={"width": width, "height": height})
        try:
            yield page
        except Exception:
            if folder := os.environ.get("LASSOMAGIC_SCREENSHOTS"):
                page.screenshot(path=f"{folder}/failure.png")
            raise
        finally:
            browser.close()
