"""What kind of file some bytes make. The first bytes decide, since names often mislead."""

from __future__ import annotations

import re
from pathlib import PurePosixPath
from typing import Literal

from lassomagic.errors import DataError

Kind = Literal["Stata", "SPSS", "SAS", "R", "Parquet", "Feather", "Excel", "text"]
START_BYTES = 1024
ZIP, OLD_OFFICE, SAS_TRANSPORT = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"HEADER RECORD*******LIB"

_SIGNATURES: dict[bytes, Kind] = {
    # Before Stata 13: the release, the byte order, and a 1.
    rb"<stata_dta>|[\x66-\x73][\0-\x02]\x01\0": "Stata",
    rb"\$FL[23]@\(#\)|.{40}ASCII SPSS PORT FILE|.{456,476}SPSSPORT": "SPSS",
    rb"\0{12}\xc2\xea\x81\x60|" + re.escape(SAS_TRANSPORT): "SAS",
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0": "R",
    rb"PAR1\x15": "Parquet",
    rb"ARROW1\0\0|FEA1\0": "Feather",
    # Any other zip archive has been unpacked by now.
    ZIP + b"|" + OLD_OFFICE: "Excel",
}
# For files that are damaged at the start, or whose start could also be that of a table.
_SUFFIXES: dict[str, Kind] = {".dta": "Stata", ".parquet": "Parquet", ".por": "SPSS", ".rds": "R"}
_UNPACK, _EXPORT = "unpack it first", "export its table as CSV"
_NOT_READ = {
    rb"(?i:\s*<(!doctype html|html))": "a web page, not data; look for a link to the raw file",
    rb"%PDF-\d": "a PDF document, not data",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture, not data",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"packed with Zstandard; {_UNPACK}",
    rb".{257}ustar[\0 ][0 ][0\0]": f"a tar archive; {_UNPACK}",
    rb"SQLite format 3\0": "an SQLite database; read it with pandas.read_sql",
    rb"\x89HDF": "an HDF5 file; read it with pandas.read_hdf",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file; read it with scipy.io.loadmat",
    rb"\x93NUMPY": "a NumPy array; read it with numpy.load",
    rb"\x80[\x02-\x05]": "a Python pickle; if you trust it, read it with pandas.read_pickle",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalog of labels; name it in bcat() of import sas",
    rb"\*\*COMPRESSED\*\*": f"a SAS CPORT file, which only SAS reads; {_EXPORT}",
    rb".{8}ENCRYPTEDSAV": "an SPSS file with a password; save it without one",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch them with git lfs pull",
}


def kind_by_start(start: bytes, name: str) -> Kind:
    """Return the kind of a file from its first bytes, or refuse a kind that is not read."""
    for pattern, kind in _SIGNATURES.items():
        if re.match(pattern, start, re.DOTALL):
            return kind
    for pattern, what in _NOT_READ.items():
        if re.match(pattern, start, re.DOTALL):
            raise DataError(f"{name} is {what}")
    return _SUFFIXES.get(PurePosixPath(name).suffix.lower(), "text")
