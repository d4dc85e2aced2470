"""A user's text stays text in LaTeX. The spellings are those of the LaTeX2e reference manual."""

import pytest

from blockir.backends.files.latex import escaped
from blockir.backends.files.tables import TextTable, as_latex


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#$%&_{}", r"\#\$\%\&\_\{\}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("~^^", r"\textasciitilde{}\textasciicircum{}\textasciicircum{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("--set", "-{}-set"),
        ("a\n\n\tb\0", "a b(U+0000)"),
        ("Pe\u0301clet ç α 中", r"P\'{e}clet \c{c} $\alpha$ (U+4E2D)"),
    ],
)
def test_special_characters_are_spelt_out(text, expected):
    assert escaped(text) == expected


def test_no_row_starts_with_an_argument_of_the_line_break():
    table = TextTable(["a", "n"], [[" [1]", "2"], ["*", "3"]], ["n"], ["5%"])
    lines = as_latex(table).decode().splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[4:6] == [r"{[}1{]} & 2 \\", r"{*} & 3 \\"]
    assert lines[-2:] == [r"\end{tabular}", r"\par 5\%"]
