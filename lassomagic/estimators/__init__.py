"""The statistics, on arrays. Knows nothing of names, pandas or Stata's syntax."""
