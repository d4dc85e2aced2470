"""The figures of K. Suresh, "Quantum Block Encodings for Periodic Two-Phase Finite Element
Operators: 2D Poisson and 2D Elasticity"."""

import numpy as np
import pytest

import blockir
from blockir.synthesis.methods.pauli import expand

TABLE = {  # L, PREP qubits, qubits and Toffoli as (slope, intercept) in m
    "poisson1d": (3, 2, (2, 2), (4, 0)),
    "poisson2d-fd": (5, 4, (3, 4), (8, 0)),
    "poisson2d": (9, 4, (3, 4), (8, 0)),
    "elasticity2d": (17, 6, (3, 7), (8, 4)),
    "poisson2d-2phase": (25, 7, (3, 7), (16, -7)),
    "elasticity2d-2phase": (57, 9, (3, 10), (16, -1)),
}


def reference(problem, m=4):
    return blockir.compile(problem, m, method="reference")


@pytest.mark.parametrize("name", TABLE)
def test_the_cost_table(name):
    terms, prep, qubits, toffoli = TABLE[name]
    for m in range(2, 13):
        encoding = reference(name, m)
        assert (len(encoding.lcu), len(encoding.block_qubits)) == (terms, prep)
        assert encoding.qubits == qubits[0] * m + qubits[1]
        assert encoding.resources.toffoli == toffoli[0] * m + toffoli[1]
    assert encoding.verify(require_all=True)


def test_what_the_arbitrary_angles_cost(monkeypatch):
    """The figures in the docstring of `_filler`. NaN leaves an angle to the synthesis."""
    assert reference("elasticity2d-2phase", 12).resources.cx == 2254
    monkeypatch.setattr("blockir.synthesis.methods.reference._filler", lambda n: np.full(n, np.nan))
    without = reference("elasticity2d-2phase", 12)
    assert without.resources.cx == 1774
    assert without.verify(4)


def test_the_scalar_alphas():
    names = ["poisson1d", "poisson2d-fd", "poisson2d", "poisson2d-2phase"]
    assert [reference(name).alpha for name in names] == pytest.approx([4, 8, 16 / 3, 16])


@pytest.mark.parametrize("nu", [0.05, 0.2, 0.3, 1 / 3, 0.45])
@pytest.mark.parametrize("E", [[1, 3], [7, 2], [2, 2]])
def test_the_elastic_alphas_and_term_counts(nu, E):
    a = (33 + nu) / (6 * (1 - nu**2))
    b = (69 + 5 * nu + 6 * abs(1 - 3 * nu)) / (12 * (1 - nu**2))
    encoding = reference(blockir.Elasticity(E=E, nu=nu, microstructure=blockir.Square(0.25)))
    assert encoding.alpha == pytest.approx(min(E) * a + abs(E[1] - E[0]) * b, rel=1e-12)
    assert len(encoding.lcu) == (17 if E[0] == E[1] else 49 if nu == 1 / 3 else 57)


def test_equal_conductivities_leave_nine_terms():
    cell = blockir.Poisson(conductivity=[2, 2], microstructure=blockir.Square(0.25))
    assert len(reference(cell).lcu) == 9


@pytest.mark.parametrize("m", [2, 3, 4])
def test_the_pauli_term_counts(m):
    counts = {
        "poisson1d": 3 * 2**m // 4,
        "poisson2d": 9 * 4**m // 16,
        "elasticity2d": 9 * 4**m // 8 - 1,
        "poisson2d-2phase": (2 ** (m + 1) - 1) ** 2,
        "elasticity2d-2phase": 19 * 4**m // 2 - 11 * 2**m + 1,
    }
    assert {name: len(expand(reference(name, m).lcu)) for name in counts} == counts
