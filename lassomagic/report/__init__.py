"""Documents and replication packages made from estimates. Knows nothing of estimation."""
