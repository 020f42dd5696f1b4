import pandas as pd
import pytest

from lassomagic import LassoMagicError

PATH = "%sysuse housing\n%lasso2 medv crim-lstat"
EBIC_FIT = "selected by EBIC"


@pytest.mark.parametrize(
    "replay",
    [
        "%lasso2, lic(ebic)",
        "%lasso2,lic(ebic)",
        "%lasso2 , lic(ebic)",
        "r = %lasso2, lic(ebic)",
        "if True:\n    %lasso2, lic(ebic)",
        "fits = {}\nfits['a'] = %lasso2, lic(ebic)",
        "%%lasso2, lic(ebic)",
        "%%lasso2,\nlic(ebic)",
        "%%lasso2\n, lic(ebic)",
        "%time %lasso2, lic(ebic)",
        "%do lasso2, lic(ebic)",
        "note = '''it's\n'''  # don't (\n%lasso2, lic(ebic)",
    ],
)
def test_a_replay_runs_as_typed_and_shows_once(notebook, replay):
    notebook.run(PATH)
    assert notebook.run(replay).text.count(EBIC_FIT) == 1


def test_a_whole_example_runs_in_the_cell_that_loads_the_extension(bare_notebook):
    replays = "%lasso2, lic(ebic)\n%lasso2,lic(ebic)"
    cell = bare_notebook.run(f"%load_ext lassomagic\n{PATH}\n{replays}")
    assert cell.text.count(EBIC_FIT) == 2
    assert "lasso2," not in bare_notebook.shell.magics_manager.magics["line"]
    bare_notebook.run("fit = %lasso2, lic(ebic)")
    assert EBIC_FIT in bare_notebook.run("fit").text


def test_a_question_mark_is_a_wildcard_but_help_still_opens(notebook):
    notebook.run("%sysuse housing")
    notebook.run("fit = %lasso2 medv r?, lambda(1)\n%rlasso medv r?")
    assert notebook.names["fit"].e["varX"] == "rm"
    assert "LMINRatio(#)" in notebook.run("%lasso2?").text


@pytest.mark.parametrize(
    "source",
    [
        "s = '''\n%lasso2, lic(ebic)\n'''",
        's = """a\n%lasso2, lic(ebic)\n"""',
        "%%keep\n%lasso2, lic(ebic)\n",
    ],
)
def test_strings_and_other_cells_are_left_alone(notebook, source):
    notebook.shell.register_magic_function(lambda _, s: notebook.names.update(s=s), "cell", "keep")
    notebook.run(source)
    assert "%lasso2, lic(ebic)\n" in notebook.names["s"]


def test_the_modulo_operator_is_no_magic(notebook):
    notebook.run("use = 4\nrest = (7\n%use )")
    assert notebook.names["rest"] == 3


@pytest.mark.parametrize(
    "source",
    [
        "%rlasso medv $X, robust",
        "%%rlasso medv\n$X,\nrobust",
        "%rlasso medv rm lstat, robust // a note",
        "%rlasso medv rm /* a note */ lstat, robust",
        "%rlasso medv rm /// a note\n    lstat, robust",
        "%rlasso medv rm \\\n    lstat, robust",
        "%%rlasso medv rm // a note\n* a line of comment\n*stat, robust",
        "def fit(names):\n    %rlasso medv $names, robust\nfit(X)",
    ],
)
def test_macros_comments_and_continuation(notebook, source):
    notebook.run("%sysuse housing\nX = ['rm', 'lstat']")
    notebook.run(f"{source}")
    notebook.run("last = %rlasso")
    assert (notebook.names["last"].e["varX"], notebook.names["last"].e["robust"]) == (
        "rm lstat",
        "robust",
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("%lasso2 medv lstt", "did you mean lstat?"),
        ("%lasso2 medv rm, lamda(3)", "did you mean lambda?"),
        ("%lasso2 medv $nothing", "$nothing is not defined"),
        ("%lasso2 medv rm  # a note", "a comment starts with //"),
        ("%lasso2 medv ~ rm", "only spaces between them"),
        ("%lasso2 medv rm + age", "only spaces between them"),
    ],
)
def test_a_mistake_fails_the_cell_with_a_caret_and_no_traceback(notebook, source, message):
    notebook.run("%sysuse housing")
    cell = notebook.attempt(source)
    assert isinstance(cell.error, LassoMagicError)
    assert message in cell.text
    assert cell.text.strip().endswith("^")
    assert len(cell.text.strip().splitlines()) == 3


def test_a_hint_can_be_typed_where_it_is_shown(notebook):
    hint = notebook.run(PATH).text.split("type: ")[1].strip()
    assert EBIC_FIT in notebook.run(hint).text
    assert "type: %cvlasso, lopt or %cvlasso, lse" in notebook.run("%cvlasso medv rm age").text
    assert "type: lasso2, lic(ebic)" in notebook.run("%%do\nlasso2 medv rm age").text


def test_output_shows_once_in_a_loop_and_never_under_quietly(notebook):
    notebook.run("%sysuse housing")
    loop = "for level in (10, 20):\n    %lasso2 medv rm, lambda($level)\nprint('done')"
    assert notebook.run(loop).text.count("Post-est OLS") == 2
    assert notebook.run("%do quietly rlasso medv rm").text.strip() == ""


def test_the_only_frame_with_the_variables_is_found_and_named(notebook):
    notebook.names["other"] = pd.DataFrame({"z": [1.0]})
    notebook.names["mine"] = pd.DataFrame({"y": [1.0, 2, 4, 3, None], "x": [1.0, 2, 3, 5, 4]})
    assert "Data: mine, 4 of 5 rows" in notebook.run("%lasso2 y x").text
    notebook.run("twin = mine.copy()")
    assert "mine or twin" in notebook.attempt("%lasso2 y x").text
    assert "Data: twin" in notebook.run("%lasso2 y x, data(twin)").text
    notebook.run("%use mine\nmine = mine.head(3)")
    assert "Data: mine, 3 rows" in notebook.run("%lasso2 y x").text


def test_a_cell_of_commands_shows_each_and_names_the_line_that_fails(notebook):
    cell = notebook.attempt("%%do\nsysuse auto\ndisplay 6*7\nrlasso price mgp\ndisplay 1")
    assert ". display 6*7\n42" in cell.text
    assert "line 3: variable mgp not found" in cell.text


def test_do_runs_a_file(notebook, tmp_path):
    path = tmp_path / "my script.do"
    path.write_text(
        "sysuse auto\r\n#delimit ;\r\nrlasso price\r\n weight;\r\n", encoding="utf-8-sig"
    )
    notebook.run(f'fit = %do "{path}"')
    assert notebook.names["fit"].e["varX"] == "weight"


def test_config_sets_digits_rows_and_figure_format(notebook):
    notebook.run("%sysuse housing")
    for setting in ("digits = 3", "table_rows = 200", "figure_format = 'svg'", "threads = 1"):
        notebook.run(f"%config LassoMagic.{setting}")
    cell = notebook.run("%cvlasso medv crim-lstat, seed(123) plotcv")
    assert " 23.4 " in cell.text
    assert "more rows" not in cell.text
    assert cell.outputs[-1]["image/svg+xml"].lstrip().startswith("<?xml")


def test_reloading_leaves_one_set_of_hooks(notebook):
    before = len(notebook.shell.input_transformers_cleanup), len(notebook.shell.ast_transformers)
    notebook.run("%reload_ext lassomagic")
    shell = notebook.shell
    assert (len(shell.input_transformers_cleanup), len(shell.ast_transformers)) == before
    notebook.run("%unload_ext lassomagic")
    assert shell.find_line_magic("lasso2") is None


def test_helpers_and_abbreviations_run_with_a_percent_sign(bare_notebook):
    script = "%set seed 7\n%quietly cvlasso medv crim-lstat, lcount(5)\n%display e(lopt)"
    first = bare_notebook.run(f"%load_ext lassomagic\n%sysuse housing\n{script}").outputs[-1]
    assert bare_notebook.run(script).outputs == [first]
    assert bare_notebook.run(script.replace("%", "%do ")).outputs == [first]
    bare_notebook.run("fit = %reg medv ///\n rm")
    assert list(bare_notebook.names["fit"].b.index) == ["rm", "_cons"]
    bare_notebook.run("%capture drop nothing")
    assert "pandas" in str(bare_notebook.attempt("%collapse medv").error)


def test_another_magic_keeps_a_name_that_stata_also_has(notebook):
    notebook.shell.register_magic_function(lambda s: notebook.names.update(s=s), "line", "set")
    notebook.run("%set seed 7")
    assert notebook.names["s"] == "seed 7"


def test_silent_commands_share_a_box_and_are_shown_before_an_error(notebook):
    cell = notebook.attempt("%%do\nset seed 1\nglobal a 2\ndisplay $a\nset seed 2\nregress nothing")
    assert isinstance(cell.error, LassoMagicError)
    first, second = cell.outputs
    assert ". set seed 1\n. global a 2\n. display $a" in first["text/html"]
    assert second["text/plain"] == ". set seed 2"


def test_a_refused_setting_does_not_stop_a_reload(notebook):
    notebook.run("%config LassoMagic.table_rows = 7")
    notebook.attempt("%config LassoMagic.digits = 99")
    notebook.run("%reload_ext lassomagic")
    assert "digits = None, figure_format = 'png', table_rows = 7" in " ".join(
        notebook.run("%lassomagic").text.split()
    )
    notebook.shell.config.pop("LassoMagic")


@pytest.mark.parametrize(
    ("cell", "fits"),
    [
        ("%do quietly lasso2 medv *, lambda(1)\n    %rlasso medv rm", 1),
        ("%rlasso medv rm\n    fit = %rlasso medv rm\n\n  %rlasso medv rm\nx = 1", 3),
        ("x = {1:\n  2}  # why:\n  %rlasso medv rm", 1),
        ("for _ in 'ab':\n    %rlasso medv rm\n        %rlasso medv rm\n%rlasso medv rm", 5),
        ("if False:  # never\n\n    # nor this\n    %rlasso medv rm\n      %rlasso medv rm", 0),
        ("if (1 >\n        2):\n    %rlasso medv rm\nelse:\n  %rlasso medv rm", 1),
    ],
)
def test_a_stray_indent_is_ignored_and_blocks_keep_their_meaning(notebook, cell, fits):
    notebook.run("%sysuse housing")
    assert notebook.run(cell).text.count("Post-est OLS") == fits
