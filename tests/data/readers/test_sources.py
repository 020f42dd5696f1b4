"""Paths, and addresses on a server of the test's own."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from lassomagic import LassoMagicError
from lassomagic.data.readers import sources
from tests.support import dta

CSV = b"y,x\n1,2\n3,5\n"
FILES = {"/my%20data.csv": CSV, "/get?id=1&as=csv": CSV, "/firms.dta": dta.old_release(114, {})}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):  # noqa: N802, RUF100
        if self.path == "/silent.csv":
            self.server.finished.wait(30)
        elif self.path in ("/moved.csv", "/local.csv"):
            local = Path("secret.csv").resolve().as_uri()
            self.reply(302, Location="/my%20data.csv" if "moved" in self.path else local)
        elif self.path == "/cut.csv":
            self.reply(200, CSV, **{"Content-Length": 99})
        elif self.path == "/page.csv":
            self.reply(200, b"<!DOCTYPE html>")
        else:
            self.reply(200 if self.path in FILES else 404, FILES.get(self.path, b""))

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.finished = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.finished.set()
        server.shutdown()


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ('use "{}/my data.csv"', "Using my_data: 2 rows of y and x."),
        ("import delimited {}/moved.csv, clear // a note", "Using moved: 2 rows of y and x."),
        ("insheet using {}/get?id=1&as=csv, comma", "Using get: 2 rows of y and x."),
        ("use {}/firms", "Using firms: 4 rows"),
        ("use sales using {}/firms.dta in 1/3, clear", "Using firms: 3 rows of sales."),
    ],
)
def test_addresses(notebook, site, command, shown):
    assert shown in notebook.run("%" + command.format(site)).text


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gone.csv", "cannot fetch .* 404"),
        ("cut.csv", "broke off after 12 of 99 bytes"),
        ("page.csv", "a web page, not data"),
        ("local.csv", "cannot fetch .* not allowed"),
    ],
)
def test_failed_downloads(run, site, name, message):
    Path("secret.csv").write_bytes(CSV)
    with pytest.raises(LassoMagicError, match=message):
        run(f"use {site}/{name}")


@pytest.mark.parametrize(
    ("limit", "value", "name", "message"),
    [
        ("SILENT_SECONDS", 0.05, "silent.csv", "no answer for 0.05 seconds"),
        ("DOWNLOAD_SECONDS", -1, "firms.dta", "takes over -1 seconds"),
        ("MAX_DOWNLOAD_BYTES", 50, "firms.dta", "has over 50 bytes"),
    ],
)
def test_downloads_have_limits(run, site, monkeypatch, limit, value, name, message):
    monkeypatch.setattr(sources, limit, value)
    with pytest.raises(LassoMagicError, match=message):
        run(f"use {site}/{name}")


def test_other_schemes_are_refused(run, tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV)
    with pytest.raises(LassoMagicError, match="not file://"):
        run(f'use "{(tmp_path / "a.csv").as_uri()}"')


@pytest.mark.parametrize(
    "command",
    [
        'use "my files/wages, 2020.csv", clear',
        'import delimited "my files\\wages, 2020"',
        'insheet using "~/my files/wages, 2020.csv"',
        'global root "my files"\nuse "$root/wages, 2020.csv"',
    ],
)
def test_paths(run, tmp_path, monkeypatch, command):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "my files").mkdir()
    (tmp_path / "my files/wages, 2020.csv").write_bytes(CSV)
    assert run(command).frame.to_dict("list") == {"y": [1, 3], "x": [2, 5]}
