"""`verify` finds a fault in the gates of a curved shape, and in the oracle that they implement."""

from dataclasses import replace

import pytest

import blockir
from blockir import Formula, Polygon
from blockir.ir import Gate
from blockir.ir.oracles.rows import RowEdges
from blockir.synthesis.builder import bit
from blockir.synthesis.logic.boolean import all_of
from blockir.synthesis.oracles import choice, fixed_point, rows
from support.geometry import conductor, fibres

WEDGE = Polygon([[0.1, 0.05], [0.93, 0.3], [0.41, 0.97]])
SADDLE = Formula("(x - 0.4)*(y - 0.6) > 0.021")
SHAPES = {"formula": SADDLE, "polygon": WEDGE, "disks": fibres(2, 0.2)[0]}


def compiled(shape, form, monkeypatch):
    """Compile with the oracle in this form, whatever it costs."""

    def only(oracle, terms):
        if form != "by arithmetic":
            oracle = choice.as_rows(oracle, terms.grid, 2**24)
        if form == "by a look-up":
            oracle = oracle.as_table()
        return [choice.Form(oracle, form, None)]

    monkeypatch.setattr(choice, "_forms", only)
    return blockir.compile(conductor(shape), 4, method="element", objective="toffoli")


@pytest.mark.parametrize("form", ["by arithmetic", "by rows"])
@pytest.mark.parametrize("name", SHAPES)
def test_every_column_is_checked_and_a_broken_gate_is_found(name, form, monkeypatch):
    encoding = compiled(SHAPES[name], form, monkeypatch)
    assert "on all 256 columns" in str(encoding.verify(require_all=True))
    gates = list(encoding.circuit.body.gates())
    flips = [k for k, gate in enumerate(gates) if gate.kind == "cx"]
    for k in flips[len(flips) // 4 :: len(flips) // 4][:3]:
        broken = (*gates[:k], Gate("x", gates[k].qubits[1:]), *gates[k + 1 :])
        assert not replace(encoding, _saved=replace(encoding.circuit, ops=broken)).verify()


@pytest.mark.parametrize(
    ("shape", "form", "module", "name"),
    [
        (SADDLE, "by arithmetic", fixed_point, "fixed_point"),
        (WEDGE, "by arithmetic", fixed_point, "in_half_plane"),
        (WEDGE, "by rows", rows, "exceeds"),
    ],
    ids=["formula", "polygon", "rows"],
)
def test_a_fault_in_the_arithmetic_is_found(shape, form, module, name, monkeypatch):
    """The fault is undone with the rest, so it leaves the work qubits clean."""
    right = getattr(module, name)
    monkeypatch.setattr(module, name, lambda b, *rest: all_of(b, [right(b, *rest), bit(0)]))
    assert compiled(shape, form, monkeypatch).verify().status == "wrong-block"


@pytest.mark.parametrize("name", SHAPES)
def test_one_wrong_pixel_in_the_chosen_look_up_is_found(name, monkeypatch):
    right = RowEdges.as_table

    def wrong(self):
        table = right(self)
        return replace(table, data=bytes([table.data[0] ^ 1]) + table.data[1:])

    monkeypatch.setattr(RowEdges, "as_table", wrong)
    assert compiled(SHAPES[name], "by a look-up", monkeypatch).verify().status == "wrong-block"


def test_a_sample_says_that_it_is_one():
    result = blockir.compile(conductor(SADDLE), 10, objective="toffoli").verify(16)
    assert result.ok
    assert "no fault on 16 of 1,048,576 columns" in str(result)
