"""The groups of options that several families take."""
