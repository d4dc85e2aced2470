"""The circuit of each type of oracle, as a computed bit or as a sign.

A new type of oracle registers a function with `oracle_value`. It needs one for `oracle_sign` only
if the sign is cheaper than computing the bit and uncomputing it. The larger constructions are
imported on first use, since most operators need none of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce, singledispatch

import numpy as np

from blockir.base.errors import BlockirError
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import TRUE, And, Or, Xor
from blockir.ir.oracles.netlist import Netlist
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.rows import RowEdges
from blockir.ir.oracles.shapes import Ball, Interval, Stripes, Wall
from blockir.synthesis.arithmetic.pixel_index import in_odd_part, part_wires
from blockir.synthesis.builder import ZERO, Bit, Builder, bit
from blockir.synthesis.logic.boolean import all_of, any_of, copy, flip_sign, xor_into
from blockir.synthesis.logic.unary_iteration import Tree
from blockir.synthesis.oracles.interval import in_interval

MOST_SHARED_BITS = 26
"""A limit on memory: a shared look-up takes one byte for each value of its index bits."""

Pictorial = Table | DesignBit | Netlist | RowEdges
"""The oracles that are given pixel by pixel or gate by gate.

They are the most expensive oracles. Their basic circuit applies a sign, from which `kicked_back`
can compute a bit.
"""


@dataclass(frozen=True)
class OracleReader:
    """Queries oracles on the element whose index, modulo N, is in the axis registers.

    That index does not show whether the element lies beyond a wall. So the caller, which shifted
    the registers, supplies the test `wall`.
    """

    b: Builder
    wall: Callable[[Wall], Bit]

    def value(self, oracle: Oracle) -> Bit:
        """Compute the oracle. Call this in `within`."""
        return oracle_value(oracle, self)

    def values(self, oracles: Sequence[Oracle]) -> list[Bit]:
        """Compute several oracles. Call this in `within`.

        If their sums do not all fit, each but the last keeps only its result, at twice its gates.
        """
        b = self.b
        sums = [each for each in oracles if isinstance(each, Ball | HalfPlane | FixedPoint)]
        if not b.limited or len(sums) < 2:
            return [self.value(oracle) for oracle in oracles]
        held = b.held_by(lambda trial: replace(self, b=trial).value(sums[0]))
        if held * len(sums) <= b.holdable_work:
            return [self.value(oracle) for oracle in oracles]
        return [self._result(o) if o in sums[:-1] else self.value(o) for o in oracles]

    def _result(self, oracle: Oracle) -> Bit:
        target = self.b.work()
        with self.b.within(lambda: self.value(oracle)) as value:
            xor_into(self.b, value, target)
        return bit(target)

    def short_value(self, oracle: Oracle) -> Bit:
        """Compute the oracle on a single qubit, for a caller that reads it many times."""
        value = self.value(oracle)
        return value if value.mask.bit_count() <= 1 else bit(copy(self.b, value))

    def sign(self, oracle: Oracle, control: Bit) -> None:
        """Apply the factor -1 where the control and the oracle hold."""
        oracle_sign(oracle, self, control)

    def selected_sign(self, oracles: Sequence[Oracle], selector: list[int], control: Bit) -> None:
        """Apply the sign of the oracle that the `selector` qubits number, if there is one.

        Tables with the same pixels, such as the bit planes of a field, share one look-up.
        """
        b, first = self.b, oracles[0]
        tables = [oracle for oracle in oracles if isinstance(oracle, Table)]
        meshed = [oracle for oracle in oracles if isinstance(oracle, OnMesh)]
        if not selector:
            self.sign(first, control)
        elif len(tables) == len(oracles) and _can_share(tables, selector):
            from blockir.synthesis.oracles.lookup import look_up_selected

            with b.within(lambda: _pixel_registers(b, tables[0])) as registers:
                look_up_selected(b, tables, selector, registers, control)
        elif len(meshed) == len(oracles) and len({replace(o, oracle=TRUE) for o in meshed}) == 1:
            with _on_mesh(meshed[0], self, control) as switch:
                self.selected_sign([oracle.oracle for oracle in meshed], selector, switch)
        else:
            leaves = np.pad(np.arange(len(oracles)) + 1, (0, (1 << len(selector)) - len(oracles)))
            Tree(leaves).emit(b, control, selector, lambda k, on: self.sign(oracles[k - 1], on))


def _can_share(tables: Sequence[Table], selector: Sequence[int]) -> bool:
    is_small = sum(tables[0].bits) + len(selector) <= MOST_SHARED_BITS
    return is_small and len({(table.bits, table.sides) for table in tables}) == 1


@singledispatch
def oracle_value(oracle: Oracle, reader: OracleReader) -> Bit:
    raise BlockirError(f"no circuit is known for the oracle {type(oracle).__name__}")


@singledispatch
def oracle_sign(oracle: Oracle, reader: OracleReader, control: Bit) -> None:
    with reader.b.within(lambda: reader.value(oracle)) as value:
        flip_sign(reader.b, [control, value])


@oracle_value.register
def _interval_value(oracle: Interval, reader: OracleReader) -> Bit:
    return in_interval(reader.b, oracle.axis, oracle.low, oracle.high)


@oracle_value.register
def _wall_value(oracle: Wall, reader: OracleReader) -> Bit:
    return reader.wall(oracle)


@oracle_value.register
def _stripes_value(oracle: Stripes, reader: OracleReader) -> Bit:
    return in_odd_part(reader.b, oracle.axis, oracle.count)


@oracle_value.register
def _ball_value(oracle: Ball, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.ball import in_ball

    return in_ball(reader.b, oracle)


@oracle_value.register
def _half_plane_value(oracle: HalfPlane, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.fixed_point import in_half_plane

    return in_half_plane(reader.b, oracle)


@oracle_value.register
def _fixed_point_value(oracle: FixedPoint, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.fixed_point import fixed_point

    return fixed_point(reader.b, oracle)


@oracle_value.register
def _rows_value(oracle: RowEdges, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.rows import fits_as_value, rows_value

    if fits_as_value(reader.b, oracle):
        return rows_value(reader.b, oracle)
    return kicked_back(reader.b, lambda target: reader.sign(oracle, target))


@oracle_sign.register
def _rows_sign(oracle: RowEdges, reader: OracleReader, control: Bit) -> None:
    from blockir.synthesis.oracles.rows import rows_sign

    rows_sign(reader.b, oracle, control)


@oracle_value.register
def _picture_value(oracle: Table | DesignBit | Netlist, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.netlist import cheaper_form, netlist_value, qubits_held

    b = reader.b
    if (
        isinstance(oracle, Netlist)
        and qubits_held(oracle) <= b.holdable_work
        and cheaper_form(b, oracle, 2) is oracle
    ):
        return netlist_value(b, oracle)
    return kicked_back(b, lambda target: reader.sign(oracle, target))


@oracle_sign.register
def _picture_sign(oracle: Table | DesignBit | Netlist, reader: OracleReader, control: Bit) -> None:
    from blockir.synthesis.oracles.design import read_design
    from blockir.synthesis.oracles.lookup import look_up
    from blockir.synthesis.oracles.netlist import cheaper_form, netlist_sign

    b = reader.b
    picture = cheaper_form(b, oracle) if isinstance(oracle, Netlist) else oracle
    if isinstance(picture, Netlist):
        netlist_sign(b, picture, control)
        return
    with b.within(lambda: _pixel_registers(b, picture)) as registers:
        if isinstance(picture, Table):
            look_up(b, picture, registers, control)
        else:
            read_design(b, picture, registers, control)


@oracle_value.register
def _on_mesh_value(oracle: OnMesh, reader: OracleReader) -> Bit:
    from blockir.synthesis.oracles.on_mesh import renumbering

    b = reader.b
    wires, renumber = renumbering(b, oracle, reader.wall)
    renumber()
    with b.on_axes(oracle.mesh(b.grid), wires):
        value = copy(b, reader.value(oracle.oracle))
    with b.inverted():  # Emitted anew, since the value now holds the earlier work qubits.
        renumber()
    return bit(value)


@oracle_sign.register
def _on_mesh_sign(oracle: OnMesh, reader: OracleReader, control: Bit) -> None:
    with _on_mesh(oracle, reader, control) as switch:
        reader.sign(oracle.oracle, switch)


@contextmanager
def _on_mesh(oracle: OnMesh, reader: OracleReader, control: Bit) -> Iterator[Bit]:
    """Renumber the element for the inner oracle. Yield the control, on qubits that keep it."""
    from blockir.synthesis.oracles.on_mesh import off_the_index, renumbering

    b = reader.b
    with (
        b.within(lambda: off_the_index(b, control)) as switch,
        b.within(lambda: renumbering(b, oracle, reader.wall)) as (wires, renumber),
        b.within(renumber),
        b.on_axes(oracle.mesh(b.grid), wires),
    ):
        yield switch


@oracle_value.register
def _and_value(oracle: And, reader: OracleReader) -> Bit:
    return all_of(reader.b, reader.values(oracle.operands))


@oracle_sign.register
def _and_sign(oracle: And, reader: OracleReader, control: Bit) -> None:
    """Use the other operands as the control of a picture, which is then looked up only once."""
    b = reader.b
    picture = next((factor for factor in oracle.operands if _is_pictorial(factor)), None)
    rest = [factor for factor in oracle.operands if factor is not picture]
    with b.within(lambda: [control, *reader.values(rest)]) as values:
        if picture is None:
            flip_sign(b, values)
        else:
            with b.within(lambda: all_of(b, values)) as switch:
                reader.sign(picture, switch)


@oracle_value.register
def _or_value(oracle: Or, reader: OracleReader) -> Bit:
    return any_of(reader.b, reader.values(oracle.operands))


@oracle_value.register
def _xor_value(oracle: Xor, reader: OracleReader) -> Bit:
    return reduce(Bit.__xor__, reader.values(oracle.operands), ZERO)


@oracle_sign.register
def _xor_sign(oracle: Xor, reader: OracleReader, control: Bit) -> None:
    """The sign of an XOR is the product of the signs of its operands."""
    for operand in oracle.operands:
        reader.sign(operand, control)


def _is_pictorial(oracle: Oracle) -> bool:
    return isinstance(oracle.oracle if isinstance(oracle, OnMesh) else oracle, Pictorial)


def _pixel_registers(b: Builder, picture: Table | DesignBit) -> list[list[int]]:
    """Return, for each axis, qubits whose top bits are the index of the element's pixel."""
    if picture.sides is None:
        return [b.grid.wires(axis) for axis in range(b.grid.dim)]
    return [part_wires(b, axis, side) for axis, side in enumerate(picture.sides)]


def kicked_back(b: Builder, sign: Callable[[Bit], None]) -> Bit:
    """Compute a bit f from a circuit for its controlled sign, by phase kickback: H Z^f H = X^f."""
    target = b.work()
    with b.within(lambda: b.gate("h", target)):
        sign(bit(target))
    return bit(target)
