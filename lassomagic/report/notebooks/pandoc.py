"""Pandoc, which turns a notebook's prose into LaTeX."""

from __future__ import annotations

import importlib.util
import shutil
import subprocess
from pathlib import Path

from lassomagic.errors import CommandError


def find_pandoc() -> str:
    """Return that on the PATH, or else the one inside pypandoc-binary."""
    package = importlib.util.find_spec("pypandoc")
    bundled = Path(package.origin).with_name("files") if package and package.origin else None
    found = shutil.which("pandoc") or (bundled and shutil.which("pandoc", path=bundled))
    if not found:
        raise CommandError("a notebook's LaTeX and PDF need pandoc: pip install pypandoc-binary")
    return str(found)


def html_to_latex(html: str) -> str:
    options = ["--from=html-auto_identifiers", "--to=latex", "--wrap=none"]
    process = subprocess.run([find_pandoc(), *options], input=html.encode(), capture_output=True)
    if process.returncode:
        raise CommandError(f"pandoc failed: {process.stderr.decode(errors='replace').strip()}")
    return process.stdout.decode().replace("\r\n", "\n")
