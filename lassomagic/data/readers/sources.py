"""A file's bytes, from the disk or from an address, and what kind of file they make."""

from __future__ import annotations

import io
import re
import time
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import quote, unquote, urlsplit

from lassomagic.data.readers.signatures import START_BYTES, Kind, kind_by_start
from lassomagic.errors import DataError, suggestion
from lassomagic.files import path_of
from lassomagic.version import __version__

MAX_DOWNLOAD_BYTES = 10**9
SILENT_SECONDS, DOWNLOAD_SECONDS = 30, 600

_SAVE_LOCALLY = "download it yourself, and name the file"


@dataclass(frozen=True)
class Source:
    """A local file or folder has a `path`; a fetched or unpacked one has its `download`.

    `member` chooses among several tables, `catalog` holds SAS's value labels, and `notes` say what
    was chosen in unpacking.
    """

    name: str
    path: Path | None = None
    download: bytes = b""
    member: str = ""
    catalog: Source | None = None
    notes: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """The name without its endings, such as usa for usa.csv.gz."""
        return PurePosixPath(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz|zip)$", "", self.name)).stem

    @property
    def is_folder(self) -> bool:
        return self.path is not None and self.path.is_dir()

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.path else io.BytesIO(self.download)

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    def kind(self) -> Kind:
        return "Parquet" if self.is_folder else kind_by_start(self.read(START_BYTES), self.name)


def find_source(text: str, *suffixes: str) -> Source | None:
    """Return the file or folder of that name; as in Stata, the usual suffix may be left off."""
    if "://" in text:
        return _downloaded(text, suffixes[0])
    try:
        paths = [path_of(text + end) for end in ("", *suffixes)]
        found = [*filter(Path.is_file, paths), *filter(Path.is_dir, paths)]
        return Source(found[0].name or found[0].resolve().name, found[0]) if found else None
    except (OSError, ValueError, RuntimeError):
        return None


def near_files(text: str) -> str:
    """Return the end of a message about a file that is not there."""
    try:
        path = path_of(text)
        near = suggestion(path.name, (each.name for each in islice(path.parent.iterdir(), 5000)))
        return near or ("" if path.is_absolute() else f" in {Path.cwd()}")
    except (OSError, ValueError, RuntimeError):
        return ""


def _downloaded(address: str, suffix: str) -> Source:
    from http.client import HTTPException

    try:
        parts = urlsplit(address)
        if parts.scheme not in ("http", "https"):
            raise DataError(f"an address starts with http:// or https://, not {parts.scheme}://")
        path = PurePosixPath(unquote(parts.path))
        if path.name and not path.suffix and not parts.query and suffix == ".dta":
            address, path = address + suffix, path.with_suffix(suffix)
        with _opener().open(quote(address, "%/:?#[]@!$&'()*+,;="), None, SILENT_SECONDS) as reply:
            return Source(path.name or "download", download=_body(reply, address))
    except (OSError, ValueError, HTTPException) as error:
        reason = error if hasattr(error, "code") else getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            reason = f"no answer for {SILENT_SECONDS} seconds"
        raise DataError(f"cannot fetch {address}: {reason}") from None


def _opener() -> Any:
    """Return one that knows only http and https, so that no redirection leads anywhere else."""
    from urllib import request

    opener = request.OpenerDirector()
    opener.addheaders = [("User-Agent", f"lassomagic/{__version__}")]
    for handler in (
        *(request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler, request.UnknownHandler),
        *(request.HTTPRedirectHandler, request.HTTPDefaultErrorHandler, request.HTTPErrorProcessor),
    ):
        opener.add_handler(handler())
    return opener


def _body(reply: Any, address: str) -> bytes:
    promised, body = reply.length or 0, bytearray()
    deadline = time.monotonic() + DOWNLOAD_SECONDS
    while max(promised, len(body)) <= MAX_DOWNLOAD_BYTES:
        if time.monotonic() > deadline:
            raise DataError(f"{address} takes over {DOWNLOAD_SECONDS} seconds; {_SAVE_LOCALLY}")
        if not (piece := reply.read1(2**20)):
            if len(body) < promised:
                raise DataError(f"{address} broke off after {len(body):,} of {promised:,} bytes")
            return bytes(body)
        body += piece
    raise DataError(f"{address} has over {MAX_DOWNLOAD_BYTES:,} bytes; {_SAVE_LOCALLY}")
