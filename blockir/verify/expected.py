"""The columns that a circuit must give, from the operator's direct assembly."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from blockir.frontends.operators.model import Column, Model
from blockir.ir import limits
from blockir.ir.arrays import Array, real_if_possible

Act = Callable[[Any, Array], Array]
"""A function of a sparse matrix K, applied to some vectors."""


def transformed_columns(model: Model, columns: Sequence[int], act: Act, calls: int) -> list[Column]:
    """Columns of a polynomial in K and K† of degree `calls`. Only what they reach is assembled."""
    from scipy.sparse import csr_array

    position = {j: k for k, j in enumerate(dict.fromkeys(columns))}
    entries: dict[tuple[int, int], complex] = {}
    done = 0
    while calls and done < len(position):
        frontier, done, calls = list(position)[done:], len(position), calls - 1
        limits.SUPPORT.check(64 * done, "the state is not sparse; verify a smaller m")
        for j in frontier:
            for i, value in model.column(j).items():
                entries[position.setdefault(i, len(position)), position[j]] = value
            for i, value in model.column(j, adjoint=True).items():
                entries[position[j], position.setdefault(i, len(position))] = value.conjugate()
    rows, size = list(position), len(position)
    values = real_if_possible(np.array(list(entries.values()), dtype=complex))
    at = np.array(list(entries), dtype=int).reshape(-1, 2).T
    matrix = csr_array((values, (at[0], at[1])), shape=(size, size))
    result: list[Column] = []
    for start in range(0, len(columns), 64):
        chosen = [position[j] for j in columns[start : start + 64]]
        vectors = np.zeros((size, len(chosen)))
        vectors[chosen, range(len(chosen))] = 1
        for vector in act(matrix, vectors).T:
            result.append({rows[k]: complex(vector[k]) for k in np.flatnonzero(vector)})
    return result
