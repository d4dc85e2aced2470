"""An oracle by rows: look up the edges of the element's row, and compare its column with each.

For N rows of k edges and m bits, this takes about 2√(N k m) + k m ANDs.
"""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from blockir.ir.oracles.rows import RowEdges
from blockir.synthesis.arithmetic.comparisons import exceeds
from blockir.synthesis.builder import Bit, Builder, bits
from blockir.synthesis.logic.boolean import flip_sign
from blockir.synthesis.oracles.words import WordLayout, WordReader, digits_of
from blockir.synthesis.prices import Estimated


def _layout(b: Builder, oracle: RowEdges, edges_held: int) -> WordLayout:
    first, *edges = oracle.rows.T
    digits = np.hstack([digits_of(first, 1), *(digits_of(each, oracle.bits[0]) for each in edges)])
    return WordLayout.best(b, digits, _qubits_of_edges(oracle, edges_held))


def _qubits_of_edges(oracle: RowEdges, count: int) -> int:
    return 2 * oracle.bits[0] * count + 1


def rows_cost(b: Builder, oracle: RowEdges) -> Estimated:
    """Estimate the cost of the sign."""
    m, look_up = oracle.bits[0], _layout(b, oracle, 1).cost
    comparisons = oracle.count * m
    qubits = look_up.qubits + _qubits_of_edges(oracle, 1)
    return Estimated(
        look_up.toffoli + 2 * comparisons, look_up.cx + (4 * m + 10) * comparisons, qubits
    )


def fits_as_value(b: Builder, oracle: RowEdges) -> bool:
    held = _layout(b, oracle, oracle.count).cost.qubits + _qubits_of_edges(oracle, oracle.count)
    return held <= b.holdable_work


def _open(b: Builder, oracle: RowEdges, edges_held: int) -> tuple[WordReader, list[Bit]]:
    """Return the reader of the row, and the bits of the column."""
    pairs = zip(map(b.grid.wires, range(b.grid.dim)), oracle.bits, strict=True)
    column, *others = (wires[len(wires) - count :] for wires, count in pairs)
    address = [qubit for wires in others for qubit in wires]
    return _layout(b, oracle, edges_held).open(b, address), bits(column)


def _terms(oracle: RowEdges, reader: WordReader, column: list[Bit]) -> Iterator["partial[Bit]"]:
    """Yield functions that compute the bits whose XOR is the oracle."""

    def is_past(edge: int) -> Bit:
        if edge < 0:
            return reader.read(0, 1)[0]
        return exceeds(reader.b, column, reader.read(1 + edge * len(column), len(column)))

    return (partial(is_past, edge) for edge in range(-1, oracle.count))


def rows_value(b: Builder, oracle: RowEdges) -> Bit:
    """Compute the oracle, and hold all edges. Call this in `within`."""
    terms = _terms(oracle, *_open(b, oracle, oracle.count))
    return reduce(Bit.__xor__, [term() for term in terms])


def rows_sign(b: Builder, oracle: RowEdges, control: Bit) -> None:
    """The sign is a product over the edges, so one edge is held at a time."""
    with b.within(lambda: _open(b, oracle, 1)) as opened:
        for term in _terms(oracle, *opened):
            with b.within(term) as value:
                flip_sign(b, [control, value])
