"""A filter may put its zeros on the eigenvalues that the classical solver has resolved."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import Chebyshev

from blockir import PointLoad
from blockir.experiments.estimation.residual import neighbourhood
from support.parts import FREE, D, N, Part


def by_singular_values(run):
    """The compliance that the filter gives, from a dense decomposition of its operator."""
    node = run.expression
    operator, start = node.operands
    column = start.column(0)
    rows, matrix = neighbourhood(operator, list(column), 2 * node.calls)
    matrix = matrix.toarray() / node.unit
    squares, vectors = np.linalg.eigh(matrix.T.conj() @ matrix)
    vectors, squares = vectors[:, squares > 1e-13], squares[squares > 1e-13]
    image = np.array([column.get(row, 0) for row in rows]).conj() @ matrix
    shares = np.abs(image @ vectors) ** 2 / squares
    chebyshev, gamma = Chebyshev.basis(node.calls), np.sqrt(1 - node.gap**2)
    kept = (chebyshev(np.sqrt(1 - squares) / gamma) / chebyshev(1 / gamma)) ** 2
    zero = shares @ (1 - kept)
    return run.scale * zero / (1 - zero)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "eps"), [(13, 1e-3), (9, 1e-2)])
def test_calls_past_twice_the_lanczos_steps_keep_the_error_within_eps(length, eps):
    beam = Part(np.zeros((2, length), int), [1], [(D, N), FREE], nu=0.3)
    run = beam.solve(PointLoad([0.2, -1], [1, 1]), eps)
    assert run.calls > 2 * len(run._solver._solved[0].diagonal)
    wanted = beam.energy(beam.point([0.2, -1], [1, 1]))
    assert -1e-8 <= 1 - by_singular_values(run) / wanted <= eps
