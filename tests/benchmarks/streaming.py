"""Times fits on rows that are generated as they are read, on two workers of 1 GB. Needs Linux."""

import argparse
import resource
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster

from lassomagic import Session

COLUMNS, PARTITION_ROWS, RELEVANT = 50, 100_000, 5
ONE_PASS = "Generating the rows once"
COMMANDS = (ONE_PASS, "lasso2 y x*, lic(ebic)", "cvlasso y x*, seed(1) lopt", "rlasso y x*, robust")


def partition(number: int, rows: int = PARTITION_ROWS) -> pd.DataFrame:
    random = np.random.Generator(np.random.SFC64(number))
    x = random.random((COLUMNS, rows)).T
    frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(COLUMNS)], copy=False)
    return frame.assign(y=x[:, :RELEVANT].sum(axis=1) + random.standard_normal(rows))


def usage() -> tuple[float, float]:
    """This process's seconds on a processor, and its peak resident memory in MB."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    return used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6


def fit(command: str, lazy: dd.DataFrame) -> tuple[int, str]:
    """The rows used and the largest error in a slope."""
    if command == ONE_PASS:
        return int(lazy.map_partitions(lambda part: len(part)).compute().sum()), ""
    result = Session(lazy).run(command)
    truth = pd.Series({f"x{j + 1}": 1.0 for j in range(RELEVANT)})
    error = result.b.drop("_cons").sub(truth, fill_value=0).abs().max()
    return result.e["N"], f"{error:.4f}"


def measure(client: Client, command: str, rows: int) -> str:
    lazy = dd.from_map(partition, range(rows // PARTITION_ROWS), meta=partition(0, 0))
    before, own, start = client.run(usage), usage()[0], time.perf_counter()
    used, error = fit(command, lazy)
    seconds, own, after = time.perf_counter() - start, usage()[0] - own, client.run(usage)
    if after.keys() != before.keys():
        raise SystemExit("a worker was restarted")
    processor = own + sum(after[worker][0] - before[worker][0] for worker in after)
    label = command if command == ONE_PASS else f"`{command}`"
    return (
        f"| {label} | {used:,} | {seconds:.1f} | {processor:.1f} | "
        f"{processor / rows * 1e6:.2f} | {max(peak for _, peak in after.values()):.0f} | "
        f"{error} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks.streaming", description=__doc__
    )
    parser.add_argument(
        "--millions", type=int, nargs="+", default=[5, 10, 20], help="the numbers of rows"
    )
    sizes = [each * 1_000_000 for each in parser.parse_args().millions]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="1GB", **settings)
    with cluster, Client(cluster) as client:
        for command in COMMANDS:
            measure(client, command, 4 * PARTITION_ROWS)  # imports and compiles
        print(
            "| Command | Rows | Seconds | CPU seconds | CPU seconds a million rows "
            "| Worker's peak so far, MB | Largest error in a slope |\n| --- |" + " ---: |" * 6
        )
        for rows in sizes:
            for command in COMMANDS:
                print(measure(client, command, rows), flush=True)


if __name__ == "__main__":
    main()
