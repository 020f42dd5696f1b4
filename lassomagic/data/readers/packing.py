"""Compressed files and zip archives. They are unpacked in memory, and nothing is written."""

from __future__ import annotations

import importlib
import io
import re
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from lassomagic.data.readers.signatures import ZIP
from lassomagic.data.readers.sources import Source
from lassomagic.errors import DataError
from lassomagic.limits import MAX_UNPACKED_BYTES
from lassomagic.wording import listed

# Tables shrink by a factor of 5 to 50. A small file that grows far more is made to fill memory.
MAX_GROWTH, ALWAYS_UNPACKED_BYTES = 200, 250_000_000
_MOST_LAYERS = 3
_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_DATA = re.compile(
    r"\.(csv|tsv|tab|txt|dat|data|raw|dta|z?sav|por|sas7bdat|xpt|rds|rda|rdata|xls[xmb]?|ods"
    r"|parquet|feather|arrow)(\.(gz|bz2|xz|zip))?$",
    re.IGNORECASE,
)
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.][^/]*$|~\$|Thumbs\.db$|desktop\.ini$)")
_ABOUT_DATA = re.compile(r"metadata_|read.?me|licen[cs]e|codebook|citation", re.IGNORECASE)
_BY_HAND = "unpack it yourself, and name the file"


def unpacked(source: Source) -> Source:
    """Return the data file inside a packed one, and any other source as it is."""
    if source.is_folder:
        return source
    size = source.path.stat().st_size if source.path else len(source.download)
    limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_GROWTH * size))
    for _ in range(_MOST_LAYERS + 1):
        start = source.read(16)
        if module := next((m for mark, m in _MODULES.items() if re.match(mark, start)), None):
            with source.open() as file, importlib.import_module(module).open(file) as stream:
                source = replace(source, path=None, download=_contents(stream, source, limit))
        elif start.startswith(ZIP) and (inner := _from_archive(source, limit)):
            source = inner
        else:
            return source
    raise DataError(f"{source.name} is packed more than {_MOST_LAYERS} times over; {_BY_HAND}")


def _contents(stream: IO[bytes], source: Source, limit: int) -> bytes:
    contents = io.BytesIO()
    while piece := stream.read(2**20):
        if contents.tell() + len(piece) > limit:
            raise _too_large(source, limit)
        contents.write(piece)
    return contents.getvalue()


def _too_large(source: Source, limit: int) -> DataError:
    return DataError(
        f"{source.name} unpacks to over {limit:,} bytes, the limit for a file of its size; "
        f"if it is sound, {_BY_HAND}"
    )


def _from_archive(source: Source, limit: int) -> Source | None:
    """Return the chosen file of a zip archive, or None if the archive is itself a workbook."""
    with source.open() as file, zipfile.ZipFile(file) as archive:
        names = [each.filename for each in archive.infolist() if not each.is_dir()]
        if _is_workbook(names):
            if sum(each.file_size for each in archive.infolist()) > limit:
                raise DataError(f"{source.name} unpacks to over {limit:,} bytes; save it as CSV")
            return None
        names = [name for name in names if not _LITTER.search(name)]
        named = [n for n in names if source.member in (n, PurePosixPath(n).name)]
        entry = archive.getinfo(_only_one(named or _data_files(names), names, source))
        if entry.flag_bits & 1:
            raise DataError(f"{source.name} has a password; {_BY_HAND}")
        # With other methods, zipfile cannot stop at a limit.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DataError(f"{source.name} is packed by an unusual method; {_BY_HAND}")
        if entry.file_size > limit:
            raise _too_large(source, limit)
        with archive.open(entry) as stream:
            contents = _contents(stream, source, limit)
    notes = source.notes
    if len(names) > 1 and not named:
        notes += (f"Of the {len(names)} files, this is {entry.filename}; member() chooses.",)
    member = "" if named else source.member
    return replace(source, path=None, download=contents, member=member, notes=notes)


def _is_workbook(names: list[str]) -> bool:
    is_excel = "[Content_Types].xml" in names and any(name.startswith("xl/") for name in names)
    return is_excel or {"mimetype", "content.xml"} <= set(names)


def _data_files(names: list[str]) -> list[str]:
    if len(names) == 1:
        return names
    tables = [name for name in names if _DATA.search(name)]
    return [name for name in tables if not _ABOUT_DATA.match(PurePosixPath(name).name)] or tables


def _only_one(candidates: list[str], names: list[str], source: Source) -> str:
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        held = f", only {listed(names)}" if names else ""
        raise DataError(f"{source.name} holds no data file{held}")
    raise DataError(
        f'{source.name} holds {listed(candidates)}; choose one, as in member("{candidates[0]}")'
    )
