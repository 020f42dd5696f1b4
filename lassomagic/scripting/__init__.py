"""Scripts: their blocks, loops and prefixes, and the transcript of what ran."""
