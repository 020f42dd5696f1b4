"""Drives JupyterLab and Notebook 7 on loopback. LASSOMAGIC_SCREENSHOTS is a folder for pictures."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.browser import chromium_page, require

QUICKSTART = Path(__file__).parents[2] / "notebooks" / "quickstart.ipynb"
PATIENCE = 90_000
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
KERNEL_IS_READY = """() => {
    const context = window.jupyterapp?.shell.currentWidget?.sessionContext;
    return context?.isReady && context.kernelDisplayStatus === "idle";
}"""


@pytest.fixture
def server(tmp_path):
    """The address of a server, with {} for the page of a front end."""
    require("chromium")
    shutil.copy(QUICKSTART, tmp_path)
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_SETTINGS_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "state"))
    environment["JUPYTERLAB_WORKSPACES_DIR"] = str(tmp_path / "state")
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    for plugin, values in SETTINGS.items():
        path = tmp_path / "state" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex()
    arguments = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        f"--IdentityProvider.token={token}",
        "--JupyterNotebookApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (tmp_path / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *arguments]
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(600):
            if found := [
                p for p in (tmp_path / "state").glob("jpserver-*.json") if p.stat().st_size
            ]:
                port = json.loads(found[0].read_text())["port"]
                yield f"http://127.0.0.1:{port}/{{}}/quickstart.ipynb?token={token}"
                return
            time.sleep(0.1)
        pytest.fail((tmp_path / "log").read_text())
    finally:
        server.terminate()
        server.wait(30)


def command(page, name, **arguments):
    page.evaluate("([n, a]) => { window.jupyterapp.commands.execute(n, a) }", [name, arguments])


def new_cell(page, text):
    page.locator(".jp-Notebook-footer").click()
    page.locator(".jp-Cell.jp-mod-active .cm-content").click()
    page.keyboard.type(text)
    return page.locator(".jp-Cell").nth(page.locator(".jp-Cell").count() - 1)


def keep_pictures(page, cell, name):
    folder = os.environ.get("LASSOMAGIC_SCREENSHOTS")
    for theme in ("Dark", "Light") if folder else ():
        command(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
        page.wait_for_timeout(2500)
        cell.screenshot(path=Path(folder) / f"{name}-{theme.lower()}.png")


def test_a_student_runs_the_quickstart_completes_a_name_and_explores(server):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    with chromium_page(height=1100) as page:
        page.set_default_timeout(PATIENCE)
        page.goto(server.format("doc/tree"))
        page.wait_for_function(KERNEL_IS_READY)
        command(page, "notebook:clear-all-cell-outputs")
        command(page, "notebook:run-all-cells")
        expect(page.locator(".jp-Notebook")).to_contain_text("14.5986089")
        expect(page.locator("img[alt^='Lasso coefficients']")).to_have_count(1)

        cell = new_cell(page, "%cvlasso medv crim-lst")
        page.keyboard.press("Tab")
        page.locator(".jp-Completer-item", has_text="lstat").click()
        expect(cell.locator(".cm-content")).to_have_text("%cvlasso medv crim-lstat")
        page.keyboard.type(", seed(123)")
        page.keyboard.press("Control+Enter")
        expect(cell).to_contain_text("23.418936")
        keep_pictures(page, cell, "table")

        cell = new_cell(page, "%explore")
        page.keyboard.press("Control+Enter")
        explorer = cell.locator(".lassomagic-explorer")
        expect(explorer).to_contain_text("11 terms selected")
        expect(cell.locator("img:visible")).to_have_count(1)
        track = explorer.locator(".noUi-base").first
        track.scroll_into_view_if_needed()
        box, handle = track.bounding_box(), explorer.locator(".noUi-handle").first
        handle.hover()
        page.mouse.down()
        page.mouse.move(box["x"] + 0.13 * box["width"], box["y"], steps=8)
        page.mouse.up()
        expect(explorer).to_contain_text("3 terms selected")
        expect(explorer.locator("tbody th", has_text="ptratio")).to_have_count(1)
        explorer.get_by_role("button", name="lse").click()
        expect(explorer).to_contain_text("lambda = 383.47")
        explorer.get_by_role("button", name="Use this model").click()
        expect(explorer).to_contain_text("%lasso2 medv crim-lstat, lambda(383.47")
        keep_pictures(page, cell, "explorer")

        cell = new_cell(page, "%do display e(lambda)")
        page.keyboard.press("Control+Enter")
        expect(cell).to_contain_text("383.47286")

        cell = new_cell(page, "%do quietly rlasso medv crim-lstat\n%explore")
        page.keyboard.press("Control+Enter")
        expect(cell.locator(".lassomagic-explorer")).to_contain_text("5 terms selected")
        cell.locator("select").select_option(label="heteroskedastic")
        cell.get_by_role("button", name="Use this model").click()
        expect(cell).to_contain_text("%rlasso medv crim-lstat, robust")
        keep_pictures(page, cell, "rigorous")


def test_notebook_7_explores_a_logit_lasso_typed_line_by_line(server):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    with chromium_page(height=1100) as page:
        page.set_default_timeout(PATIENCE)
        page.goto(server.format("notebooks"))
        page.wait_for_function(KERNEL_IS_READY)
        new_cell(page, "%load_ext lassomagic\n%sysuse anes96")
        page.keyboard.press("Control+Enter")
        cell = new_cell(page, "%do quietly lasso logit vote *, rseed(1)\n%explore")
        page.keyboard.press("Control+Enter")
        explorer = cell.locator(".lassomagic-explorer")
        expect(explorer.locator("tbody th", has_text="selfLR")).to_have_count(1)
        expect(cell.locator("img:visible")).to_have_count(1)
        explorer.locator(".noUi-handle").first.press("Home")
        expect(explorer).to_contain_text("0 terms, in-sample")
        explorer.get_by_role("button", name="Use this model").click()
        expect(explorer).to_contain_text("%lassoselect id = 1")
        keep_pictures(page, cell, "notebook-7")
