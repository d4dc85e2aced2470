"""Damaged input either works or raises BlockirError. Set BLOCKIR_FUZZ for a longer run."""

import contextlib
import copy
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

import blockir
from blockir import BlockirError
from blockir.frontends.readers.csv_grid import parse_grid

SEEDS = range(int(os.environ.get("BLOCKIR_FUZZ", "3")))
FIXTURES = Path(__file__).parent / "fixtures"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

ODD = [None, True, 0, 1, 2, 3, -1, 0.5, 1e308, -1e308, 1e-320, 10**30, 10**400, float("nan")]
ODD += ["", "x", "1/0", "2j", "\0", "\ud800", "neumann", "disk", ".", [], {}, [[]], [1, 2], [[1]]]
ODD += [[1, [2]], [[1, 0], [0, 1]], {"shape": "square"}, {"operator": "mass"}, [{}], [None], ["x"]]
SHAPES = [{"shape": "disk", "radius": 0.3, "center": [0.1, 0.2]}, {"shape": "laminate", "vf": 0.5}]
PROBLEMS = [
    {
        "operator": "elasticity",
        "E": [1, 2],
        "nu": 0.3,
        "spacing": [1, 2],
        "boundary": [["dirichlet", "neumann"], "periodic"],
        "microstructure": {"shape": "union", "shapes": SHAPES},
    },
    {
        "operator": "helmholtz",
        "wavenumber": 1,
        "conductivity": [[[2, 1], [1, 2]], 3],
        "microstructure": {"array": [[0, 1], [2, 1]], "threshold": 1, "resample": True},
    },
    {"operator": "mass", "density": [1, 2], "microstructure": {"array": [0, 9], "graded": True}},
    {"operator": "stencil", "entries": [{"offset": [1, 0], "value": [[1, 2], [3, "1j"]]}]},
    {"operator": "element", "matrix": [[1, -1], [-1, 2]], "scale": 2, "name": "bar", "version": 1},
    {"operator": "matrix", "matrix": np.eye(4).tolist(), "dim": 1, "components": 1},
    {"operator": "pauli", "terms": [{"string": "XZ", "value": 1}]},
    {
        "operator": "product",
        "dim": 1,
        "microstructure": {"shape": "box", "low": 0.1, "high": 0.6},
        "operands": [{"operator": "convection-diffusion", "velocity": [1]}, {"operator": "mass"}],
    },
]


def places(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


def mutate_tree(rng, tree):
    tree = copy.deepcopy(tree)
    by_kind = {}
    for parent, key in places(tree):
        by_kind.setdefault(key, []).append(parent)
    key = rng.choice(list(by_kind))
    parent = rng.choice(by_kind[key])
    if rng.random() < 0.15:
        del parent[key]
    else:
        parent[key] = copy.deepcopy(rng.choice(ODD))
    return tree


def mutate_text(rng, text):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text)), rng.randrange(len(text))
        pieces = [*"[]{}();,=\"'-.\n\0 9é@$", "", "1e999", "9" * 30, text[other : other + 12]]
        text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 4]) :] or " "
    return text


def survivors(use, inputs):
    count = 0
    for item in inputs:
        try:
            with contextlib.suppress(BlockirError):
                use(item)
                count += 1
        except Exception as error:
            error.add_note(f"input: {item!r:.3000}")
            raise
    return count


@pytest.mark.parametrize("seed", SEEDS)
def test_problem_keys(tmp_path, seed):
    def use(keys):
        (tmp_path / "p.json").write_text(json.dumps(keys))
        encoding = blockir.compile(tmp_path / "p.json")
        assert encoding.verify(4), encoding
        encoding.to_qasm().encode()
        json.dumps(encoding.report(), allow_nan=False)

    rng = random.Random(seed)
    inputs = (mutate_tree(rng, rng.choice(PROBLEMS) | {"m": 2}) for _ in range(150))
    assert 0 < survivors(use, inputs) < 150


@pytest.mark.parametrize("seed", SEEDS)
def test_problem_text(tmp_path, seed):
    def use(text):
        (tmp_path / "p.toml").write_text(text, encoding="utf-8")
        blockir.load(tmp_path / "p.toml")

    rng, texts = random.Random(seed), [(FIXTURES / "problem-v1.toml").read_text()]
    texts.append(json.dumps(PROBLEMS[0]))
    assert survivors(use, (mutate_text(rng, rng.choice(texts)) for _ in range(300))) < 300


@pytest.mark.parametrize("seed", SEEDS)
def test_ir_files(tmp_path, seed):
    def use(document):
        (tmp_path / "e.json").write_text(json.dumps(document))
        encoding = blockir.compile(tmp_path / "e.json")
        json.dumps(encoding.report(), allow_nan=False)
        repr(encoding).encode()
        encoding.to_qasm(readable=True)
        encoding.verify(2)

    rng, shape = random.Random(seed), blockir.Disk(0.3) | blockir.Picture([0, 1]) | blockir.Square()
    encoding = blockir.compile(blockir.Poisson(conductivity=[1, 2], microstructure=shape), m=2)
    documents = [json.loads(e.to_json()) for e in (encoding.walk(2), encoding.qsvt([0, 1]))]
    documents.append(json.loads(blockir.compile("poisson1d", m=1).inverse(0.5).to_json()))
    assert 0 < survivors(use, (mutate_tree(rng, rng.choice(documents)) for _ in range(100))) < 100


@pytest.mark.parametrize("seed", SEEDS)
def test_qasm(seed):
    text = (
        "OPENQASM 3.0;\nconst float a = pi / 2;\ngate g(t) u, v { rz(-t ** 2) u; cx u, v; }\n"
        "qubit[3] q; bit[2] m;\nctrl @ inv @ g(sin(a)) q[0], q[1], q[2]; pow(2) @ h q;\n"
        "m[0] = measure q[2]; if (m == 1) { x q[2]; } else gphase(0.5); reset q[2];\n"
    )
    rng, encoding = random.Random(seed), blockir.compile("poisson1d", m=2)
    inputs = (mutate_text(rng, text) for _ in range(100))
    assert survivors(lambda text: encoding.verify(qasm=text), inputs) < 100


@pytest.mark.parametrize("seed", SEEDS)
def test_csv(seed):
    def use(text):
        assert np.isfinite(parse_grid(text)).all()

    rng, texts = random.Random(seed), ["0,1\n1,0\n", 'sep=;\n"0,5";1\n1;2e1\n\n', "0 1\n1\t0"]
    assert 0 < survivors(use, (mutate_text(rng, rng.choice(texts)) for _ in range(2000))) < 2000
