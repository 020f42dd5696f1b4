"""Blocks, macros, scalars and matrices, by the rules of Stata's manual."""

import re
from pathlib import Path

import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.interpreter import Interpreter
from lassomagic.limits import MAX_LOOP_OUTPUTS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shown(script, session=None):
    """The lines that a script displays, joined by bars. Its own lines are parted by semicolons."""
    session = session or Session(namespace={"names": ["p", "q"]})
    lines = str(session.run("quietly sysuse auto\n" + script.replace("; ", "\n"))).splitlines()
    return "|".join(line for line in lines if not line.startswith(". "))


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ('foreach v in a "b c" {; di "`v\'"; }', "a|b c"),
        ('local l "a b" "c"; foreach v of local l {; di "`v\'"; }', "a b|c"),
        ('foreach v of global names {; di "`v\'"; }', "p|q"),
        ('foreach v of varlist tr* pri {; di "`v\'"; }', "trunk|price"),
        ('foreach v of newlist z1-z3 {; di "`v\'"; }', "z1|z2|z3"),
        ("foreach n of numlist 3(-1)2 7 {; di `n'; }", "3|2|7"),
        ("forv i = 0(.1).3 {; di `i' * 10; }", "0|1|2|3"),
        ("forvalues i = 10 8 to 6 {; di `i'; }", "10|8|6"),
        ("forvalues i = 2/1 {; di `i'; }; di \"[`i']\"", "[]"),
        (
            "forv i = 1/2 {; forv j = 1/9 {; if `j' > `i' continue, break; di `i'`j'; }; }",
            "11|21|22",
        ),
        ("local i 0; while `++i' < 4 {; if `i' == 2 continue; di `i'; }", "1|3"),
        ("local i 5; di `i++'; di `i'; local --i; di `--i'", "5|6|4"),
        (
            "forv i = 1/3 {; if `i' == 1 {; di 10; }; else if `i' == 2 di 20; else {; di 30; }; }",
            "10|20|30",
        ),
        ("if 0 {; di 1; } else {; di 2; }; if 1 di 3; else if 1 di 4; else di 5", "2|3"),
        ("if 1 {; if 0 di 1; }; else di 2; di 3", "3"),
        ("if price == 4099 di 1; if . di 2", "1|2"),
        ("forv i = 1/3 {; di `i'; if `i' == 2 exit; }; di 9", "1|2"),
        ("quietly {; di 1; noisily di 2; noi {; di 3; }; }", "2|3"),
        ("capture {; local a 1; regress nothing; local a 2; }; di `a' _rc", "11"),
        (
            (
                "cap confirm var no; di _rc; cap confirm string variable mpg; di _rc; cap assert "
                "mpg < 0; di _rc"
            ),
            "111|7|9",
        ),
        (
            (
                "local v2 deep; local i 2; global g2 wide; di \"`v`i'' ${g`i'} `=`i'+1' `: word "
                "`i' of a b'\""
            ),
            "deep wide 3 b",
        ),
        ('local q `"say "hi""\'; di `"`q\'!"\'', 'say "hi"!'),
        ("local all `all' a; global g $g b; di \"`all'$g[`no'$no]\"", "ab[]"),
        (
            (
                "local a x y x z; local b x w; di \"`: list a - b'/`: list a & b'/`: list dups "
                "a'/`: list sort a'\""
            ),
            "y x z/x/x/x x y z",
        ),
        ("local a x y; local b y x; di `: list a == b' `: list a === b' `: list a in b'", "011"),
        ('local a aXa; local b : subinstr local a "a" "", all count(local n); di "`b\'`n\'"', "X2"),
        ("di \"`: type make'/`: label (foreign) 1'/`: display %4.1f _pi'\"", "str17/Foreign/ 3.1"),
        ('label variable mpg "Miles"; di "`: var lab mpg\'"', "Miles"),
        (
            (
                'local m a b c; gettoken y x : m; di "`y\'/`x\'"; tokenize p+q, parse("+"); di '
                "\"`3'`2'`1'\""
            ),
            "a/ b c|q+p",
        ),
        (
            'qui levelsof rep78 if foreign, local(l); di "`l\'"; unab u : t*; di "`u\'"',
            "3 4 5|trunk turn",
        ),
        ("scalar p = 2; scalar price = 3; di p price scalar(price)", "240993"),
        (
            (
                'di word("a b", -1) wordcount("a b") subinstr("aa", "a", "b", 1) string(.5) '
                'string(2, "%4.2f")'
            ),
            "b2ba.52.00",
        ),
        ('di regexm("x12", "[0-9]+$") strmatch("x12", "x?") regexr("x12", "[0-9]", "_")', "10x_2"),
        ('di "a" _col(4) "b" _skip(2) _dup(3) "-" as text "{hline 2}"', "a  b  -----"),
        (
            (
                "matrix A = J(2, 3, 0); mat A[2, 3] = 7; mat B = A' \\ (1, 2); di B[3, 2] "
                "rowsof(B) colsof(A)"
            ),
            "743",
        ),
        (
            (
                "forv i = 1/3 {; matrix R = nullmat(R) \\ (`i', `i'^2); }; mat S = R[2..., 2]; "
                "di S[2, 1]"
            ),
            "9",
        ),
        (
            (
                'qui reg price mpg; matrix T = r(table); di T["se", "mpg"] == _se[mpg], T[1, '
                'colnumb(T, "_cons")] == _b[_cons]'
            ),
            "1 1",
        ),
        (
            (
                'qui reg price mpg i.foreign; matrix b = e(b); di "`: colnames b\'" b[1, 2] == '
                "_b[i1.foreign]"
            ),
            "mpg 1.foreign _cons1",
        ),
        ('#delimit ;\nforeach v in a b { ;\n di "`v\'" ;\n} ;\n#delimit cr; di 1', "a|b|1"),
    ],
)
def test_a_script_displays(script, expected):
    assert shown(script) == expected


def test_an_undefined_macro_warns_once_in_a_script_even_quietly_and_fails_alone(auto):
    result = auto.run("quietly forvalues i = 1/2 {\nregress price mpg `contrls' $more\n}")
    assert list(result.b.index) == ["mpg", "_cons"]
    assert str(result).count("Warning:") == 2
    assert "contrls" in str(result)
    assert "$more" in str(result)
    with pytest.raises(LassoMagicError, match="the local contrls is not defined"):
        auto.run("regress price mpg `contrls'")


def test_a_do_file_has_its_own_locals_and_tidies_up(auto):
    Path("a.do").write_text(
        "args y\nlocal a inner\ntempvar t\ngen `t' = 1\npreserve\nkeep if foreign\n"
        "di \"`y'[`b']\"\nexit\nmerge"
    )
    columns = list(auto.data)
    assert shown('local a outer; local b 2; do a.do price; di "`a\'"', auto).endswith(
        "price[]|outer"
    )
    assert (len(auto.data), list(auto.data)) == (74, columns)
    Path("b.do").write_text("local a shared")
    assert shown('include b.do; di "`a\'"', auto) == "shared"


def test_a_local_of_an_earlier_do_file_still_serves_with_a_warning(auto):
    Path("terms.do").write_text("local terms mpg weight")
    auto.run("do terms.do")
    result = auto.run("regress price `terms'")
    assert len(result.b) == 3
    assert "in Stata it would be empty" in " ".join(str(result).split())


def test_every_line_that_cannot_run_is_listed_before_any_runs(auto):
    script = """regress price mpg
    foreach v in a {
        capture egen m = mean(`v')
        if "`v'" == "a" merge 1:1 id using b
    }
    eststo: rlasso price $x, robst `more'
    program define mine
        anything at all
    end
    graph twoway scatter price mpg
    bysort foreign: summarize"""
    with pytest.raises(LassoMagicError) as caught:
        auto.run(script)
    lines = caught.value.message.splitlines()[1:]
    assert [line.split()[1] for line in lines] == ["3:", "4:", "6:", "7:", "10:", "11:"]
    assert all(way in "".join(lines) for way in ("transform()", "df.merge()", "robust", "groupby"))
    assert not auto.e


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("forvalues i = 1/2 {\nregress nothing\n}", "^line 2: variable nothing"),
        ("foreach v in a\ndi 1\n}", "end this line with {"),
        ("di 1\n}", "closes no block"),
        ("di 1\nelse di 2", "follows no if"),
        ("continue", "inside a loop"),
        ("forvalues i = 1(0)2 {\n}", "step of 0"),
        ("if 1 {\n" * 40 + "}\n" * 40, "nest more than 32"),
        ("capture {\nrlasso price mpg, nosuchoption\n}", "nosuchoption is not allowed"),
        ("local s aa\nwhile 1 {\nlocal s `s'`s'\n}", "the limit is"),
        ("di `: dir . files *'", "macro function is not known"),
        ('di regexm("aa", "(a*)*b")', "repeats too much"),
        ("matrix A = I(2)\nmatrix B = A * A", "no algebra"),
        ("replace mpg = mpg[_n-1] if mi(rep78)", "ffill"),
        ("regres price mpg\nlaso2 price mpg", "did you mean lasso2"),
        ("stcurve", "lists those that are"),
    ],
)
def test_refusals(auto, script, message):
    with pytest.raises(LassoMagicError) as caught:
        auto.run(script)
    assert re.search(message, caught.value.message)


def test_a_do_file_cannot_call_itself_for_ever(auto):
    Path("a.do").write_text("forvalues i = 1/2 {\nif 1 {\ncapture do a.do\n}\n}")
    with pytest.raises(LassoMagicError, match="deep"):
        auto.run("do a.do")


def test_the_stop_button_ends_an_endless_loop_under_capture(auto, monkeypatch):
    run, calls = Interpreter.run_command, iter(range(50))

    def stopping(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(Interpreter, "run_command", stopping)
    with pytest.raises(KeyboardInterrupt):
        auto.run("capture while 1 {\ncapture count\n}")


def test_the_output_of_a_long_loop_is_cut():
    lines = shown("forvalues i = 1/600 {; di `i'; }; di -1").split("|")
    assert lines[MAX_LOOP_OUTPUTS - 1] == str(MAX_LOOP_OUTPUTS)
    assert "go on quietly" in lines[MAX_LOOP_OUTPUTS]
    assert lines[MAX_LOOP_OUTPUTS + 1 :] == ["-1"]


def test_models_from_a_loop_verify(auto):
    from lassomagic.verification import verify

    auto.run(
        """matrix cut = (20, 25)
        forvalues i = 1/2 {
            preserve
            keep if rep78 < .
            summarize weight
            scalar heavy = r(mean) + 1500
            eststo: rlasso price mpg-foreign if mpg > cut[1, `i'] - 9 & weight < heavy & _n <= r(N)
            estadd scalar limit = heavy
            eststo: reghdfe price `e(selected)' mpg, absorb(rep78 foreign) resid(left)
            eststo: logit foreign mpg if left < 9000
            restore
        }
        report loop.zip est*"""
    )
    assert verify(Path("loop.zip")).agrees


def test_a_loop_in_the_notebook_shows_each_fit_under_its_command(notebook):
    notebook.run("%sysuse auto\noutcomes = ['price', 'mpg']")
    cell = notebook.run("%%do\nforeach y of global outcomes {\nlocal n 1\nregress `y' weight\n}")
    assert re.findall(r"^\. (.*)", cell.text, re.M) == [
        "regress price weight",
        "regress mpg weight",
    ]
    assert "weight" in notebook.run("%eststo: regress price weight\n%esttab").text
