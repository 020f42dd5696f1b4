import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from lassomagic import LassoMagicError
from lassomagic.data.readers import packing
from tests.support import dta

CSV, TABLE = b"y,x\n1,2\n3,5\n", {"y": [1, 3], "x": [2, 5]}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKED = {
    "usa.csv.gz": gzip.compress(CSV),
    "usa.csv.bz2": bz2.compress(CSV),
    "usa.csv.xz": lzma.compress(CSV),
    "usa.csv": gzip.compress(CSV),
    "usa.csv.zip": zipped({"d/": "", "d/a.csv": CSV, "__MACOSX/d/._a.csv": "\0", ".DS_Store": ""}),
    "usa.zip": zipped({"Metadata_Country.csv": "a", "API.csv": CSV, "README.txt": "", "b.pdf": ""}),
    "usa.ZIP": zipped({"a.csv.gz": gzip.compress(CSV)}),
}


@pytest.mark.parametrize("command", ["use", "import delimited", "insheet using"])
@pytest.mark.parametrize("name", PACKED)
def test_packed_text(run, name, command):
    Path(name).write_bytes(PACKED[name])
    opened = run(f"{command} {name}")
    assert opened.frame.to_dict("list") == TABLE
    assert opened.text.startswith("Using usa:")
    assert ("this is API.csv" in opened.text) == (name == "usa.zip")


def test_member_chooses_a_file(read):
    archive = zipped({"in/a b.csv": CSV, "firms.dta": dta.old_release(114, {})})
    assert read(archive, 'member("a b.csv")').frame.to_dict("list") == TABLE
    assert read(archive, "member(firms.dta)").frame.attrs["value_labels"] == {"size": dta.SIZES}


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda raw: zipped({"a": raw})])
def test_a_bomb_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(packing, "ALWAYS_UNPACKED_BYTES", 10**6)
    with pytest.raises(LassoMagicError, match="unpacks to over 1,000,000 bytes"):
        read(pack(b"0" * 2 * 10**6))


REFUSED = {
    r'holds a.csv and b.csv; choose one, as in member\("a.csv"\)': zipped(
        {"a.csv": "", "b.csv": ""}
    ),
    "holds no data file, only a.pdf and b.do": zipped({"a.pdf": "", "b.do": ""}),
    "unusual method": zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "more than 3 times": gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))),
    "cannot read a.csv: Compressed file ended": gzip.compress(CSV)[:-9],
    "a PDF document": b"%PDF-1.7\n%\xe2\xe3",
    "a Python pickle": pickle.dumps(TABLE),
    "a binary file of no known kind": np.random.default_rng(0).bytes(500),
    "binary file": np.arange(-300, 300).tobytes(),
    "has a password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(LassoMagicError, match=message):
        read(REFUSED[message])


def test_a_member_that_is_not_there(read):
    with pytest.raises(LassoMagicError, match="has no member other"):
        read(zipped({"a.csv": CSV}), "member(other)")


@pytest.mark.parametrize("name", ["PAR1", "BZh9", "ARROW1", "RDX2", "X"])
def test_a_heading_is_not_taken_for_a_signature(read, name):
    assert read(f"{name}\n2\n3\n").frame.to_dict("list") == {name: [2, 3]}
