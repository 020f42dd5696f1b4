"""Zip files with a versioned manifest. They are read in memory, and never unpacked to disk."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lassomagic.errors import DataError
from lassomagic.limits import MAX_UNPACKED_BYTES
from lassomagic.version import __version__

MANIFEST = "manifest.json"
_TOO_LARGE = f"more than {MAX_UNPACKED_BYTES // 2**30} GiB, the limit"


@dataclass(frozen=True)
class Format:
    """A versioned zip format: a JSON manifest beside other members.

    `title` names such a file in messages.
    """

    name: str
    version: int
    title: str

    def pack(self, manifest: Mapping[str, Any], members: Mapping[str, bytes]) -> bytes:
        """Return the same bytes for the same contents."""
        head = {"format": self.name, "version": self.version, "lassomagic": __version__}
        members = {MANIFEST: json.dumps({**head, **manifest}, allow_nan=False).encode(), **members}
        if sum(map(len, members.values())) > MAX_UNPACKED_BYTES:
            raise DataError(f"this {self.title} would hold {_TOO_LARGE}")
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, contents in members.items():
                entry = zipfile.ZipInfo(name)
                entry.create_system, entry.external_attr = 3, 0o644 << 16
                archive.writestr(entry, contents, zipfile.ZIP_DEFLATED, 3)
        return buffer.getvalue()

    def unpack(
        self, path: Path, contents: bytes | None = None
    ) -> tuple[dict[str, Any], dict[str, bytes]]:
        """Return the manifest and the other members of the file, or of `contents` in its place."""
        return self._opened(path, _without_outer_folder(self._members(path, contents)))

    def read_folder(
        self, path: Path, patterns: Sequence[str]
    ) -> tuple[dict[str, Any], dict[str, bytes]]:
        """Return the manifest of an unzipped file, and those of its members that match the
        patterns.
        """
        try:
            # Unzipping a zipped folder gives a folder in a folder.
            manifests = [*path.glob(MANIFEST)] or [*path.glob(f"*/{MANIFEST}")]
            if len(manifests) != 1:
                raise DataError(f"{path.name} is not the folder of one {self.title}")
            root = manifests[0].parent.resolve()
            found = [file for pattern in (MANIFEST, *patterns) for file in root.glob(pattern)]
            # A link in somebody else's package must not lead to the reader's own files.
            files = [f for f in found if f.is_file() and f.resolve().is_relative_to(root)]
            if sum(file.stat().st_size for file in files) > MAX_UNPACKED_BYTES:
                raise DataError(f"{path.name} holds {_TOO_LARGE}")
            members = {file.relative_to(root).as_posix(): file.read_bytes() for file in files}
        except OSError as error:
            raise DataError(f"cannot read {error.filename or path}: {error.strerror}") from None
        return self._opened(path, members)

    def _opened(
        self, path: Path, members: dict[str, bytes]
    ) -> tuple[dict[str, Any], dict[str, bytes]]:
        try:
            manifest = json.loads(members.pop(MANIFEST))
            is_ours, is_newer = manifest["format"] == self.name, manifest["version"] > self.version
        except (KeyError, ValueError, TypeError, RecursionError):
            is_ours = is_newer = False
        if not is_ours:
            raise DataError(f"{path.name} is no {self.title} of lassomagic")
        if is_newer:
            raise DataError(
                f"{path.name} is in format {manifest['version']}, and lassomagic {__version__} "
                f"reads up to format {self.version}; upgrade lassomagic"
            )
        return manifest, members

    def damaged(self, path: Path) -> DataError:
        return DataError(f"{path.name} is damaged or cut short; get a new copy")

    def _members(self, path: Path, contents: bytes | None) -> dict[str, bytes]:
        try:
            with path.open("rb") if contents is None else io.BytesIO(contents) as file:
                if file.read(2) != b"PK":
                    raise DataError(f"{path.name} is no {self.title} of lassomagic")
                with zipfile.ZipFile(file) as archive:
                    return self._read_all(archive, path)
        except FileNotFoundError:
            raise DataError(f"there is no file {path}") from None
        except (PermissionError, IsADirectoryError) as error:
            raise DataError(f"cannot read {path}: {error.strerror}") from None
        except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
            raise self.damaged(path) from None

    def _read_all(self, archive: zipfile.ZipFile, path: Path) -> dict[str, bytes]:
        entries = archive.infolist()
        if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
            raise DataError(f"{path.name} unpacks to {_TOO_LARGE}")
        members = {}
        for entry in entries:
            # Only deflate can be held to the size that an entry declares.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise self.damaged(path)
            with archive.open(entry) as member:
                members[entry.filename] = member.read(entry.file_size + 1)
        return members


def _without_outer_folder(members: Mapping[str, bytes]) -> dict[str, bytes]:
    """Name the members from the manifest's folder, in case that folder was zipped as a whole."""
    # PowerShell writes backslashes into a zip.
    named = {name.replace("\\", "/"): content for name, content in members.items()}
    roots = [name.removesuffix(MANIFEST) for name in named if name.endswith(f"/{MANIFEST}")]
    if MANIFEST in named or len(roots) != 1:
        return named
    return {n.removeprefix(roots[0]): each for n, each in named.items() if n.startswith(roots[0])}
