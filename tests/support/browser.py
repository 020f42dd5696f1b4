"""Headless Chromium, for the tests that look at real pages."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def lacking(reason):
    """Skip the test on a user's machine, and fail it in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(program):
    """Return the program's path, without which the test cannot run."""
    return shutil.which(program) or lacking(f"{program} is not installed")


def require_font(*families):
    """The test cannot run unless one of these fonts is installed."""
    command = [require("fc-list"), ":", "family"]
    installed = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    if not set(families) & set(installed.replace(",", "\n").splitlines()):
        lacking(f"none of the fonts {', '.join(families)} is installed")


def require_all_scripts():
    """These are among the fonts that reports look for."""
    require_font("Noto Serif", "DejaVu Serif", "Times New Roman")
    require_font("Noto Serif CJK SC", "WenQuanYi Micro Hei", "Songti SC", "SimSun")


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
