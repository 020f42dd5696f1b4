"""The file format of saved estimates."""
