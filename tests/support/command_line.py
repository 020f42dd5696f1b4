import subprocess
import sys

import nbformat
from nbformat import v4

code, prose = v4.new_code_cell, v4.new_markdown_cell


def lassomagic(*arguments, cwd=None):
    command = [sys.executable, "-m", "lassomagic", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def save_notebook(path, *cells, **metadata):
    nbformat.write(v4.new_notebook(cells=list(cells), metadata=metadata), path)
    return path
