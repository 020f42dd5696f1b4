"""Writes a small panel in each release of .dta, with what pandas cannot write: characteristics."""

import io
import struct

import pandas as pd

NAMES, FORMATS = ("firm", "year", "size", "sales"), ("%8.0g", "%8.0g", "%8.0g", "%9.0g")
ROWS = [(1, 2000, 10, 1.5), (1, 2002, 40, 2.5), (2, 2000, 20, None), (2, 2002, 10, 4.5)]
SIZES = {10: "small", 20: "medium", 40: "large"}


def field(text, width):
    return text.encode().ljust(width, b"\0")


def characteristics(stored, width):
    return [field("_dta", width) + field(k, width) + f"{v}\0".encode() for k, v in stored.items()]


def old_release(release, stored, order="<"):
    """Releases 102 to 115."""
    name, label = (33 if release > 108 else 9), (81 if release > 105 else 32)
    form, length = (49 if release > 113 else 12 if release > 104 else 7), "hi"[release > 108]
    missing = 2.0**1023 if release > 105 else 2.0**333
    parts = [
        bytes([release, 2 if order == "<" else 1, 1, 0]),
        struct.pack(order + "H" + "HI"[release > 102], len(NAMES), len(ROWS)),
        bytes(label + 18 * (release > 104)),
        bytes([252, 252, 252, 255]) if release > 110 else b"iiid",
        *(field(each, name) for each in NAMES),
        bytes(2 * len(NAMES) + 2),
        *(field(each, form) for each in FORMATS),
        *(field(each, name) for each in ("", "", "sizes", "")),
        *(field(each, label) for each in ("", "", "", "Net sales")),
    ]
    if release > 104:
        for entry in [*characteristics(stored, name), b""]:
            parts.append(struct.pack(f"{order}b{length}", bool(entry), len(entry)) + entry)
    parts += [struct.pack(order + "hhhd", *row[:3], row[3] or missing) for row in ROWS]
    texts = b"".join(field(text, 8) for text in SIZES.values())
    if release < 108:
        table = struct.pack(order + "H10s3h", 3, b"sizes", *SIZES)
    else:
        table = struct.pack(f"{order}i{name + 3}s8i", 56, b"sizes", 3, 24, 0, 8, 16, *SIZES)
    return b"".join([*parts, table, texts])


def written(frame, release, stored=None, **options):
    """Releases 117 to 119, or with nothing stored also 114."""
    file = io.BytesIO()
    frame.to_stata(file, version=release, write_index=False, **options)
    raw = file.getvalue()
    if not stored:
        return raw
    entries = characteristics(stored, 129 if release > 117 else 33)
    added = b"".join(b"<ch>" + struct.pack("<I", len(e)) + e + b"</ch>" for e in entries)
    at, start = raw.index(b"</characteristics>"), raw.index(b"<map>") + 5
    offsets = [each + len(added) * (each > at) for each in struct.unpack_from("<14Q", raw, start)]
    return raw[:start] + struct.pack("<14Q", *offsets) + raw[start + 112 : at] + added + raw[at:]


def panel(release, stored):
    if release < 117:
        return old_release(release, stored)
    labels = {"variable_labels": {"sales": "Net sales"}, "value_labels": {"size": SIZES}}
    return written(pd.DataFrame(ROWS, columns=NAMES), release, stored, **labels)
