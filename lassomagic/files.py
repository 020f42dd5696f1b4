"""Finding files, and writing them so that a failure leaves nothing half-written."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from lassomagic.errors import CommandError

_QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")
# Set only while a command runs, so that each session and thread has a folder of its own.
_FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def working_in(folder: Path | None) -> Iterator[None]:
    """Make relative names start from `folder`, or with None from the process's own folder."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def path_of(name: str) -> Path:
    """Return the path that a typed name stands for. Every name of a file goes through here.

    Quotes around the name are dropped and a backslash separates folders, unless a file has that
    very name. `~` is the home folder, and a relative name starts from the folder that `cd` chose.
    """
    literal = _anchored(name)
    with suppress(OSError, ValueError):
        if literal.exists():
            return literal
    if len(name) > 2 and name[0] + name[-1] in _QUOTES:
        name = name[1:-1]
    return _anchored(name.replace("\\", "/"))


def _anchored(name: str) -> Path:
    path = Path(name)
    # A name such as ~draft.csv is no user's home folder.
    with suppress(RuntimeError, ValueError):
        path = path.expanduser()
    return (_FOLDER.get() or Path()) / path


def source_path(name: str, *suffixes: str, what: str = "file") -> Path:
    """Return the file of that name. As in Stata, its usual suffix may be left off."""
    for suffix in ("", *suffixes):
        with suppress(OSError, ValueError):
            if (path := path_of(name + suffix)).is_file():
                return path
    raise CommandError(f"there is no {what} {name}")


def folder_path(name: str) -> Path:
    """Return the absolute path of the folder of that name."""
    with suppress(OSError, ValueError):
        if (path := path_of(name)).is_dir():
            return path.resolve()
    raise CommandError(f"there is no folder {name}; the current one is {path_of('.').resolve()}")


def target_path(name: str, *, replace: bool) -> Path:
    """Return where a file may be written; checked before the work that makes it."""
    try:
        path = path_of(name)
        is_folder, exists, has_folder = path.is_dir(), path.exists(), path.parent.is_dir()
    except (OSError, ValueError):
        raise CommandError(f"{name} cannot be the name of a file") from None
    if is_folder:
        raise CommandError(f"{name} is a folder; name a file")
    if not has_folder:
        raise CommandError(f"there is no folder {path.parent}")
    if exists and not replace:
        raise CommandError(f"{name} exists already; add the option replace")
    return path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files under other names first, and only then move them into place.

    A file that is replaced keeps its permissions, and a link stays a link to the new contents.
    """
    drafts: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(exist_ok=True)
            target = Path(os.path.realpath(path))
            draft = target.with_name(f".{secrets.token_hex(8)}.part")
            drafts[path] = (draft, target)
            _write_draft(draft, target, content)
        for path in drafts:
            draft, target = drafts[path]
            draft.replace(target)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CommandError(f"cannot write {path}: {reason}") from None
    finally:
        for draft, _ in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, target: Path, content: bytes) -> None:
    try:
        old = target.stat()
    except FileNotFoundError:
        draft.write_bytes(content)
        return
    if not stat.S_ISREG(old.st_mode):
        raise OSError("it is no ordinary file")
    # Nobody else may read the new contents of a private file, even for a moment.
    draft.touch(mode=0o600)
    draft.write_bytes(content)
    # Windows has no owners, only root may give a file away, and some drives have no permissions.
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
