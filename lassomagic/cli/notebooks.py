"""`lassomagic notebooks`: copy the lessons to where a student can work on them."""

from __future__ import annotations

import argparse
from pathlib import Path

from lassomagic.errors import CommandError
from lassomagic.files import path_of, write_files

_PACKAGE = Path(__file__).resolve().parent.parent


def add_to(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = commands.add_parser(
        "notebooks",
        help="copy the lessons into a folder",
        description="Copy the quickstart and the lessons into a folder. No file is replaced.",
    )
    parser.add_argument("folder", metavar="FOLDER", help="made if it does not exist")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    lessons = _lessons()
    try:
        folder = path_of(options.folder)
        folder.mkdir(parents=True, exist_ok=True)
        # A link that leads nowhere is the student's too.
        kept = {
            name for name in lessons if (folder / name).is_symlink() or (folder / name).exists()
        }
    except FileExistsError:
        raise CommandError(f"{options.folder} is a file; name a folder") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CommandError(f"cannot use the folder {options.folder}: {reason}") from None
    write_files({folder / name: content for name, content in lessons.items() if name not in kept})
    for name in lessons:
        print(f"Kept  {folder / name}" if name in kept else f"Wrote {folder / name}")
    if kept:
        print("No file is replaced. For a fresh copy, rename yours and run this again.")
    return 0


def _lessons() -> dict[str, bytes]:
    """Return the contents of each lesson, by its file name.

    A wheel holds them inside the package; a checkout holds them beside it.
    """
    installed = _PACKAGE / "lessons"
    source = installed if installed.is_dir() else _PACKAGE.parent / "notebooks"
    paths = sorted([*source.glob("[0-9][0-9]-*.ipynb"), *source.glob("quickstart.ipynb")])
    if not paths:
        raise CommandError("this installation has no lessons; install lassomagic again")
    return {path.name: path.read_bytes() for path in paths}
