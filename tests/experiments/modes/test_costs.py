"""Known eigenvalues on larger meshes, and what it costs to measure them."""

import numpy as np
import pytest

import blockir
from support.parts import FREE, D, N
from support.vibrations import listed, weighted_rod


def membrane(n):
    return blockir.modes(blockir.Poisson(dim=2, boundary=D, spacing=1 / n), elements=n)


def of_string(k, n):
    """The eigenvalue k of a unit string of n linear elements."""
    return 6 * n**2 * (1 - np.cos(k * np.pi / n)) / (2 + np.cos(k * np.pi / n))


@pytest.mark.slow
def test_the_unit_membrane_of_64_by_64_elements():
    run, (first, second) = membrane(64), of_string(np.array([1, 2]), 64)
    assert run.classical == pytest.approx(19.743173, abs=1e-6)
    wanted = [2 * first, first + second, first + second]
    assert listed(run, "eigenvalue") == pytest.approx(wanted, rel=1e-9)
    assert listed(run, "effective_mass") == pytest.approx([64 / np.pi**4, 0, 0], abs=1e-5)
    assert run.calls <= 25
    assert run.resources.toffoli <= 5_000


@pytest.mark.slow
def test_the_unit_membrane_of_4096_by_4096_elements():
    run = membrane(4096)
    assert run.calls <= 35
    assert run.resources.toffoli <= 14_000
    assert run.report()["estimated"]
    assert run.classical is None
    assert run.modes[0]["eigenvalue"] == pytest.approx(2 * np.pi**2, rel=1e-3)
    assert "on a coarser mesh" in str(run)


@pytest.mark.slow
def test_a_cantilever_of_64_by_16_elements():
    run = blockir.modes(blockir.Elasticity(boundary=[(D, N), FREE]), elements=[64, 16], count=2)
    assert listed(run, "eigenvalue") == pytest.approx([1.4440221e-5, 3.7312642e-4], rel=1e-7)
    assert listed(run, "effective_mass") == pytest.approx([0.6139, 0.2094], abs=1e-4)


@pytest.mark.parametrize("model", ["ross-selinger", "mixed-fallback"])
def test_the_total_is_the_count_of_the_circuit_times_the_repetitions(model):
    run = weighted_rod().modes(eps=0.1)
    report, whole = run.report(rotation_model=model), run.phase_estimation()
    total, own = report["total"], whole.report(rotation_model=model)
    assert report["repetitions"] == run.repetitions == 3
    for key in ("runs", "toffoli", "rotations", "depth", "t_total"):
        assert total[key] == 3 * own[key]
    assert (own["toffoli"], total["qubits"]) == (whole.resources.toffoli, whole.qubits)
    assert total["within_eps"]
