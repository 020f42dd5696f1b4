"""What each kind of estimates looks like, as blocks."""
