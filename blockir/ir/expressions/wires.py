"""The base of leaves that act on a few qubits."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.ir.expressions.nodes import Column, Expression
from blockir.ir.spaces import Space


def read_bits(row: int, wires: Sequence[int]) -> int:
    """Return the number that these qubits of a row hold, lowest bit first."""
    return sum((row >> qubit & 1) << j for j, qubit in enumerate(wires))


def write_bits(row: int, wires: Sequence[int], number: int) -> int:
    """Return the row in which these qubits hold the number, lowest bit first."""
    for j, qubit in enumerate(wires):
        row = row & ~(1 << qubit) | ((number >> j & 1) << qubit)
    return row


@dataclass(frozen=True)
class OnWires(Expression):
    """A leaf that acts on a few system qubits, and as the identity on the others."""

    space: Space

    def __post_init__(self) -> None:
        object.__setattr__(self, "grid", self.space.grid)
        wires = self.wires
        fit = all(type(qubit) is int and 0 <= qubit < self.grid.qubits for qubit in wires)
        if not fit or len(set(wires)) < len(wires) or not set(self.fresh) <= set(self.space.zeros):
            raise BlockirError(
                f"the qubits {brief(wires)} of {self.label} do not fit ({self.space})"
            )
        if set(wires) & (set(self.space.zeros) - set(self.fresh)):
            raise BlockirError(f"{self.label} acts on a qubit that ({self.space}) holds at 0")

    @property
    @abstractmethod
    def wires(self) -> tuple[int, ...]:
        """All the qubits that it reads or changes."""

    @property
    def fresh(self) -> tuple[int, ...]:
        """The wires that must be 0 at its input."""
        return ()

    @property
    def interleaved_wires(self) -> tuple[int, ...]:
        """The wires, ordered so that those which interact are adjacent, for decision diagrams."""
        return self.wires

    @property
    def stays_in_target(self) -> bool:
        return True

    @abstractmethod
    def entries(self, code: int, adjoint: bool) -> Iterable[tuple[int, complex]]:
        """Return one column on the wires alone, as pairs of a row and a value."""

    @property
    def source(self) -> Space:
        return self.space

    @cached_property
    def target(self) -> Space:
        return Space(self.grid, tuple(set(self.space.zeros) - set(self.fresh)))

    def columns(self, indices: Sequence[int], adjoint: bool = False) -> list[Column]:
        inputs, outputs = (self.target, self.source) if adjoint else (self.source, self.target)
        wires, result = self.wires, list[Column]()
        for j in indices:
            entries = self.entries(read_bits(j, wires), adjoint) if j in inputs else ()
            rows = ((write_bits(j, wires, code), value) for code, value in entries if value)
            result.append({row: value for row, value in rows if row in outputs})
        return result


class Tabulated(OnWires):
    """A leaf on so few wires that its matrix is written out."""

    @cached_property
    @abstractmethod
    def matrix(self) -> Array: ...

    def entries(self, code: int, adjoint: bool) -> Iterable[tuple[int, complex]]:
        return enumerate((self.matrix[code].conj() if adjoint else self.matrix[:, code]).tolist())
