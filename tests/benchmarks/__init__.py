"""Timings beside other packages. Run them with `python -m tests.benchmarks`."""
