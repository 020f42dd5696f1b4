"""Finding files, and writing them so that a failure leaves nothing half-written."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from pathlib import Path

from lassomagic.errors import CommandError


def source_path(name: str) -> Path:
    try:
        path = Path(name).expanduser()
        if path.is_file():
            return path
    except (OSError, ValueError, RuntimeError):
        pass
    raise CommandError(f"there is no file {name}")


def target_path(name: str, *, replace: bool) -> Path:
    """Where a file may be written; checked before the work that makes it."""
    try:
        path = Path(name).expanduser()
        is_folder, exists, has_folder = path.is_dir(), path.exists(), path.parent.is_dir()
    except (OSError, ValueError, RuntimeError):
        raise CommandError(f"{name} cannot be the name of a file") from None
    if is_folder:
        raise CommandError(f"{name} is a folder; name a file")
    if not has_folder:
        raise CommandError(f"there is no folder {path.parent}")
    if exists and not replace:
        raise CommandError(f"{name} exists already; add the option replace")
    return path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files under other names first, and only then move them into place."""
    drafts = {path: path.with_name(f".{secrets.token_hex(8)}.part") for path in contents}
    try:
        for path, draft in drafts.items():
            draft.parent.mkdir(exist_ok=True)
            draft.write_bytes(contents[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CommandError(f"cannot write {path}: {reason}") from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
