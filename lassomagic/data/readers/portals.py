"""Downloads from data portals that are not plain tables: Eurostat, DataBank and FRED."""

from __future__ import annotations

import re
from dataclasses import replace

from lassomagic.data.readers.reading import Reading, shown
from lassomagic.wording import counted, listed

# As in freq,unit,geo\TIME_PERIOD: the dimensions of the rows, then that of the columns.
_EUROSTAT_CORNER = re.compile(rb"(\w+(?:,\w+)*)\\(?:time|time_period|geo)\t", re.IGNORECASE)
_EUROSTAT_FLAG = re.compile(rb" (?<=[\d:] )([A-Za-z@]{1,6})(?= ?[\t\n])")
_DATABANK_HEADER = re.compile(rb"[^\n]*(?:Country|Series) (?:Name|Code)")


def as_plain_table(data: bytes, reading: Reading, notes: list[str]) -> tuple[bytes, Reading]:
    """Rewrite a portal's download as an ordinary table. Any other text is returned as it is."""
    if reading.delimiter in ("", "\t") and (corner := _EUROSTAT_CORNER.match(data)):
        data = _eurostat(data, corner, notes)
        decimal = reading.decimal or ("" if reading.group else ".")
        return data, replace(reading, delimiter="\t", has_names=True, decimal=decimal)
    if reading.rows.last is None and _DATABANK_HEADER.match(data):
        return _without_databank_footer(data, notes), reading
    if data.startswith(b"sasdate,"):  # FRED-MD and FRED-QD, where every day is the first
        return data, replace(reading, date_order=reading.date_order or "mdy")
    return data, reading


def _eurostat(data: bytes, corner: re.Match[bytes], notes: list[str]) -> bytes:
    """Give each dimension a column, and take the flags off the values."""
    dimensions = corner[1].decode().split(",")
    header, _, body = data[corner.end() :].partition(b"\n")
    if len(dimensions) > 1:
        notes.append(f"Eurostat's first column is split into {listed(dimensions)}.")
        body = re.sub(rb"(?m)^[^\t\n]+", lambda key: key[0].replace(b",", b"\t"), body)
    if flags := _EUROSTAT_FLAG.findall(body):
        kinds = listed([shown(flag.decode()) for flag in sorted(set(flags))])
        notes.append(f"Eurostat's flags ({kinds}) are left out of {counted(len(flags), 'cell')}.")
        body = _EUROSTAT_FLAG.sub(b"", body)
    return b"\t".join([*corner[1].split(b","), header]) + b"\n" + body


def _without_databank_footer(data: bytes, notes: list[str]) -> bytes:
    """Cut at the line that names the database, below which a table of metadata may follow."""
    if not (footer := re.search(rb'\n"?(Data from database:[^\n,\t"]*)', data)):
        return data
    notes.append(
        f"The rows below the table, from {shown(footer[1].decode())}, are left out; "
        "rowrange() sets the rows."
    )
    return data[: footer.start() + 1]
