"""The circuit finds SciPy's eigenvalues, each as often as its effective mass says."""

import re
import warnings

import numpy as np
import pytest

import blockir
from blockir.experiments.estimation.window import Window
from support.estimates import aer_outcomes, window_outcomes
from support.parts import FREE, D, N, P, robin
from support.vibrations import Vibrating, outcomes, string, twin_rods, weighted_rod

pytestmark = pytest.mark.filterwarnings("ignore:.*last axis is colour", "ignore:the Robin end")


def angles_of(run, part):
    """Return SciPy's angles and their masses. The mass that no mode has lies at a right angle."""
    values, masses = part.spectrum()
    angles = np.append(np.arctan(np.sqrt(values / run.scale)), np.pi / 2)
    masses = np.append(masses, 1 - masses.sum())
    return angles[masses > 1e-12], masses[masses > 1e-12]


def mixture(whole, angles, masses):
    """Return the distribution of the outcomes of an ideal phase estimation with the same window."""
    window = whole.expression.window
    amplitudes = np.repeat(window.steps, 2**window.step_qubits)
    found = sum(
        mass * window_outcomes(amplitudes, angle, window.outcomes)
        for angle, mass in zip(angles, masses, strict=True)
    )
    return (found + np.roll(found[::-1], 1)) / 2


def assert_finds_the_modes(run, part, found):
    """Each outcome is counted for the nearest of SciPy's modes."""
    whole, (angles, masses) = run.phase_estimation(), angles_of(run, part)
    values = np.array([whole.value(outcome) for outcome in range(len(found))])
    measured = np.arctan(np.sqrt(values / run.scale))
    nearest = abs(measured[:, None] - angles).argmin(axis=1)
    assert np.bincount(nearest, found) == pytest.approx(masses, abs=0.01)
    peak, spacing = measured[found.argmax()], np.pi / len(found)
    highest = np.arctan(np.tan(angles[0]) * np.sqrt(1 + run.eps))
    assert angles[0] - spacing <= peak <= highest + spacing
    stated = mixture(whole, *np.transpose(run.expression.angles(1)))
    assert found == pytest.approx(stated, abs=1e-9)


@pytest.mark.slow
def test_aer_measures_the_mode_of_a_string():
    run = string().modes(eps=0.9, objective="qubits")
    whole = run.phase_estimation()
    assert_finds_the_modes(run, string(), aer_outcomes(whole.to_qiskit(), whole.outcome_qubits))


@pytest.mark.slow
@pytest.mark.parametrize("build", [weighted_rod, twin_rods])
def test_the_gates_give_each_mode_with_its_effective_mass(build):
    run = build().modes(eps=0.9)
    assert_finds_the_modes(run, build(), outcomes(run.phase_estimation()))


@pytest.mark.slow
@pytest.mark.parametrize("build", [weighted_rod, twin_rods])
def test_the_gates_of_a_fine_filter_give_the_distribution_of_scipys_modes(build):
    """The window for this eps is too long to simulate, so a short one takes its place."""
    run = build().modes(eps=1e-5)
    whole = blockir.PhaseEstimation._of(run, Window.for_angle(0.5))
    wanted = mixture(whole, *angles_of(run, build()))
    assert abs(outcomes(whole) - wanted).sum() < 1e-4


LARGER = {
    "a square, whose second eigenvalue is repeated": lambda: Vibrating(
        np.zeros((2, 2), int), [1], [(D, N), (D, N)]
    ),
    "a rod on a spring, with a support": lambda: Vibrating(
        [0, 1, 1, 0, 0], [1, 3], [(robin(2), N)], [0.5, 4], supports=[{"at": 0.8}], spacing=0.3
    ),
    "a periodic membrane with a void at its Robin end": lambda: Vibrating(
        [[0, 1, 0], [0, 0, 0]], [2, 0], [(P, P), (robin(0.8), N)], [3, 5], spacing=[0.5, 0.4]
    ),
    "a cantilever of two phases": lambda: Vibrating(
        [[0, 1], [0, 0]], [1, 2], [(D, N), FREE], [1, 3], spacing=[1, 0.7], nu=0.3
    ),
    "a cube": lambda: Vibrating(np.zeros((2, 2, 2), int), [1], [(D, N), (D, N), (N, D)], 2.0),
}


def assert_has_the_modes(run, values, masses):
    angles, weights = np.transpose(run.expression.angles(1))
    found, count = run.scale * np.tan(angles) ** 2, len(run.modes)
    assert weights.sum() == pytest.approx(1)
    assert found.min() >= values[0] * (1 - 1e-9)
    for value, mass in zip(values[:count], masses[:count], strict=True):
        if mass > 1e-6:
            is_near = (value * (1 - 1e-9) <= found) & (found <= value * (1 + run.eps))
            assert weights[is_near].sum() == pytest.approx(mass, abs=2 * run.eps)


@pytest.mark.slow
@pytest.mark.parametrize("name", LARGER)
def test_the_expression_has_each_listed_mode_at_most_eps_too_high(name):
    part = LARGER[name]()
    assert_has_the_modes(part.modes(eps=1e-3), *part.spectrum())


def test_the_start_follows_the_direction():
    part = Vibrating(np.zeros((2, 2), int), [1], [(D, N), FREE], nu=0.3)
    run, (values, masses) = part.modes(direction="x", eps=1e-3), part.spectrum(0)
    assert masses[0] < 1e-12
    assert values[1] * (1 - 1e-9) <= run.simulate() <= values[1] * 1.001


@pytest.mark.parametrize("values", [[1, 2], [1, 0]])
def test_the_expression_of_a_graded_density(values):
    table = np.array([1.0, 4, 2, 3, 3])
    rod = Vibrating([0, 0, 0, 1, 0], values, [(D, D)], table)
    assert_has_the_modes(rod.modes(density=blockir.Field(table, 2)), *rod.spectrum())


def test_too_few_calls_still_give_an_upper_bound():
    rod = Vibrating([0, 1, 1, 0, 0], [1, 20], [(D, N)])
    run, wanted = rod.modes(eps=0.01, kappa=1.1), rod.spectrum()[0][0]
    assert run.report()["upper_bound_only"]
    assert run.simulate() > 1.01 * wanted
    assert run.sample(1).low <= wanted


def test_a_sampled_interval_holds_the_eigenvalue_with_95_percent_confidence():
    rod = weighted_rod()
    run, wanted = rod.modes(eps=0.05), rod.spectrum()[0][0]
    samples = [run.sample(seed) for seed in range(100)]
    assert np.mean([each.low <= wanted <= each.high for each in samples]) >= 0.95
    assert np.median([each.high - each.low for each in samples]) <= 0.16 * wanted
    assert run.sample(7) == samples[7]


def pendulum(weight):
    """The lowest mode is that of a small soft rod, and a stiff rod has most of the mass."""
    phases, stiffness = [0, 0, 1, 1], [weight / 3, 1]
    return Vibrating(phases, stiffness, None, [weight, 1], supports=[{"at": 0.5}])


SPECTRA = {
    "a rod": weighted_rod,
    "a membrane": lambda: Vibrating(np.zeros((6, 6), int), [1], [(D, D), (D, D)]),
    "a cantilever": lambda: Vibrating(np.zeros((2, 6), int), [1], [(D, N), FREE], nu=0.3),
    "a mode with nearly all the mass": lambda: Vibrating([0] * 3, [1], [(robin(0.01), N)]),
    "a mode with a fifth of the mass": lambda: pendulum(0.3),
}


def confidence(run, part):
    """The least is right if no outcome is too low, and not all of them are too high."""
    chances = mixture(run.phase_estimation(), *angles_of(run, part))
    values = run.scale * np.tan(np.pi * np.arange(len(chances)) / len(chances)) ** 2
    errors = values / part.spectrum()[0][0] - 1
    none_low = chances[errors >= -run.eps].sum() ** run.repetitions
    all_high = chances[errors > run.eps].sum() ** run.repetitions
    return none_low - all_high - 0.01  # The rotations may take one percent.


@pytest.mark.filterwarnings("error:the least of")
@pytest.mark.parametrize("eps", [0.2, 0.02])
@pytest.mark.parametrize("name", SPECTRA)
def test_the_least_of_the_repetitions_is_right_95_percent_of_the_time(name, eps):
    part = SPECTRA[name]()
    assert confidence(part.modes(eps=eps), part) >= 0.95


def test_a_weak_mode_warns_of_a_lower_confidence_until_eps_is_smaller():
    part = pendulum(0.025)
    with pytest.warns(UserWarning, match="confidence of only") as caught:
        run = part.modes(eps=0.2)
    stated = int(re.search(r"about (\d+)%", str(caught[0].message))[1]) / 100
    assert confidence(run, part) >= stated
    with warnings.catch_warnings(action="error"):
        assert confidence(part.modes(eps=0.02), part) >= 0.95


def test_a_mode_too_weak_to_find_gives_warnings():
    with pytest.warns(UserWarning, match="effective mass of only|confidence of only") as caught:
        pendulum(1e-4).modes(eps=0.2)
    weak, unsure = (str(each.message) for each in caught)
    assert "many repetitions" in weak
    assert "use a smaller eps" in unsure
