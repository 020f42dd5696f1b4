"""Do-files as people have them: capture, code pages, opening lines and pasted text."""

from pathlib import Path

import pandas as pd
import pytest

from lassomagic import LassoMagicError, Session
from lassomagic.cli import main


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shown(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("merge 1:1 make using b", "merge is not a command"),
        ("{\negen m = mean(mpg)\n}", "egen is not a command"),
        ("program define mine", "program define is not a command"),
        ("local n : dir . files *", "macro function"),
        ("regress price mpg, hascons", "hascons is not allowed"),
        ("regress price mpg, vce(bootstrap)", "vce"),
        ("regress price mpg $unset", "not defined"),
        ("generate z = rnormal()", "no function rnormal"),
        ("estimates notes", "estimates takes"),
        ("matrix c = inv(a)", "no algebra"),
        ("set type double", "always float"),
        ("set obs 100", "expected seed"),
        ("webuse nlswork", "not among the example data"),
        ("do inner", "inner, line 1: order is not a command"),
    ],
)
def test_capture_hides_nothing_that_is_lacking(auto, command, message):
    Path("inner.do").write_text("capture order price\n")
    with pytest.raises(LassoMagicError, match=message):
        auto.run(f"capture {command}")


@pytest.mark.parametrize(
    ("command", "code"),
    [
        *((each, "1") for each in ("drop nothing", "generate price = 1", "use absent.dta")),
        *((each, "1") for each in ("cd C:\\Users\\me", "mkdir .", "do absent", "which outreg9")),
        *((each, "1") for each in ("matrix drop a", "estimates drop a", "regress price if 0")),
        ("lasso2 price mpg, alpha(2)", "1"),
        *((each, "0") for each in ("log close", "program drop mine", "which rlasso", "mkdir a")),
    ],
)
def test_capture_swallows_what_fails_in_stata_too(auto, command, code):
    assert not shown(auto.run(f"capture {command}"))
    assert shown(auto.run("display _rc")) == code


@pytest.mark.parametrize(
    ("word", "encoding", "tail", "note"),
    [
        ("Süd", "utf-8", b"", ""),
        ("Süd", "utf-16", b"", ""),
        ("Süd", "utf-8", b"* f\xfcr\n", "except in line 2"),
        ("Su\u0308d", "utf-8", b"", "Line 1 stores an accent apart"),
        ("Süd", "cp1252", b"", "cp1252"),
        ("женский", "cp1251", b"", "cp1251"),
    ],
)
def test_a_comparison_keeps_its_meaning_in_any_encoding(word, encoding, tail, note):
    session = Session(pd.DataFrame({"y": range(7), "x": [1, 3, 2] * 2 + [5], "s": "other"}))
    session.data.loc[:3, "s"] = word
    Path("a.do").write_bytes(f'regress y x if s == "{word}"\n'.encode(encoding) + tail)
    seen = shown(session.run("quietly do a"))
    assert session.e["N"] == 4
    assert note in seen if note else not seen


def test_a_guess_is_stated_on_failure_and_can_be_overruled(capsys):
    Path("a.do").write_bytes('display "Łódź"\n'.encode("cp1250"))
    seen = shown(Session().run("do a, encoding(cp1250)"))
    assert seen == "Łódź"
    Path("b.do").write_bytes("* für\nregress y x\n".encode("cp1252"))
    with pytest.raises(LassoMagicError, match="read as cp1252"):
        Session().run("do b")
    main(["report", "b.do"])
    assert "read as cp1252" in capsys.readouterr().err


def test_opening_and_closing_lines_share_one_note():
    script = """version 17
        clear all
        clear matrix
        clear mata
        cls
        set more off, permanently
        set varabbrev off
        capture log close
        matrix drop _all
        timer on 1
        ssc install lassopack, replace
        sysuse auto
        # delimit ;
        regress price
            mpg;
        #delimit cr
        exit, clear
        Notes to myself /* that are no commands {"""
    session = Session()
    seen = shown(session.run(script))
    assert session.e["N"] == 74
    assert seen.count("no effect") == 1
    assert "version, clear mata, cls, set more, set varabbrev, timer on and ssc install" in seen


def test_exit_ends_only_its_own_file(auto):
    Path("a.do").write_text("quietly {\nlocal a 1\nexit\n}\nlocal a 2\n")
    assert shown(auto.run("run a\ndisplay `a' + 10")).endswith("11")
    with pytest.raises(LassoMagicError, match="return code 198"):
        auto.run("exit 198")


def test_macro_drop_forgets_the_macros_named(auto):
    auto.run("global a1 1\nglobal b 2\nlocal a1 3\nmacro drop a*")
    assert shown(auto.run('display "$a1 $b `a1\'"')) == "$a1 2 3"
    auto.run("macro drop _all")
    assert shown(auto.run('display "$b `a1\'"')) == "$b"


PLAIN = 'regress price mpg weight-turn if make != "AMC Pacer" & mpg >= -1e-3'


@pytest.mark.parametrize(
    "pasted",
    [
        f". {PLAIN}\n. \n.",
        f"  . * a note\n  . {PLAIN}".replace(" weight", " /// why\n  > weight"),
        f". {PLAIN}".replace(" if", "\n> if"),
        f".{' ' * 60}{PLAIN}".replace("weight", "wei\n> ght"),
        f". #delimit ;\n. {PLAIN};".replace(" if", "\n> if"),
        PLAIN.replace("-", "\u2013").replace(">=", "\u2265"),
        PLAIN.replace("-", "\u2212"),
        PLAIN.replace("price", "\x1b[1;32mprice\x1b[0m"),
        PLAIN.replace('"AMC Pacer"', "\u201cAMC Pacer\u201d"),
        "\u200b" + PLAIN.replace(" mpg", "\u200b m\u00adpg\u00a0") + " \u200b// note\n\x1a",
        "local v mpg\n" + PLAIN.replace("mpg", "\u2018v\u2019"),
        PLAIN.replace("mpg >= -1e-3", "mpg ///\n > 0 & mpg < ///\n . & 1"),
    ],
)
def test_pasted_text_is_the_plain_command(auto, pasted):
    expected = auto.run(PLAIN).b
    auto.run(f"ereturn clear\n{pasted}")
    assert auto.e["N"] == 73
    pd.testing.assert_series_equal(auto.e["b"], expected)


def test_text_and_file_names_keep_their_typography(auto):
    text = "a\u2013b \u201cc\u201d\u200b"
    assert shown(auto.run(f'display "{text}"')) == text
    auto.run("regress price mpg\nestimates save 2001\u201305")
    assert Path("2001\u201305.lmest").exists()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("regress price mpg\u200d weight", "U\\+200D ZERO WIDTH JOINER"),
        ("regress price mpg\u3164", "U\\+3164 HANGUL FILLER"),
        ("regress price\x00 mpg", "U\\+0000"),
        (". regress price\n> mpg\n. regress price nothing", "line 3: variable nothing"),
        (". lasso2 price mpg, lambda(20\n> 10)", "cut one number or part two"),
        (". sysuse auto\n(1978 automobile data)", "output in a pasted log"),
    ],
)
def test_what_cannot_be_undone_is_named(auto, script, message):
    with pytest.raises(LassoMagicError, match=message):
        auto.run(script)
