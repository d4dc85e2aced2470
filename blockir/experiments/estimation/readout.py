"""The error budget of a whole estimate. docs/explanation/read-out.md derives it.

Let a run have n rotations and the T count T. If the rotations get the share x of the error in θ,
the whole cost is proportional to T / (1 - x). It is least near x = 3n / (T ln 2), which is a few
percent.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from decimal import ROUND_DOWN, Context
from typing import Any, NamedTuple

from blockir.backends.costs.resources import RotationModel
from blockir.experiments.estimation.window import (
    COVERAGE,
    COVERAGES,
    FOR_REPETITIONS,
    REACH,
    Window,
)

CONFIDENCE = 0.95
SYNTHESIS_SHARE = 0.04
"""The share of the error in θ that is left to unitary approximations of the rotations."""
REGISTER_ERROR = COVERAGE - CONFIDENCE
"""The error allowed to the rotations that do not shift θ, but only lower the confidence."""
_ONE_SIDE = 0.6
"""The largest share of a window's stray outcomes that lie below the angle."""
_ALIKE = 0.05
"""Angles that differ by this share of the allowed error count as one."""
_WIDEST_ANGLE = 0.75
"""The shortest window reaches this error already."""


class Total(NamedTuple):
    """The cost of a whole estimate."""

    runs: int
    """The number of runs of the experiment's circuit, forwards or backwards."""
    toffoli: int
    t_total: int
    precision: float
    """The error of all rotations of one run."""
    within_eps: bool
    """False if a precision was given that is coarser than the budget allows."""
    qubits: int
    depth: int
    rotations: int

    def repeated(self, count: int) -> "Total":
        """Return the cost of so many estimates in turn."""
        return self._replace(**{key: getattr(self, key) * count for key in _SUMMED})


_SUMMED = ("runs", "toffoli", "t_total", "depth", "rotations")


def angle_error(least_probability: float, eps: float, offset: float = 0.0) -> float:
    """Return the error in θ that changes `offset` + sin²θ by at most a relative eps.

    An error Δ in θ moves p = sin²θ by at most 2Δ√(p(1 - p)) + Δ², which must stay within
    eps × (offset + p) for every p from the least one up.
    """
    # For the worst p of all, x = Δ² solves (eps × offset - x)(eps × (1 + offset) - x) = x.
    product, total = eps**2 * offset * (1 + offset), 1 + eps * (1 + 2 * offset)
    x = 2 * product / (total + math.sqrt(total**2 - 4 * product))
    root = math.sqrt(x + eps**2 / 4)
    p = max(least_probability, x / (2 * root * (root + eps / 2)))
    slope, allowed = math.sqrt(p * (1 - p)), eps * (offset + p)
    return allowed / (math.sqrt(slope**2 + allowed) + slope)


def angle_error_for_odds(probability: float, eps: float) -> float:
    """Return the error in θ that changes the odds (1 - p)/p = cot²θ by at most a relative eps.

    To first order, an error Δ in θ changes the odds by a relative 2Δ/√(p(1 - p)).
    """
    return eps / (1 + eps) * math.sqrt(probability * (1 - probability)) / 2


def window_for(allowed_angle: float, reach: float = REACH) -> Window:
    """Return the window that uses the part of an error in θ which the rotations leave."""
    return Window.for_angle((1 - SYNTHESIS_SHARE) * allowed_angle, reach)


def repetitions(
    angles: Sequence[float], weights: Sequence[float], lowest: int, allowed_angle: float
) -> tuple[int, float]:
    """Return how many outcomes to take so that the least finds one angle, and its confidence.

    Each outcome belongs to one of the rising `angles`, with its weight, or else lies beyond the
    last. Let it be too low with the probability a, and right with the probability b. The least of
    R is then right with the probability (1 - a)^R - (1 - a - b)^R. Of a window's stray outcomes,
    about half lie on each side, and their number falls as the reciprocal of their distance.
    """
    coverage, rest = COVERAGES[FOR_REPETITIONS], max(1 - sum(weights), 0)
    too_low, farthest = sum(weights[:lowest]), angles[lowest] + _ALIKE * allowed_angle
    right = sum(w for a, w in zip(angles[lowest:], weights[lowest:], strict=True) if a <= farthest)
    for angle, weight in zip(
        [*angles[lowest:], angles[-1]], [*weights[lowest:], rest], strict=True
    ):
        too_low += (
            weight * _ONE_SIDE * (1 - coverage) / (1 + (angle - angles[lowest]) / allowed_angle)
        )
    none_low, none_right = 1 - too_low, max(1 - too_low - coverage * right, 1e-9)
    best = math.log(math.log(none_right) / math.log(none_low)) / math.log(none_low / none_right)

    def confidence(count: int) -> float:
        return none_low**count - none_right**count

    counts = range(1, max(round(best), 1) + 1)
    enough = bisect_left(counts, COVERAGE, hi=len(counts) - 1, key=confidence)
    return counts[enough], max(confidence(counts[enough]) - REGISTER_ERROR, 0)


def run_precision(allowed_angle: float, model: RotationModel, runs: int = 1) -> float:
    """Return the error allowed to all rotations of one run, rounded down to two digits.

    A unitary approximation is the same in every run, so it shifts θ once, by at most its error. The
    errors of random channels add up over all runs, but they only lower the confidence.

    An approximate rotation can leave a work qubit slightly away from |0>, which the iterate does
    not test. For a precision δ, that spreads the angle by at most about δ. A measured uncomputation
    detects such a qubit with a probability of the order of δ² in a run. Neither changes the budget.
    """
    precision = REGISTER_ERROR / runs
    if model.is_unitary:
        precision = SYNTHESIS_SHARE * min(allowed_angle, _WIDEST_ANGLE)
    return float(Context(2, ROUND_DOWN).create_decimal_from_float(precision))


def joint_total(totals: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the cost of several estimates that run in turn, at the finest precision of any."""
    combine: dict[str, Any] = {"precision": min, "within_eps": all, "qubits": max}
    return {key: combine.get(key, sum)(one[key] for one in totals) for key in Total._fields}
