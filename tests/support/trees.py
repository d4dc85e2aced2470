"""One expression of each kind, beside its matrix from NumPy."""

import numpy as np
from numpy.polynomial.chebyshev import chebval

from blockir import ir
from support.lcus import matrix_of

GRID = ir.Grid.of(2, dof_qubits=1)
_WELL = ir.Reflection(ir.Interval(0, 1, 3), (0,))
A = ir.LCU(
    GRID,
    [
        ir.Term(0.5),
        ir.Term(0.3j, [ir.Shift("x", 1), ir.Pauli("dof", "X")]),
        ir.Term(-0.4, [_WELL, ir.Pauli("dof", "Y")]),
    ],
)
B = ir.LCU(GRID, [ir.Term(1, [ir.Shift("x", -1)]), ir.Term(0.25 - 0.5j, [ir.Pauli("dof", "Y")])])
a, b = matrix_of(A), matrix_of(B)
H, h = A + A.adjoint(), a + a.conj().T

WHOLE, HALF, EVEN = ir.Space(GRID), ir.Space(GRID, (2,)), ir.Space(GRID, (0,))
half, even = np.diag([1.0] * 4 + [0] * 4), np.diag([1.0, 0] * 4)
TALL, tall = ir.Restriction(A, WHOLE, HALF), a @ half


def of_singular_values(matrix, series):
    left, values, right = np.linalg.svd(matrix)
    first = left if len(series) % 2 == 0 else right.conj().T
    return first * chebval(values, series) @ right


ODD, EVEN_SERIES = [0, 0.5, 0, 0.25], [0.1, 0, 0.6]
TREES = {
    "sum": (ir.Sum([A, B, H], [2, -1j, 0.5]), 2 * a - 1j * b + 0.5 * h),
    "product": (ir.Product([A, B, A]), a @ b @ a),
    "adjoint": (ir.Adjoint(ir.Product([A, B])), (a @ b).conj().T),
    "restriction": (ir.Restriction(B, EVEN, HALF), even @ b @ half),
    "outer product": (TALL @ ir.Adjoint(TALL), tall @ tall.conj().T),
    "inner product": (ir.Adjoint(TALL) @ TALL, tall.conj().T @ tall),
    "odd": (ir.Polynomial(TALL, ODD, unit=2), of_singular_values(tall / 2, ODD)),
    "even": (
        ir.Polynomial(TALL, EVEN_SERIES, unit=2),
        half @ of_singular_values(tall / 2, EVEN_SERIES) @ half,
    ),
    "walk in a sum": (ir.Walk(H, 2, unit=3) - B, 2 * h @ h / 3 - 3 * np.eye(8) - b),
    "controlled": (
        ir.Controlled(ir.Walk(H, unit=3), 2, unit=3),
        np.kron(np.diag([3, 3, 3, 0]), np.eye(8)) + np.kron(np.diag([0, 0, 0, 1]), h),
    ),
}
