"""The prolate window finds an angle as often as it states, by brute force."""

import numpy as np
import pytest
from scipy.signal.windows import dpss
from scipy.stats import chisquare

from blockir import BlockirError
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.window import COVERAGES, FOR_REPETITIONS, REACH, Window
from support.estimates import window_outcomes


def of_length(length):
    return Window.for_angle(REACH / (length - 0.5))


def chances(window, angle):
    amplitudes = np.repeat(window.steps, 2**window.step_qubits)
    return window_outcomes(amplitudes, angle, window.outcomes)


def least_coverage(window, samples):
    """The coverage has the period of the outcomes, and jumps where one of them leaves the reach."""
    spacing = np.pi / window.outcomes
    found = spacing * np.arange(window.outcomes)
    jumps = np.add.outer([-window.error, window.error], [-1e-7 * spacing, 1e-7 * spacing])
    angles = np.pi / 2 + np.append(spacing * np.arange(samples) / samples, jumps)
    return min(chances(window, a)[abs(found - a) <= window.error].sum() for a in angles)


@pytest.mark.parametrize("length", [4, 6, 18, 64, 128, 130, 1000, 10**9])
def test_the_steps_are_scipys_prolate_window(length):
    steps = of_length(length).steps
    wanted = dpss(len(steps), 2.75 / np.pi)
    assert steps == pytest.approx(wanted / wanted.max(), abs=1e-6)


@pytest.mark.parametrize("error", [3, 0.7, 0.1, 0.0219, 0.0218, 1e-3, 1e-12])
def test_a_window_reaches_its_error_and_is_hardly_longer_than_that_needs(error):
    window = Window.for_angle(error)
    assert window.error <= error
    assert window.length <= max(4, REACH / error + 2, REACH / error * (1 + 1 / 64))


@pytest.mark.slow
def test_a_window_of_any_length_covers_96_percent_and_states_its_least_coverage():
    lengths = [*range(4, 130, 2), *range(130, 257, 6), 256, 258, 400, 512, 514, 1024, 1026, 2048]
    for window in map(of_length, lengths):
        least = least_coverage(window, 8)
        assert least >= 0.96, window.length
        assert window.coverage == pytest.approx(least, abs=1e-5), window.length


@pytest.mark.parametrize("length", [6, 8, 22, 38, 64, 128, 130, 256, 258, 1026])
def test_the_window_for_repetitions_has_its_coverage_and_few_outcomes_to_either_side(length):
    window = Window.for_angle(FOR_REPETITIONS / (length - 0.5), FOR_REPETITIONS)
    stray = 1 - COVERAGES[FOR_REPETITIONS]
    assert window.length >= length
    assert least_coverage(window, 8) >= 1 - stray
    found = np.array([window.angle(outcome) for outcome in range(window.outcomes)])
    for angle in np.pi / 4 + np.pi / window.outcomes * np.arange(8) / 8:
        below = (angle - found) / window.error
        for distance in (1, 2, 4, 16):
            share = chances(window, angle)[below > distance].sum() / stray
            assert share <= readout._ONE_SIDE / distance


@pytest.mark.parametrize("length", [4, 22, 128, 134, 2100])
def test_an_angle_is_found_anywhere_from_zero_to_a_right_angle(length):
    window = of_length(length)
    found = np.array([window.angle(outcome) for outcome in range(window.outcomes)])
    for angle in np.linspace(0, np.pi / 2, 12):
        for sign in (1, -1):
            assert chances(window, sign * angle)[abs(found - angle) <= window.error].sum() >= 0.96


@pytest.mark.parametrize("step_qubits", [0, 1, 3])
def test_the_draws_follow_the_distribution(step_qubits):
    window, rng = Window((0.2, 1, 0.7, 0.9, 0.3, 0.5), step_qubits), np.random.default_rng(0)
    wanted = chances(window, 1.1)
    assert window.distribution(1.1) == pytest.approx(wanted, abs=1e-14)
    counts = np.bincount([window.draw(1.1, rng) for _ in range(2000)], minlength=window.outcomes)
    bins = (20 * (np.cumsum(wanted) - wanted / 2)).astype(int).clip(0, 19)
    observed, expected = np.bincount(bins, counts), 2000 * np.bincount(bins, wanted)
    assert chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-3


def test_a_window_too_long_to_tabulate_is_still_drawn_from():
    window, rng = Window.for_angle(1e-9), np.random.default_rng(0)
    errors = np.abs([window.angle(window.draw(0.4, rng)) - 0.4 for _ in range(300)])
    assert np.mean(errors <= 1e-9) >= 0.93
    assert np.mean(errors <= 0.3e-9) < 0.7


@pytest.mark.parametrize(
    ("steps", "step_qubits"),
    [((1, 1), 0), ((1,) * 5, 0), ((1,) * 130, 0), ((1, 0, 1, 1), 0), ((1,) * 4, -1)],
)
def test_a_window_that_has_no_circuit_is_refused(steps, step_qubits):
    with pytest.raises(BlockirError):
        Window(steps, step_qubits)
