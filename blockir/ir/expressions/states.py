"""Leaves that prepare a state from |0>."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array, dagger, real_if_possible
from blockir.base.errors import BlockirError, require_int
from blockir.ir.expressions.wires import OnWires, Tabulated
from blockir.ir.tags import json_tag


@dataclass(frozen=True)
class Preparation(OnWires):
    """A leaf that takes a register from |0> to some state."""

    qubits: tuple[int, ...]

    @property
    def wires(self) -> tuple[int, ...]:
        return self.qubits

    @property
    def fresh(self) -> tuple[int, ...]:
        return self.qubits


@json_tag("superposition", since=2)
@dataclass(frozen=True)
class Superposition(Preparation):
    """|0> to Σ amplitudes[k] |k> on a register. Its α is the amplitudes' norm."""

    amplitudes: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "amplitudes", tuple(map(values.real, self.amplitudes)))
        if len(self.amplitudes) > 1 << len(self.qubits) or not any(self.amplitudes):
            raise BlockirError("a superposition needs amplitudes that fit its qubits, not all zero")

    def entries(self, code: int, adjoint: bool) -> Iterable[tuple[int, float]]:
        if adjoint:
            return [(0, amplitude) for amplitude in self.amplitudes[code : code + 1]]
        return enumerate(self.amplitudes)


@json_tag("uniform", since=3)
@dataclass(frozen=True)
class UniformState(Preparation):
    """|0> to the sum of the first `count` basis states of a register. Its α is √count."""

    count: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("count", self.count, 1)
        if self.count >> len(self.qubits):
            raise BlockirError("a uniform state must leave out at least one state of its qubits")

    def entries(self, code: int, adjoint: bool) -> Iterable[tuple[int, float]]:
        if adjoint:
            return [(0, 1.0)] if code < self.count else []
        limits.SUPPORT.check(self.count, "verify a smaller grid")
        return ((row, 1.0) for row in range(self.count))

    @property
    def label(self) -> str:
        return f"uniform state of {self.count}"


@json_tag("isometry", since=4)
@dataclass(frozen=True)
class Isometry(Tabulated):
    """One step of a matrix product state. Its α is 1.

    If the `bond` holds k, then `qubit` goes from 0 to cos θ |0> + sin θ |1>, for θ = `angles[k]`.
    Its value then selects one of two unitaries for the bond. The bits of the bond that k does not
    need start at 0.
    """

    qubit: int
    bond: tuple[int, ...]
    angles: tuple[float, ...]
    unitaries: tuple[complex, ...]
    """The entries of both matrices, row by row."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "angles", tuple(map(values.real, self.angles)))
        object.__setattr__(
            self, "unitaries", tuple(complex(values.number(x)) for x in self.unitaries)
        )
        count, side = len(self.angles), 1 << len(self.bond)
        if count.bit_count() != 1 or count > side or len(self.unitaries) != 2 * side**2:
            raise BlockirError("an isometry needs angles and two matrices that fit its bond")
        if np.abs(dagger(self.stack) @ self.stack - np.eye(side)).max() > tolerances.BLOCK:
            raise BlockirError("the matrices of an isometry must be unitary")
        super().__post_init__()

    @cached_property
    def stack(self) -> Array:
        return real_if_possible(np.reshape(self.unitaries, (2, 1 << len(self.bond), -1)))

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.bond[: len(self.angles).bit_length() - 1]

    @property
    def wires(self) -> tuple[int, ...]:
        return *self.bond, self.qubit

    @property
    def fresh(self) -> tuple[int, ...]:
        return self.wires[len(self.inputs) :]

    @cached_property
    def matrix(self) -> Array:
        factors = np.array([np.cos(self.angles), np.sin(self.angles)])[:, None]
        return np.asarray(np.vstack(self.stack[:, :, : len(self.angles)] * factors))
