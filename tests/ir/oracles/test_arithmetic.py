"""The oracles `HalfPlane`, `FixedPoint` and `RowEdges`: their values, files and verification."""

import base64
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockir
from blockir import ir
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane
from blockir.ir.oracles.rows import RowEdges
from support.blocks import assert_close, assert_encodes
from support.geometry import by_gates

Y, X = np.divmod(np.arange(32), 8)
STEPS = [
    ("index", 0, 8),
    ("table", 1, [3, -2, 0, 5]),
    ("sum", [(3, 0, 1), (-1, 0)], -4, 1),
    ("positive", 2),
    ("sum", [(-1, 3), (1, 1, 1)], -5, 0),
]
ENTRY = np.array([3, -2, 0, 5])[Y]
PIXELS = (X + Y) % 7 < 3
ORACLES = {
    "halfplane": (HalfPlane([-2, 3], -4), 3 * Y - 2 * X >= -4),
    "fixedpoint": (FixedPoint(STEPS), ENTRY**2 - np.maximum((3 * X * ENTRY - X - 4) // 2, 0) >= 5),
    "rows": (RowEdges.of_table(ir.Table.of(PIXELS.reshape(4, 8))), PIXELS),
}


def reflection(oracle):
    return ir.LCU(ir.Grid.of(3, 2), [ir.Term(1, [ir.Reflection(oracle, (0, 0))])])


@pytest.mark.parametrize("kind", ORACLES)
def test_the_values_and_the_gates_follow_the_definition(kind):
    oracle, wanted = ORACLES[kind]
    assert_array_equal(oracle.holds([X, Y], ir.Grid.of(3, 2)), wanted)
    assert_array_equal(by_gates(oracle, (8, 4), [X, Y]), wanted)
    assert_encodes(reflection(oracle), np.diag(1.0 - 2 * wanted))


@pytest.mark.parametrize("kind", ORACLES)
def test_an_oracle_survives_json_as_version_4(kind):
    oracle, wanted = ORACLES[kind]
    for lcu in (reflection(oracle), reflection(ir.And((oracle, ir.Interval(0, 1, 7))))):
        text = ir.to_json(lcu)
        assert json.loads(text)["version"] == 4
        assert ir.from_json(text) == lcu
    saved = ir.from_json(ir.to_json(reflection(oracle)))
    assert_close(saved.to_sparse().toarray(), np.diag(1.0 - 2 * wanted))


INDEX = ["index", 0, 8]
MALFORMED = [
    ("halfplane", {"weights": [1]}),
    ("halfplane", {"weights": [1, 2, 3]}),
    ("halfplane", {"weights": [1, 0.5]}),
    ("halfplane", {"weights": 3}),
    ("halfplane", {"weights": [1, 2**5000]}),
    ("halfplane", {"bound": "1"}),
    ("halfplane", {"bound": True}),
    ("halfplane", {"slope": 1}),
    ("fixedpoint", {"steps": []}),
    ("fixedpoint", {"steps": 3}),
    ("fixedpoint", {"steps": [["root", 0]]}),
    ("fixedpoint", {"steps": [["index", 0, 7]]}),
    ("fixedpoint", {"steps": [["index", 2, 8]]}),
    ("fixedpoint", {"steps": [["index", -1, 4]]}),
    ("fixedpoint", {"steps": [["index", 5, 0]]}),
    ("fixedpoint", {"steps": [["table", 0, []]]}),
    ("fixedpoint", {"steps": [["table", 0, [1, -1, 0]]]}),
    ("fixedpoint", {"steps": [["table", 1, [1, -1] * 4]]}),
    ("fixedpoint", {"steps": [["table", 0, [1, -0.5]]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1, 1]], 0, 0]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1, -1]], 0, 0]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1, 0, 0, 0]], 0, 0]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1]], 0, 0]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1, 0]], 0, -1]]}),
    ("fixedpoint", {"steps": [INDEX, ["sum", [[1, 0]], 0, 10**12]]}),
    ("fixedpoint", {"steps": [INDEX, ["positive", 1]]}),
    ("fixedpoint", {"steps": [INDEX, ["positive", "0"]]}),
    ("fixedpoint", {"steps": [INDEX, ["positive", False]]}),
    ("fixedpoint", {"steps": [INDEX, *(["sum", [[1, k, k]], 0, 0] for k in range(14))]}),
    ("rows", {"count": 1}),
    ("rows", {"count": -1}),
    ("rows", {"count": 2.0}),
    ("rows", {"bits": [3]}),
    ("rows", {"bits": [4, 2]}),
    ("rows", {"bits": [3, 10**12]}),
    ("rows", {"data": "?"}),
    ("rows", {"data": ""}),
]


def edited(kind, changes):
    document = json.loads(ir.to_json(reflection(ORACLES[kind][0])))
    document["lcu"]["oracles"][0] |= changes
    return json.dumps(document)


@pytest.mark.parametrize(("kind", "changes"), MALFORMED, ids=lambda value: str(value)[:60])
def test_a_malformed_file_is_refused(kind, changes):
    with pytest.raises(blockir.BlockirError):
        ir.from_json(edited(kind, changes))


@pytest.mark.parametrize("row", [[0, 9], [2, 3]], ids=["an edge past the row", "a pixel of 2"])
def test_rows_with_a_number_out_of_range_are_refused(row):
    data = base64.b64encode(np.array([row] * 4, "<u4").tobytes()).decode()
    with pytest.raises(blockir.BlockirError):
        ir.from_json(edited("rows", {"count": 1, "data": data}))


def test_a_number_that_grows_too_long_is_refused_before_it_is_squared_again():
    """Each square doubles the digits, so 40 such steps would exhaust the memory."""
    squares = [("sum", [(1, k, k)], 0, 0) for k in range(14)]
    with pytest.raises(blockir.BlockirError, match="too long"):
        FixedPoint([INDEX, *squares, ("never reached",)])
