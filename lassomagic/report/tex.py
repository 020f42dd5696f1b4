"""Runs the installed TeX engine."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from lassomagic.errors import CommandError

_ENGINES = ("xelatex", "lualatex", "pdflatex")
_MOST_PASSES, _SECONDS_PER_PASS = 4, 300
_FLAGS = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error")
_SETTINGS = {
    "SOURCE_DATE_EPOCH": "0",
    "openin_any": "p",
    "openout_any": "p",
    "max_print_line": "1000",
}
_ASKS_FOR_PASS = re.compile(r"Rerun (LaTeX|to get)")


class TexError(CommandError):
    """TeX stopped for that `reason`, at that `line` of the document or else at 0."""

    reason, line = "", 0


def compile_pdf(files: Mapping[str, bytes], main: str) -> bytes:
    """Compile `main` to a PDF. It is among the `files`, whose names are relative to one folder."""
    engine = find_engine()
    with tempfile.TemporaryDirectory(prefix="lassomagic-") as name:
        folder = Path(name).resolve()
        for relative, content in files.items():
            path = (folder / relative).resolve()
            if not path.is_relative_to(folder):
                raise CommandError(f"{relative} lies outside the document's folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        for _ in range(_MOST_PASSES):
            if not _ASKS_FOR_PASS.search(_run(engine, folder, main)):
                break
        pdf = folder / f"{Path(main).stem}.pdf"
        if not pdf.exists():
            raise CommandError("the document has nothing on its pages, so there is no PDF")
        return pdf.read_bytes()


def find_engine() -> str:
    for engine in filter(None, map(shutil.which, _ENGINES)):
        return engine
    raise CommandError(
        "a PDF needs Typst or TeX: pip install typst pypandoc-binary, or install TeX Live, MacTeX "
        "or MiKTeX (on Debian or Ubuntu, the package texlive-xetex)"
    )


def _run(engine: str, folder: Path, main: str) -> str:
    """Return one pass, and what it printed."""
    name = Path(engine).stem
    # LuaTeX reads its own fonts and tables by their full paths.
    settings = _SETTINGS | ({"openin_any": "r"} if name == "lualatex" else {})
    try:
        finished = subprocess.run(
            [engine, *_FLAGS, f"./{main}"],
            cwd=folder,
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_PER_PASS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise CommandError(f"{name} did not finish in {_SECONDS_PER_PASS} seconds") from None
    except OSError as error:
        raise CommandError(f"cannot start {name}: {error.strerror}") from None
    log = (finished.stdout + finished.stderr).decode(errors="replace")
    if finished.returncode:
        failure = TexError(_failure(name, log))
        if stop := re.search(r"^! (.+?)\.?$[\s\S]*?^l\.(\d+) ", log, re.MULTILINE):
            failure.reason, failure.line = stop[1], int(stop[2])
        raise failure
    return log


def _failure(engine: str, log: str) -> str:
    if missing := re.search(r"File `(.+\.(?:sty|cls))' not found", log):
        return (
            f"{engine} lacks {missing[1]}; install it with your TeX's package manager (on Debian "
            "or Ubuntu, try texlive-latex-extra and lmodern)"
        )
    if letter := re.search(r"Unicode character (.+)", log):
        return f"{engine} cannot set {letter[1].strip()}; install xelatex, which can"
    error = re.search(r"^! (.+)", log, re.MULTILINE)
    place = re.search(r"^l\.\d+ (.+)", log, re.MULTILINE)
    reason = error[1] if error else log.strip().rpartition("\n")[2]
    where = f' at "{place[1].strip()}"' if place else ""
    return f"{engine} stopped{where}: {reason.rstrip('.')}; write LaTeX instead to look into it"
