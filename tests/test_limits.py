"""Past a limit, the refusal names it. Most of these would exhaust the machine if it came late."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array

import blockir
from blockir import ir
from blockir.base import limits


def small():
    return blockir.compile("poisson1d", m=2)


def sparse_file(name, size, start=b""):
    with Path(name).open("wb") as stream:
        stream.write(start)
        stream.truncate(size)
    return name


def text_file(name, text):
    Path(name).write_text(text)
    return name


def nested_gates(levels):
    lines = [f"gate g{k + 1} a {{ {f'g{k} a; ' * 10}}}" for k in range(levels)]
    return "\n".join(["qubit[4] q;", "gate g0 a { x a; }", *lines, f"g{levels} q[0];"])


def saved_with_repeat(repeat):
    document = json.loads(small().to_json())
    next(p for p in document["circuit"]["parts"] if isinstance(p, dict))["repeat"] = repeat
    return blockir.load(text_file("saved.json", json.dumps(document)))


def long_lcu():
    return ir.LCU(ir.Grid.of(20), [ir.Term(1, [ir.Shift("x", k)]) for k in range(10_000)])


def raw_volume(side, **keys):
    return blockir.Picture(sparse_file("scan.raw", side**3), size=[side] * 3, **keys)


def legacy_vtk(side):
    head = "# vtk DataFile Version 3.0\nscan\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS"
    return blockir.Picture(text_file("scan.vtk", f"{head} {side} {side} {side}\n"), resample=True)


def many_products(count):
    terms = (f"abs(sin({k + 1}*x)*cos({k + 1}*y))" for k in range(count))
    shape = blockir.Formula(" + ".join(terms) + " > 30")
    return blockir.compile(blockir.Poisson(conductivity=[1, 3], microstructure=shape), m=3)


CASES = [
    ("WIDTH", lambda: blockir.compile("poisson1d", m=10**12)),
    ("WIDTH", lambda: blockir.compile("poisson1d", N=2**1000)),
    ("AXES", lambda: ir.Grid.of(*[1] * 9)),
    ("TERMS", lambda: long_lcu() @ long_lcu()),
    ("BLOCK_SIZE", lambda: blockir.compile(blockir.Mass(components=10**9), m=2)),
    ("PHASES", lambda: blockir.Poisson(conductivity=[1] * 65, microstructure="square")),
    ("SHAPES", lambda: blockir.Poisson(microstructure=[blockir.Square()] * 10**5)),
    ("POLYGON_POINTS", lambda: blockir.Polygon([[0, 0]] * 10**5)),
    ("FORMULA_LENGTH", lambda: blockir.Formula("x < y" + " " * 10**6)),
    ("FORMULA_DEPTH", lambda: blockir.Formula("-" * 200 + "x < y")),
    ("FORMULA_STEPS", lambda: many_products(70)),
    ("OPERANDS", lambda: reduce(lambda a, _: a @ a + a @ a, range(20), blockir.Mass())),
    ("NESTING", lambda: reduce(lambda a, _: ~a, range(1000), blockir.Square())),
    ("NESTING", lambda: blockir.load(text_file("deep.json", '{"m":' + "[" * 10**5))),
    ("NESTING", lambda: blockir.load(text_file("deep.toml", "m = " + "[" * 10**5))),
    ("NESTING", lambda: small().verify(qasm="qubit[4] q;\nry" + "(" * 10**5 + ";")),
    ("TRANSFORMS", lambda: reduce(lambda e, _: e.qsvt([0, 1]), range(9), small())),
    ("PIXELS", lambda: blockir.Picture(np.broadcast_to(0, (2**20, 2**20)))),
    ("PIXELS", lambda: raw_volume(4000)),
    ("DESIGN_PIXELS", lambda: blockir.Design([10**6, 10**6])),
    ("SCAN_PIXELS", lambda: raw_volume(4000, resample=True)),
    ("DECODED_PIXELS", lambda: legacy_vtk(1000)),
    ("MATRIX_ROWS", lambda: blockir.Poisson().assemble(m=30)),
    ("MATRIX_ROWS", lambda: blockir.Matrix(coo_array((2**40, 2**40)))),
    ("MATRIX_ENTRIES", lambda: blockir.Matrix(np.broadcast_to(1.0, (2**20, 2**20)))),
    ("QUBITS", lambda: small().verify(qasm="qubit[100000000000] q;")),
    ("GATES", lambda: blockir.compile("elasticity2d", m=100).walk(20_000).to_qasm()),
    ("SAVED_GATES", lambda: saved_with_repeat(10**40)),
    ("DEGREE", lambda: blockir.compile("poisson2d", m=12).inverse(1e-3)),
    ("DEGREE", lambda: small().evolve(1e4, 1e-3).to_qasm()),
    ("STEPS", lambda: small().walk(10**101)),
    ("STEPS", lambda: small().evolve(1e308, 1e-3)),
    ("STATE_AMPLITUDES", lambda: blockir.State(np.broadcast_to(1.0, 2**40))),
    ("PROBLEM_BYTES", lambda: blockir.load(sparse_file("large.toml", 10**7))),
    ("IR_BYTES", lambda: blockir.load(sparse_file("large.json", 10**10, b'{"format"'))),
    ("QASM_BYTES", lambda: small().verify(qasm=sparse_file("large.qasm", 10**10))),
    ("QASM_GATES", lambda: small().verify(qasm=nested_gates(20))),
    ("DATA_BYTES", lambda: blockir.Picture(sparse_file("large.png", 10**10, b"\x89PNG"))),
    ("DATA_BYTES", lambda: blockir.compile(blockir.Matrix(sparse_file("large.mtx", 10**10)))),
    ("CSV_BYTES", lambda: blockir.Picture(sparse_file("large.csv", 10**8))),
]


@pytest.mark.parametrize(("name", "job"), CASES, ids=[name for name, _ in CASES])
def test_the_refusal_names_the_limit(name, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(blockir.BlockirError, match=f"limit of {getattr(limits, name).most:,}"):
        job()


@pytest.mark.slow
def test_a_state_that_is_not_sparse_is_refused():
    with pytest.raises(blockir.BlockirError, match=f"limit of {limits.SUPPORT.most:,}"):
        small().verify(qasm="qubit[40] q;\nh q;")


def test_a_long_run_of_digits_is_refused_with_its_line(tmp_path, monkeypatch):
    """A number pattern that can split the run in many ways would take minutes over each."""
    monkeypatch.chdir(tmp_path)
    cell = "1" * 100_000 + "x"
    market = f"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 {cell}"
    for job in (
        lambda: blockir.compile(blockir.Matrix(text_file("k.mtx", market))),
        lambda: blockir.Picture(text_file("cell.csv", f"0,1\n1,0\n0,{cell}")),
        lambda: small().verify(qasm=f"qubit[4] q;\nx q[0];\nry({cell}) q[0];"),
    ):
        with pytest.raises(blockir.BlockirError, match="line 3"):
            job()
