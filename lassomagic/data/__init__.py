"""From a DataFrame and a varlist to a sample and a matrix. Knows nothing of estimation."""
