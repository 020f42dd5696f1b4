"""Tables, charts and their writers. Knows nothing of estimation."""
