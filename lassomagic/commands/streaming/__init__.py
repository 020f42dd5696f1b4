"""Commands on a Dask DataFrame: workers reduce its partitions, and the solver finishes here."""
