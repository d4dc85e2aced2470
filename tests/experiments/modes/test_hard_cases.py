"""Parts that are hard for the classical solver, or for the coarser mesh."""

import numpy as np
import pytest
import scipy.linalg

import blockir
from blockir.experiments.multilevel import lattice

HELD_ALONG_X = ["dirichlet", "neumann"]


def test_equal_strings_share_one_effective_mass():
    gaps = np.zeros((64, 32), int)
    gaps[3::4] = 1
    strings = blockir.Poisson(boundary=HELD_ALONG_X, conductivity=[1, 0], microstructure=gaps)
    run = blockir.modes(strings, elements=[32, 64], count=1)
    assert run.modes[0]["effective_mass"] == pytest.approx(8 / np.pi**2, rel=1e-4)


def test_a_concentrated_mass():
    n, densities = 1200, np.ones(1200)
    densities[-1] = 1e8
    rod = blockir.Poisson(
        boundary=[["dirichlet", "neumann"]], microstructure=(densities > 1) * 1, density=[1, 1e8]
    )
    slopes = np.diff(np.eye(n + 1), axis=0)[:, 1:]
    means = np.abs(slopes) / 2
    mass = (means.T * densities) @ means + (slopes.T * densities) @ slopes / 12
    wanted = 1 / scipy.linalg.eigvalsh(mass, slopes.T @ slopes)[:-4:-1]
    found = [mode["eigenvalue"] for mode in blockir.modes(rod, elements=n).modes]
    assert found == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("n", [32, 40])
def test_a_hinge_is_refused_on_a_fine_mesh(n):
    squares = 1 - np.kron(np.eye(2, dtype=int), np.ones((n // 2, n // 2), int))
    boundary = [["dirichlet", "neumann"], "neumann"]
    part = blockir.Elasticity(boundary=boundary, E=[1, 0], microstructure=squares)
    with pytest.raises(blockir.BlockirError, match="hinge"):
        blockir.modes(part, elements=n)
    with pytest.raises(blockir.BlockirError, match="hinge"):
        blockir.solve(part, elements=n, loads=blockir.BodyLoad([0, 1]))


@pytest.mark.parametrize("as_field", [False, True])
def test_a_thin_heavy_layer_is_reported_and_weighed(monkeypatch, as_field):
    monkeypatch.setattr(lattice, "COARSE_UNKNOWNS", 16**2)
    is_heavy = (np.arange(4096) == 2049)[None]
    keys = {"microstructure": blockir.Box([2049 / 4096, 0], [2050 / 4096, 1]), "density": [1, 4097]}
    if as_field:
        keys = {"density": blockir.Field(1 + 4096.0 * is_heavy)}
    with pytest.warns(UserWarning, match="far too low"):
        run = blockir.modes(blockir.Poisson(boundary=HELD_ALONG_X, **keys), elements=4096, kappa=5)
    assert run._solver.inertia.mean_density == pytest.approx(2)


def two_strips(density):
    """Return the modes of a heavy strip, and of a light one whose eigenvalue is a little lower."""
    strips = np.repeat([0, 0, 1, 2, 2], 8).reshape(5, 8)
    materials = {"conductivity": [1, 0, 1e-4], "density": [1, 1, density]}
    part = blockir.Poisson(boundary=HELD_ALONG_X, microstructure=strips, **materials)
    with pytest.warns(UserWarning, match="effective mass of only|confidence of only"):
        return blockir.modes(part, elements=[8, 5], count=2)


def test_two_modes_within_eps_count_as_one():
    run = two_strips(1.00001e-4)
    assert run.repetitions <= 4
    assert run.report()["confidence"] == 0.95


def test_a_report_states_a_confidence_below_95_percent():
    run = two_strips(1.1e-4)
    confidence = run.report()["confidence"]
    assert 0 <= confidence < 0.9
    assert f"{confidence:.0%} confidence" in str(run)
    assert f"{confidence:.0%} confidence" in "".join(run.phase_estimation()._header())
