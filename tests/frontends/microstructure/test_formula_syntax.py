"""A formula is parsed and never executed. Each error shows the place and what is allowed."""

from pathlib import Path

import pytest

import blockir
from blockir import BlockirError, Formula
from support.geometry import conductor


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x + radius < 1", "'radius' at character 5 is an unknown name"),
        ("π*x + r < 1", "'r' at character 7 is an unknown name"),
        ("xy < 1", "'xy' at character 1 is an unknown name"),
        ("1 < erf(x)", "'erf' at character 5 is an unknown function"),
        ("0 < sin(x + y)", "'sin(x + y)' at character 5 applies sin to several coordinates"),
        ("sqrt(x*x + y*y) < 1", "applies sqrt to several coordinates; square both sides"),
        ("(x + y) % 1 < 0.5", "applies % to several coordinates"),
        ("1 / (x + y) < 1", "at character 1 divides by a function of several coordinates"),
        ("(x + y)**0.5 < 1", "at character 1 needs a whole power"),
        ("(x + y)**-1 < 1", "at character 1 needs a whole power"),
        ("(x + y)**33 < 1", "needs a whole power from 0 to 32"),
        ("x**y < 1", "at character 1 needs a whole power"),
        ("min(x) < 1", "at character 1 has the wrong number of arguments"),
        ("sin(x, y) < 1", "at character 1 has the wrong number of arguments"),
        ("x < 1e999", "'1e999' at character 5 is not a finite number"),
        ("x^2 < 1", "write a power as **"),
        ("(x < 1) & (y < 1)", 'write "and"'),
        ("x == y", "write abs(a - b) < thickness"),
        ("x + y", "at character 1 is a number, where a condition"),
        ("(x < 1) + y < 1", "at character 2 is a condition, where a number"),
        ("x < True", "'True' at character 5 is not supported"),
        ("x < 1j", "'1j' at character 5 is not supported"),
        ("2x < 1", "write every product with *"),
        ("(x < 1", "check the brackets"),
        ("", "cannot read the formula"),
        ("x < 1\0", "cannot read the formula"),
    ],
)
def test_an_error_shows_the_place_and_what_is_allowed(text, words):
    with pytest.raises(BlockirError, match=r"^inside: .*A formula may use x, y, z") as error:
        Formula(text)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inside": 3}, "inside: must be a condition as text"),
        ({"inside": "x < 1 # a note\n and y < 0.5"}, '"#" at character 7'),
        ({"inside": "x < y", "bits": 1}, "bits: .*from 2 to 48"),
        ({"inside": "x < y", "bits": 49}, "bits: .*from 2 to 48"),
        ({"inside": "x < y", "bits": 2.5}, "bits: "),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(BlockirError, match=words):
        Formula(**keys)


@pytest.mark.parametrize(
    ("text", "N", "words"),
    [
        ("y < log(x - 0.5)", [4, 4], "'log(x - 0.5)' at character 5 is nan at x = 0.125"),
        ("x / (y - 0.5) < 1", [4, 3], "is inf at x = 0.125, y = 0.5"),
        ("x < 1/0", [4, 4], "'1/0' at character 5 is inf"),
        ("x < 9**9**9**9", [4, 4], "must be finite"),
        ("exp(999*x) < y", [4, 4], "is inf at x = 0.875"),
        ("y < sqrt(0.5 - x)", [2**20, 2**20], "'sqrt(0.5 - x)' at character 5 is nan"),
        ("x < y", [4], "the formula uses y, but the grid has 1 ax"),
    ],
)
def test_a_formula_that_has_no_value_on_the_grid_is_refused(text, N, words):
    with pytest.raises(BlockirError) as error:
        blockir.compile(conductor(Formula(text)), N=N)
    assert words in str(error.value)


@pytest.mark.parametrize(
    "call",
    [
        "open('ran', 'w')",
        "__import__('pathlib').Path('ran').touch()",
        "(lambda: open('ran', 'w'))()",
        "[open('ran', 'w') for _ in 'a'][0]",
        "sin(open('ran', 'w'))",
        "sin(x, out=open('ran', 'w'))",
        "(x + y)**open('ran', 'w')",
        "f\"{open('ran', 'w')}\"",
        "(x := 1)",
        "x.real",
    ],
)
def test_a_formula_is_never_executed(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BlockirError, match=r"is not supported|is an unknown function"):
        Formula(f"x < {call}")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "-" * 3900 + "x < y",
        "not " * 900 + "x < y",
        "x+" * 1900 + "x < y",
        "x**" * 1300 + "x < y",
        "abs(" * 150 + "x" + ")" * 150 + " < y",
        "min(" + "x," * 1900 + "y) < 1",
        "x<" * 1900 + "y",
        "x<y or " * 500 + "x<y",
    ],
    ids=lambda text: text[:6],
)
def test_every_kind_of_nesting_is_limited(text):
    with pytest.raises(BlockirError, match=r"levels of nesting in a formula.*100"):
        Formula(text)


def test_too_many_brackets_are_refused():
    with pytest.raises(BlockirError, match="brackets"):
        Formula("(" * 1900 + "x < y" + ")" * 1900)


def test_a_formula_near_the_limit_of_nesting_compiles():
    shape = Formula("x/90 + " * 90 + "y < 1.1")
    assert blockir.compile(conductor(shape), 2).report()["volume_fraction"] == 10 / 16


def test_the_command_line_reports_a_bad_formula_without_a_traceback(cli):
    Path("cell.toml").write_text(
        'operator = "poisson"\nconductivity = [1, 3]\nmicrostructure = {inside = "x < r"}'
    )
    result = cli("compile cell.toml -m 2")
    assert (result.status, result.out) == (2, "")
    assert "'r' at character 5 is an unknown name" in result.err
