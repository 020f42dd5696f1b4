"""Pandoc, which turns HTML into LaTeX, Word files and Typst."""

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
        raise CommandError(
            "Word files, and a notebook's LaTeX and PDF, need pandoc: pip install pypandoc-binary"
        )
    return str(found)


def html_to_latex(html: str) -> str:
    return converted(html, "--to=latex", "--wrap=none").decode().replace("\r\n", "\n")


def converted(html: str, *options: str, folder: Path | None = None) -> bytes:
    command = [find_pandoc(), "--from=html-auto_identifiers", *options]
    process = subprocess.run(command, input=html.encode(), capture_output=True, cwd=folder)
    if process.returncode:
        raise CommandError(f"pandoc failed: {process.stderr.decode(errors='replace').strip()}")
    return process.stdout
