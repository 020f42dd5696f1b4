import re
from pathlib import Path

import nbformat
import pytest

from lassomagic.cli import main, notebooks

ROOT = Path(__file__).resolve().parents[2]
SHIPPED = {path.name: path.read_bytes() for path in ROOT.glob("notebooks/*.ipynb")}
LESSONS = sorted(name for name in SHIPPED if name[0].isdigit())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_every_notebook_and_nothing_else_is_copied_into_a_new_folder(tmp_path, capsys):
    folder = tmp_path / "my course" / "week 1"
    assert main(["notebooks", str(folder)]) == 0
    assert contents(folder) == SHIPPED
    assert capsys.readouterr().out.splitlines() == [
        f"Wrote {folder / name}" for name in sorted(SHIPPED)
    ]


def test_a_students_work_is_kept_and_a_missing_lesson_comes_back(tmp_path, capsys):
    main(["notebooks", str(tmp_path)])
    work = {LESSONS[0]: b"my answers", "notes.txt": b"my notes"}
    for name, content in work.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / LESSONS[1]).unlink()
    capsys.readouterr()
    assert main(["notebooks", str(tmp_path)]) == 0
    assert contents(tmp_path) == SHIPPED | work
    output = capsys.readouterr().out
    assert f"Kept  {tmp_path / LESSONS[0]}" in output
    assert re.findall("Wrote (.*)", output) == [str(tmp_path / LESSONS[1])]


def test_a_link_to_a_drive_that_is_away_is_kept(tmp_path):
    link = tmp_path / LESSONS[0]
    link.symlink_to(tmp_path / "away")
    assert main(["notebooks", str(tmp_path)]) == 0
    assert link.is_symlink()
    assert not link.exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [("notes.txt", "is a file; name a folder"), ("notes.txt/course", "cannot use the folder")],
)
def test_a_file_is_no_folder(tmp_path, capsys, name, message):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    assert main(["notebooks", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_an_installation_without_lessons_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(notebooks, "_PACKAGE", tmp_path / "lassomagic")
    assert main(["notebooks", str(tmp_path / "course")]) == 2
    assert "has no lessons" in capsys.readouterr().err
    assert not (tmp_path / "course").exists()


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_states_its_aims_is_saved_run_and_ends_with_folded_solutions(name):
    cells = nbformat.reads(SHIPPED[name].decode(), 4).cells
    assert "**Aims.**" in cells[0].source
    assert cells[-1].source.endswith("</details>")
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert f"(../notebooks/{name})" in (ROOT / "docs/teaching.md").read_text()
