"""What it takes to read a probability to a relative accuracy.

The method is that of Brassard, Høyer, Mosca and Tapp, "Quantum Amplitude Amplification and
Estimation": phase estimation of the Grover iterate, whose eigenphases ±2θ give the probability
sin²θ. Its control register starts in the sine window of Babbush et al., arXiv:1805.03662, whose
tails are so light that one repetition will do.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from blockir.backends.resources import t_total

CONFIDENCE = 0.95
HALF_WIDTH = 1.2
"""With that confidence, the measured phase is within so many bins of the true one."""


class Total(NamedTuple):
    runs: int
    """Of the experiment's circuit, forwards or backwards."""
    toffoli: int
    t_total: int


def control_qubits(least_probability: float, eps: float) -> int:
    """An error Δ in θ moves sin²θ by at most 2Δ√(p(1 - p)) + Δ², which must stay within eps × p."""
    p = least_probability
    slope = math.sqrt(p * (1 - p))
    allowed = eps * p / (math.sqrt(slope**2 + eps * p) + slope)
    return max(math.ceil(math.log2(HALF_WIDTH * math.pi / allowed)), 1)


def total(
    run: Mapping[str, int], iterated: Mapping[str, int], bits: int, precision: float
) -> Total:
    """From the counts of one run, and of that run with one Grover iterate after it.

    A control switches only an iterate's two reflections, for one more AND and its undoing. The
    window takes 2 rotations a bit and is retried, before any run, until it succeeds: twice on
    average. The Fourier transform, measured bit by bit, takes one more.
    """
    iterates = 2**bits - 1
    whole = {
        key: run[key] + iterates * (iterated[key] - run[key])
        for key in ("toffoli", "t", "rotations")
    }
    t, rotations = whole["t"] + 8 * iterates, whole["rotations"] + 5 * bits
    return Total(
        2 * iterates + 1, whole["toffoli"] + 2 * iterates, t_total(t, rotations, precision)
    )
