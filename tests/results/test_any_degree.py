"""Walks and evolutions have counts at any degree. Past its limit, an evolution has no gates."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import jv

import blockir
from blockir import State
from blockir.base import limits


@pytest.fixture(scope="module")
def ring():
    return blockir.compile("poisson1d", m=12)


@pytest.fixture(scope="module")
def long():
    return blockir.compile("poisson1d", m=2).evolve(1e4, 1e-3)


@pytest.mark.parametrize("steps", [2**15, 2**60])
def test_the_counts_of_a_walk_are_linear_in_its_steps(ring, steps):
    short, longer, found = (ring.walk(k).resources for k in (4, 6, steps))
    for key in ("cx", "toffoli", "t", "qubits"):
        slope = getattr(longer, key) - getattr(short, key)
        assert getattr(found, key) == getattr(short, key) + slope * (steps - 4) // 2


def test_a_long_walk_is_kept_in_a_file(ring, tmp_path):
    walk = ring.walk(2**15).controlled()
    walk.save(tmp_path / "walk.json")
    assert blockir.load(tmp_path / "walk.json").resources == walk.resources


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_the_listed_qubit_controls_a_walk(steps):
    walk = blockir.compile("poisson1d", m=2).walk(steps).controlled()
    (control,) = walk.control_qubits
    assert control not in [0, 1, *walk.block_qubits, *walk.work_qubits]
    assert walk.verify(require_all=True)


def test_the_degree_of_a_long_evolution_suffices_for_the_bessel_series(ring):
    evolved, angle = ring.evolve(1e4, 1e-3), 40_000
    degree, orders = evolved.expression.degree, np.arange(angle, angle + 600)
    tails = 2 * np.cumsum(np.abs(jv(orders, angle))[::-1])[::-1]
    least = orders[(tails <= 1e-3).argmax()] - 1
    assert least <= degree <= 1.001 * least
    assert evolved.alpha <= 1.03 * 1.001


@pytest.mark.slow
def test_its_counts_are_near_those_of_the_real_circuit(ring, monkeypatch):
    real = ring.evolve(-100.3, 1e-3)
    monkeypatch.setattr(limits, "DEGREE", replace(limits.DEGREE, most=300))
    outline = ring.evolve(-100.3, 1e-3)
    assert outline.expression.is_outline
    for pair in [(outline, real), (outline.controlled(), real.controlled())]:
        assert pair[0].qubits == pair[1].qubits
        for key in ("cx", "toffoli", "rotations", "depth"):
            found, wanted = (getattr(each.resources, key) for each in pair)
            assert wanted <= found <= 1.02 * wanted, key


def test_a_report_says_that_the_counts_rest_on_a_bound(long):
    assert "bound" in str(long)


DERIVED = {
    "itself": lambda u: u,
    "controlled": lambda u: u.adjoint().controlled(),
    "sum": lambda u: u @ u + 1,
    "polynomial": lambda u: u.qsvt([0, 0, 0, 1]),
    "recompiled": lambda u: blockir.compile(u, objective="t"),
    "state": lambda u: u @ State([1, 2, 3, 4]),
    "expectation": lambda u: blockir.expectation(u, State([1, 2, 3, 4])).grover(1),
    "whole estimate": lambda u: blockir.expectation(u, State([1, 2, 3, 4])).phase_estimation(),
}
WRITERS = """gates stages to_json to_qasm to_qiskit to_cirq to_tket to_clifford_t verify
    simulate probability"""


@pytest.mark.slow
@pytest.mark.parametrize("name", DERIVED)
def test_what_is_built_on_it_has_counts_but_no_gates(long, name, tmp_path):
    result = DERIVED[name](long)
    assert result.report()["cx"] == result.resources.cx > 40_000
    assert repr(result)
    routes = [getattr(result, each) for each in WRITERS.split() if hasattr(result, each)]
    routes += [
        lambda: result.circuit,
        lambda: result.global_phase,
        lambda: pickle.dumps(result),
        lambda: result.save(tmp_path / "u.json"),
        lambda: result.save(tmp_path / "u.qasm"),
    ]
    for route in routes:
        with pytest.raises(blockir.BlockirError, match=f"limit of {limits.DEGREE.most:,}"):
            route()
    assert not list(tmp_path.iterdir())


def test_it_has_no_matrix(long):
    assert (long @ State([1, 2, 3, 4])).success_probability is None
    assert blockir.expectation(long, State([1, 2, 3, 4])).classical is None
    for route in (lambda: long.apply([1, 0, 0, 0]), long.expression.to_sparse):
        with pytest.raises(blockir.BlockirError, match="limit"):
            route()
