"""The registers that an operator acts on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from blockir.ir import limits
from blockir.ir.errors import BlockirError, brief, require_int, suggestion

DOF = "dof"
AXIS_NAMES = "xyzuvwpq"


@dataclass(frozen=True)
class Register:
    """`width` qubits that hold one index.

    On an axis that is not `periodic`, a shift drops what it moves past either end.
    """

    name: str
    width: int
    periodic: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isascii() and self.name.isidentifier()):
            raise BlockirError(f"a register's name must be an identifier, not {brief(self.name)}")
        require_int(f"the width of register {self.name}", self.width, 1)
        limits.WIDTH.check(self.width)
        if not isinstance(self.periodic, bool):
            raise BlockirError(f"periodic must be true or false, not {brief(self.periodic)}")

    @property
    def size(self) -> int:
        """The number of values of the index."""
        return 1 << self.width

    def reduce(self, offset: int) -> int:
        """The canonical form of an offset: in (-N/2, N/2] if the axis is periodic."""
        if not self.periodic:
            return offset
        return self.size // 2 - (self.size // 2 - offset) % self.size

    def __str__(self) -> str:
        return f"{self.name}[{self.width}]" + ("" if self.periodic else " walled")


@dataclass(frozen=True)
class Grid:
    """The system register: the axes from the lowest qubits up, then the register `dof`."""

    axes: tuple[Register, ...]
    dof_qubits: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", tuple(self.axes))
        require_int("dof_qubits", self.dof_qubits, 0)
        if not self.axes or not all(isinstance(axis, Register) for axis in self.axes):
            raise BlockirError("a grid needs at least one axis, each a Register")
        limits.AXES.check(len(self.axes))
        names = [axis.name for axis in self.axes]
        if len({*names, DOF}) <= len(names):
            raise BlockirError(f"axes need distinct names other than {DOF!r}, not {names}")
        limits.WIDTH.check(self.dof_qubits)

    @classmethod
    def of(cls, *m: int, dof_qubits: int = 0, periodic: Sequence[bool] | None = None) -> "Grid":
        """A grid with axes x, y, z, ... of the given widths."""
        limits.AXES.check(len(m))
        flags = [True] * len(m) if periodic is None else periodic
        if len(flags) != len(m):
            raise BlockirError(f"periodic needs one entry for each of the {len(m)} axes")
        return cls(tuple(map(Register, AXIS_NAMES, m, flags)), dof_qubits)

    @cached_property
    def registers(self) -> tuple[Register, ...]:
        """The axes, then `dof` if there is one."""
        return self.axes + ((Register(DOF, self.dof_qubits),) if self.dof_qubits else ())

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The number of nodes on each axis."""
        return tuple(axis.size for axis in self.axes)

    @property
    def dim(self) -> int:
        """The number of axes."""
        return len(self.axes)

    @cached_property
    def qubits(self) -> int:
        """The number of system qubits."""
        return sum(register.width for register in self.registers)

    @property
    def dofs(self) -> int:
        """The number of rows of an operator on this grid."""
        return 1 << self.qubits

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {register.name: i for i, register in enumerate(self.registers)}

    def position(self, name: str) -> int:
        """Where the named register stands in `registers`."""
        if name not in self._positions:
            raise BlockirError(f"no register {brief(name)}: {suggestion(name, self._positions)}")
        return self._positions[name]

    def wires(self, position: int) -> list[int]:
        """The qubits of a register, lowest bit first. An absent `dof` has none."""
        start = sum(register.width for register in self.registers[:position])
        width = self.axes[position].width if position < self.dim else self.dof_qubits
        return list(range(start, start + width))

    def reduce(self, offset: Sequence[int]) -> tuple[int, ...]:
        """The canonical form of an offset on each axis."""
        return tuple(axis.reduce(k) for axis, k in zip(self.axes, offset, strict=True))

    def split(self, row: Any) -> list[Any]:  # noqa: ANN401
        """A row number (or an array of them) as its index on each axis, then its dof."""
        parts = []
        for axis in self.axes:
            parts.append(row & (axis.size - 1))
            row = row >> axis.width
        return [*parts, row]

    def join(self, parts: Sequence[Any]) -> Any:  # noqa: ANN401
        """The inverse of `split`."""
        row = parts[-1]
        for axis, part in zip(reversed(self.axes), reversed(parts[:-1]), strict=True):
            row = (row << axis.width) + part
        return row

    def __str__(self) -> str:
        return ", ".join(map(str, self.registers))
