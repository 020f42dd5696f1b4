"""Stata's own lasso: its grid, its stopping rules, and its ways of selecting lambda."""
