"""One rule for the names of files, and what replace keeps."""

import os
from pathlib import Path

import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.cli import main

FIT = "sysuse auto\nregress price mpg\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    Path("my work/in").mkdir(parents=True)
    Path("my work/in/d.csv").write_text("y,x\n1,2\n3,5\n4,4\n")
    Path("my work/in/fit.do").write_text("regress y x\n")


@pytest.mark.parametrize(
    ("first", "folder"),
    [
        ("", "my work\\in\\"),
        ("", "~\\my work/in/"),
        ("cd my work\ncd in", ""),
        ('cd "my work\\in\\"\ncd ..', ".\\in\\"),
    ],
)
def test_every_command_finds_the_same_folder(first, folder, tmp_path):
    session = Session()
    session.run(
        f'{first}\nimport delimited "{folder}d"\nuse "{folder}d.csv", clear\ndo "{folder}fit"\n'
        f'estimates save "{folder}m"\nereturn clear\nestimates use "{folder}m"\n'
        f'report "{folder}r.html", fragment'
    )
    assert session.e["N"] == 3
    assert sorted(path.name for path in Path("my work/in").iterdir()) == [
        "d.csv",
        "fit.do",
        "m.lmest",
        "r.html",
    ]
    assert Path.cwd() == tmp_path


def test_cd_moves_one_session_only(tmp_path):
    moved = Session()
    moved.run("cd my work")
    with pytest.raises(LassoMagicError, match="there is no folder out"):
        moved.run("cd out")
    assert str(moved.run("pwd")).strip() == str(tmp_path / "my work")
    assert str(Session().run("pwd")).strip() == str(tmp_path)


def test_the_command_line_follows_the_rule():
    Path("my work/a.do").write_text("cd in\nuse d.csv\ndo fit\nreport p.zip, nodata\n")
    assert main(["report", "~\\my work\\a.do", "-o", "'my work\\a.html'"]) == 0
    assert Path("my work/a.html").exists()
    assert main(["verify", "my work\\in\\p.zip", "--data", "~/my work\\in\\d.csv"]) == 0


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_replace_writes_through_a_link_and_keeps_permissions(mode):
    target, link = Path("my work/m.lmest"), Path("link.lmest")
    target.write_text("old")
    target.chmod(mode)
    link.symlink_to(target)
    Session().run(f"{FIT}estimates save link, replace")
    assert link.is_symlink()
    assert target.read_bytes().startswith(b"PK")
    assert target.stat().st_mode & 0o777 == mode


@posix
def test_only_an_ordinary_file_is_replaced():
    os.mkfifo("m.lmest")
    with pytest.raises(LassoMagicError, match="no ordinary file"):
        Session().run(f"{FIT}estimates save m, replace")
    assert Path("m.lmest").is_fifo()
