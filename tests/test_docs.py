"""The docs are current, their links lead somewhere, and their examples run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet

import lassomagic
from docs import make_reference as reference
from lassomagic.data.examples import catalogue
from lassomagic.data.functions import FUNCTIONS

ROOT = Path(__file__).resolve().parent.parent
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
COMMANDS = reference.MAGICS | reference.SMALL


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def without_code_blocks(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", without_code_blocks(read(page)), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def words_in_code(page):
    spans = re.findall(r"`([^`\n]+)`", without_code_blocks(read(page)))
    return set(re.findall(r"\w+", " ".join(spans)))


def is_broken(page, link):
    name, _, anchor = link.partition("#")
    target = (ROOT / page).parent / name if name else ROOT / page
    return not target.exists() or bool(anchor and anchor not in anchors(target))


def test_reference_pages_are_current():
    written = {path.name: read(path) for path in reference.FOLDER.glob("*.md")}
    assert written == reference.pages(), "run: python docs/make_reference.py"


def test_every_magic_has_a_reference_page(notebook):
    functions = notebook.shell.magics_manager.registry["LassoMagic"].functions()
    assert set(functions) == set(reference.MAGICS)


@pytest.mark.parametrize("name", COMMANDS)
def test_examples_in_the_help_run(name, notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name in ("import", "insheet"):
        wages = pd.DataFrame({"wage": [9.5, 12.0], "age": [23, 41]})
        wages.to_csv("wages.csv", index=False)
        wages.to_excel("wages.xlsx", index=False)
    examples = reference.typed_examples(COMMANDS[name])
    assert examples
    for line in ["\n".join(examples)] if examples[0] == "%%do" else examples:
        if name in reference.MAGICS:
            assert line in notebook.shell.find_line_magic(name).__doc__
        assert notebook.attempt(line).error is None, line


RUNNABLE = ("choosing", "data", "do-files", "tables", "files", "inference", "large-data", "python")


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in RUNNABLE)])
def test_python_blocks_run(page, notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = re.findall(r"^```python\n(.*?)^```", read(page), flags=re.DOTALL | re.MULTILINE)
    assert cells
    for cell in cells:
        assert notebook.attempt(cell).error is None, cell


def test_relative_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)\s]+)\)", without_code_blocks(read(page)))
        if not re.match(r"[a-z]+:", link)
    ]
    assert links
    assert [each for each in links if is_broken(*each)] == []


@pytest.mark.parametrize(
    "command",
    [
        "lasso2 invest mvalue kstock",
        "lasso2 invest mvalue kstock, lambda(10) fe",
        "cvlasso invest mvalue kstock, alpha(0.5 1)",
        "cvlasso invest mvalue kstock, rolling",
        "rlasso invest mvalue kstock, fe cluster(company year) supscore",
        "rlasso invest mvalue kstock, sqrt robust bw(2)",
        "elasticnet linear invest mvalue kstock, cluster(company) selection(cv, serule)",
        "elasticnet linear invest mvalue kstock, selection(bic, gridminok)",
        "sqrtlasso invest mvalue kstock, selection(plugin)",
        "lava invest mvalue kstock",
        "dantzig invest mvalue kstock, lambda(100)",
        "pcr invest mvalue kstock",
        "regress invest mvalue kstock, cluster(company)",
        "reghdfe invest mvalue kstock, absorb(company year)",
        "poisson invest mvalue kstock, cluster(company)",
    ],
)
def test_every_stored_name_is_listed(command, example):
    assert set(example("grunfeld").run(command).e) - words_in_code("docs/python.md") == set()


def test_every_public_name_is_listed():
    assert set(lassomagic.__all__) - words_in_code("docs/python.md") == set()


def test_every_function_and_example_table_is_listed():
    names = {*FUNCTIONS, *catalogue()} - {"!", "negate"}
    assert names - words_in_code("docs/data.md") == set()


@pytest.mark.parametrize("alpha", [1, 0.4])
def test_lambda_converts_to_scikit_learn_as_the_methods_page_says(alpha, housing):
    x = housing.data.astype(float)
    y = x.pop("medv")
    ours = housing.run(f"lasso2 medv crim-lstat, lambda(200) alpha({alpha}) postall").b
    peer = ElasticNet(alpha=200 / (2 * len(y)), l1_ratio=alpha, tol=1e-12, max_iter=100_000)
    scales = x.std(ddof=0)
    np.testing.assert_allclose(ours[x.columns], peer.fit(x / scales, y).coef_ / scales, atol=1e-7)
