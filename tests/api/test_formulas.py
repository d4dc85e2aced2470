"""Formulas against the table of Suresh's paper, and against counts that are known by design."""

from fractions import Fraction

import pytest

import blockir
from blockir import BlockirError, CostFormula, cost_formulas
from blockir.api.formulas import _formula

PAPER = {
    "poisson1d": ("2m + 2", "4m"),
    "poisson2d": ("3m + 4", "8m"),
    "poisson2d-2phase": ("3m + 7", "16m - 7"),
    "elasticity2d": ("3m + 7", "8m + 4"),
    "elasticity2d-2phase": ("3m + 10", "16m - 1"),
}


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_table_is_reproduced(name):
    found = cost_formulas(name, method="reference")
    assert (str(found["qubits"]), str(found["toffoli"])) == PAPER[name]


def test_a_formula_holds_from_valid_from_and_not_just_below():
    found = cost_formulas("poisson1d", transform=blockir.Encoding.controlled)
    assert max(formula.valid_from for formula in found.values()) > 1
    counts = {m: blockir.compile("poisson1d", m).controlled().report() for m in (*range(1, 6), 37)}
    for name, formula in found.items():
        wrong = [m for m in counts if formula(m) != counts[m][name]]
        assert max(wrong, default=0) == formula.valid_from - 1


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (lambda m: 0, "<0, for m >= 1>"),
        (lambda m: m * (m - 1) // 2, "<(1/2)m^2 - (1/2)m, for m >= 1>"),
        (lambda m: 10**20 + 1 - m**3, f"<-m^3 + {10**20 + 1}, for m >= 1>"),
        (lambda m: 0 if m == 5 else m, "<m, for m >= 6>"),
        (lambda m: m if m > 2 else None, "<m, for m >= 3>"),
        (lambda m: m // 2, "None"),
        (lambda m: m + (m % 5 == 0), "None"),
        (lambda m: min(8 * m, 4 * m + 200), "None"),
        (lambda m: 2**m, "None"),
    ],
)
def test_only_a_polynomial_gets_a_formula(count, expected):
    assert repr(_formula(count)) == expected


def test_a_formula_is_evaluated_exactly():
    triangle = CostFormula((Fraction(0), Fraction(1, 2), Fraction(1, 2)), 1)
    assert triangle(10**12 + 1) == (10**12 + 1) * (10**12 + 2) // 2


def test_a_size_that_cannot_be_compiled_gives_no_formula_and_a_warning():
    with pytest.warns(UserWarning, match="cannot be compiled at m = 23"):
        found = cost_formulas("poisson1d", method="reference", max_qubits=40)
    assert set(found.values()) == {None}


def test_a_picture_that_fits_no_power_of_two_has_no_formula():
    picture = blockir.Picture([[0, 1, 0], [1, 1, 0], [0, 0, 0]])
    with pytest.warns(UserWarning, match="does not divide"):
        found = cost_formulas(blockir.Poisson(conductivity=[1, 3], microstructure=picture))
    assert set(found.values()) == {None}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 3}, "leave the size out"),
        ({"metod": "flat"}, "'method'"),
        ({"method": "x"}, "unknown"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(BlockirError, match=message):
        cost_formulas("poisson1d", **options)


def test_the_command_gives_the_formulas_with_or_without_a_size(cli):
    line = "compile poisson1d --method reference --formulas"
    assert "2m + 2   for m >= 1" in cli(line).out
    report = cli(f"{line} -m 3 --json").json
    assert report["toffoli"] == 12
    assert report["formulas"]["toffoli"] == {"formula": "4m", "valid_from": 1}
    assert "leave out --gates" in cli(f"{line} --gates clifford+t").err
