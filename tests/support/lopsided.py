"""An unsymmetric complex operator, in which a wrong order, adjoint or global phase shows."""

import numpy as np

import blockir
from blockir.ir import LCU, Grid, Shift, Term

WEIGHTS = {0: -2 + 0.5j, 1: 0.7 - 0.3j, -1: 0.2j}
ODD = [0, 0.5, 0, -0.3]
"""A polynomial, lowest power first."""


def lopsided(m=3, weights=WEIGHTS, **options):
    """The encoding of a sum of shifts and its matrix. One Z keeps the matrix from being normal."""
    size = 2**m
    z = blockir.ir.Pauli("x", "I" * (m - 1) + "Z")
    terms = [Term(value, [Shift("x", k)]) for k, value in weights.items()] + [Term(0.4, [z])]
    matrix = sum(value * np.roll(np.eye(size), k, axis=0) for k, value in weights.items())
    matrix = matrix + 0.4 * np.diag([1, -1] * (size // 2))
    return blockir.compile(LCU(Grid.of(m), terms), **options), matrix


def of_singular_values(polynomial, matrix):
    """W p(Σ) V† for the matrix W Σ V† and an odd p."""
    left, values, right = np.linalg.svd(matrix)
    return left * np.polynomial.polynomial.polyval(values, polynomial) @ right
