"""The examples of cvlasso's help and of section 7 of the lassopack article, as typed."""

import pytest

from lassomagic import LassoMagicError, Session

PROSTATE = "cvlasso lpsa lcavol lweight age lbph svi lcp gleason pgg45"
AIR = "cvlasso air L(1/12).air, rolling origin(130)"
GRUNFELD = "cvlasso mvalue L(1/10).mvalue, rolling origin(1950)"
CONSUMPTION = "dln_consump L(1/12).(dln_inv dln_inc dln_consump)"


def run(session, *commands):
    for command in commands:
        result = session.run(command)
        assert str(result).strip() or command.startswith(("cap ", "set "))
    return result


def test_help_on_folds(prostate):
    run(prostate, f"{PROSTATE}, seed(123)")
    for name in ("lopt", "lse"):
        shown = float(str(run(prostate, f"di e({name})")))
        assert shown == pytest.approx(prostate.e[name], rel=1e-7)
    run(
        prostate,
        f"{PROSTATE}, lopt seed(123)",
        f"{PROSTATE}, lse seed(123)",
        f"{PROSTATE}, seed(123)",
        "cvlasso, lopt",
        "cvlasso, lse",
        f"{PROSTATE}, alpha(0 0.1 0.5 1) lc(10) lglmnet seed(123)",
        f"{PROSTATE}, alphac(3) lc(10) lglmnet seed(123)",
        f"{PROSTATE}, seed(123) plotcv",
        "cap drop xbhat1",
        "predict double xbhat1, lopt",
        "cap drop xbhat2",
        "predict double xbhat2, lse",
        f"{PROSTATE}, seed(123) nfolds(3) saveest(step)",
        "estimates dir",
        "estimates restore step1",
        "estimates replay step1",
    )
    assert prostate.e["cmd"] == "lasso2"
    assert prostate.data.xbhat1.std() > prostate.data.xbhat2.std()


def test_help_on_a_series():
    session = Session()
    result = run(session, "webuse air2, clear", AIR, "cvlasso, lopt")
    assert result.e["selected"] == "L.air L11.air L12.air"
    variants = ("h(2)", "fixedwindow", "alpha(0 0.1 0.5 1)")
    run(session, *(f"{AIR} {options}" for options in variants), AIR, "cvlasso, plotcv")


def test_help_on_a_panel():
    commands = ("webuse grunfeld, clear", GRUNFELD, "cvlasso, lopt", f"{GRUNFELD} fixedwindow")
    assert len(run(Session(), *commands).e["mspe"].columns) == 4


def test_article_on_a_cross_section(housing):
    run(housing, "lasso2 medv crim-lstat", "lasso2, lic(ebic)", "set seed 123")
    result = run(housing, "cvlasso medv crim-lstat", "cvlasso, lopt")
    assert result.e["lopt"] == pytest.approx(19.535, abs=5e-4)
    assert run(housing, "rlasso medv crim-lstat, supscore").e["selected"] == (
        "chas rm ptratio b lstat"
    )


def test_article_on_a_series():
    session = Session()
    result = run(session, "webuse lutkepohl2", f"lasso2 {CONSUMPTION}, lic(aicc) long")
    assert result.e["lambda"] == pytest.approx(0.20719, abs=5e-6)
    assert len(run(session, f"cvlasso {CONSUMPTION}, rolling").e["mspe"].columns) == 11
    run(session, f"cvlasso {CONSUMPTION}, rolling origin(50) plotcv", "cvlasso, lse")
    # The article's figures come from Stata, whose rolling validation sees the future.
    result = run(session, f"cvlasso {CONSUMPTION}, rolling origin(50) lookahead", "cvlasso, lse")
    assert result.e["selected"] == (
        "L2.dln_inv L2.dln_inc L3.dln_inc L3.dln_consump L11.dln_consump"
    )


def test_a_do_file(tmp_path):
    (tmp_path / "fit.do").write_text(
        "* Prices\nversion 15\nclear all\nset more off\nsysuse housing, clear\n"
        "global X crim-lstat // all of them\n#delimit ;\nrlasso medv /* outcome */\n  $X;\n"
    )
    assert Session().run(f'do "{tmp_path}/fit"').e["selected"] == "chas rm ptratio b lstat"


def test_a_quiet_block_runs_and_shows_only_what_is_noisy(housing):
    script = """quietly {
        rlasso medv crim-lstat
        noisily display 1111
        noi{
            display 2222
            qui display 3333
        }
        display 4444
    } // done
    display e(s)"""
    shown = [line for line in str(housing.run(script)).splitlines() if line.isdigit()]
    assert shown == ["1111", "2222", "5"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("quietly {\nset seed 1", "never closed"),
        ("quietly {\nset seed 1\nlasso2 medv crmi\n}", "line 3: variable crmi"),
        ("display .a", r"no missing values \.a to \.z"),
        ("generate noise = rnormal()", r"only runiform\(\) draws"),
        ("rlasso medv o2.rad", "list the levels to keep"),
        ("rlasso medv L.crim-L.lstat", "before the whole range"),
    ],
)
def test_what_a_do_file_cannot_do_is_named(housing, script, message):
    with pytest.raises(LassoMagicError, match=message):
        housing.run(script)


def test_an_error_names_its_line(housing):
    with pytest.raises(LassoMagicError, match=r"line 3: variable crmi not found.*mean crim"):
        housing.run("* note\nset seed 1\nlasso2 medv crmi")
