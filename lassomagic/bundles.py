"""Zip files with a versioned manifest. They are read in memory, and never unpacked to disk."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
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
    """`title` names such a file in messages."""

    name: str
    version: int
    title: str

    def pack(self, manifest: Mapping[str, Any], members: Mapping[str, bytes]) -> bytes:
        """The same bytes for the same contents."""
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
        """The manifest and the other members of the file, or of `contents` in its place."""
        members = self._members(path, contents)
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
