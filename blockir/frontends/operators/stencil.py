"""Operators that the user spells entry by entry: a stencil, or a sum of Pauli strings."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from blockir.frontends.description import match_keys, parsed
from blockir.frontends.operators.model import (
    Ends,
    Model,
    Offset,
    StencilModel,
    TermModel,
    make_grid,
)
from blockir.frontends.operators.operator import Operator
from blockir.ir import limits, values
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError, brief
from blockir.ir.grid import Grid
from blockir.ir.lcu import LCU, Pauli, Term


def _pairs(entries: Any, key: str) -> list[tuple[Any, Any]]:  # noqa: ANN401
    """From {key: value}, from pairs, or from tables with the keys `key` and `value`."""
    listed = list(entries.items()) if isinstance(entries, Mapping) else entries
    if not values.is_list(listed) or not len(listed):
        raise BlockirError(f"must be a list of {{{key}, value}} tables, not {brief(entries)}")
    limits.TERMS.check(len(listed))
    pairs = []
    for entry in listed:
        pair = entry
        if isinstance(entry, Mapping):
            table = match_keys(entry, (key, "value"), "an entry")
            pair = [table[name] for name in (key, "value") if name in table]
        if not values.is_list(pair) or len(pair) != 2:
            raise BlockirError(f"each entry needs {key} and value, unlike {brief(entry)}")
        pairs.append((pair[0], pair[1]))
    return pairs


def _stencil_entries(entries: object) -> tuple[tuple[Offset, complex | Array], ...]:
    result = tuple(
        (
            tuple(map(values.whole, offset if values.depth(offset) else [offset])),
            values.square_matrix(value) if values.depth(value) else values.number(value),
        )
        for offset, value in _pairs(entries, "offset")
    )
    if len(lengths := {len(offset) for offset, _ in result}) > 1:
        raise BlockirError(f"every offset needs the same number of axes, not {sorted(lengths)}")
    if len(sizes := {len(value) for _, value in result if isinstance(value, np.ndarray)}) > 1:
        raise BlockirError(f"every block needs the same size, not {sorted(sizes)}")
    return result


def refuse_neumann(ends: tuple[Ends, ...]) -> None:
    if any("neumann" in pair for pair in ends):
        raise BlockirError(
            "boundary: a Neumann end leaves out an element, and this operator has none; use "
            'operator = "element", or a periodic or Dirichlet boundary'
        )


class Stencil(Operator):
    """A[i, i + offset] = value. A number among blocks multiplies the identity."""

    _kind, _positional = "stencil", ("entries",)
    entries: Annotated[Any, parsed(_stencil_entries)]

    def _implied_dim(self) -> int:
        return len(self.entries[0][0])

    def _check(self) -> None:
        super()._check()
        if self._axes != self._implied_dim():
            raise BlockirError(f"entries: an offset needs {self._axes} numbers, one per axis")
        refuse_neumann(self._ends(self._implied_dim()))

    def _unscaled(self) -> Model:
        dim = self._implied_dim()
        size = max(len(v) if isinstance(v, np.ndarray) else 1 for _, v in self.entries)
        grid = make_grid(self._require_widths(dim), self._ends(dim), size)
        blocks: dict[Offset, Array] = {}
        for offset, value in self.entries:
            block = value if isinstance(value, np.ndarray) else value * np.eye(size)
            blocks[offset] = blocks.get(offset, 0) + block
        return StencilModel(grid, blocks)


def _pauli_terms(entries: object) -> tuple[tuple[str, complex], ...]:
    result = tuple(
        (Pauli("x", s.strip().upper() if isinstance(s, str) else s).string, values.number(value))
        for s, value in _pairs(entries, "string")
    )
    lengths = {len(string) for string, _ in result}
    if len(lengths) > 1 or 0 in lengths:
        raise BlockirError(f"every string needs the same number of letters, not {sorted(lengths)}")
    return result


class PauliSum(Operator):
    """A weighted sum of Pauli strings, whose first letter acts on the highest qubit.

    Without a size, the qubits are one axis. With one, those left over are the dof register.
    """

    _kind, _positional = "pauli", ("terms",)
    terms: Annotated[Any, parsed(_pauli_terms)]

    def _unscaled(self) -> Model:
        dim, length = self._axes or 1, len(self.terms[0][0])
        m = self._widths(dim) or (max(length // dim, 1),) * dim
        if sum(m) > length:
            raise BlockirError(
                f"terms: the strings have {length} letters, the grid {sum(m)} qubits"
            )
        grid = Grid(make_grid(m, self._ends(dim), 1).axes, length - sum(m))
        terms = []
        for string, value in self.terms:
            factors, end = [], length
            for register in grid.registers:
                factors.append(Pauli(register.name, string[end - register.width : end]))
                end -= register.width
            terms.append(Term(value, tuple(factors)))
        return TermModel(LCU(grid, tuple(terms)))
