"""Rows in memory and Dask DataFrames, behind one interface."""
