"""What the tests of columns' meanings share."""

import numpy as np
import pandas as pd

from lassomagic.cli import main

ROWS = 120


def numbers(rows=ROWS):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["x1", "x2", "x3"])
    frame.insert(0, "y", 2 * frame.x1 - frame.x2 + rng.normal(size=rows))
    return frame


def held_by(library, frame):
    if library == "pandas":
        return frame.copy()
    import pyarrow as pa

    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    if library == "polars":
        import polars as pl

        return pl.from_arrow(table)
    if library == "dask":
        import dask.dataframe as dd

        return dd.from_pandas(frame, npartitions=3)
    return table if library == "arrow" else table.to_pandas(types_mapper=pd.ArrowDtype)


def text_of(result):
    return " ".join(str(result).split())


def verifies(session, folder):
    session.run(f'report "{folder}/package.zip", replace')
    return main(["verify", str(folder / "package.zip")]) == 0


IN_MEMORY = ["pandas", "arrow-backed", "polars", "arrow"]
