"""The state in which the register of a phase estimation starts, and the outcomes that follow.

docs/explanation/read-out.md derives the constants.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blockir.base import values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, require_int

REACH = 2.8
"""A window of length M finds the angle to within REACH / M, with the probability `COVERAGE`."""
COVERAGE = 0.96
FOR_REPETITIONS = 4.0
"""The reach of a window whose outcomes are compared with each other, so that few may stray."""
COVERAGES = {REACH: COVERAGE, FOR_REPETITIONS: 0.994}
PADDING_QUBITS = 4
"""The Fourier transform has this many more qubits than the window, which refines its outcomes."""
_MARGIN = 0.05
"""The prolate window is fitted to a little less than its reach, since the outcomes are discrete."""
_MOST_STEPS = 128
_DIGITS = 6
"""The amplitudes are rounded, so that the gates are the same on every machine."""


@dataclass(frozen=True)
class Window:
    """A step function, in which each of the `steps` is the amplitude of 2^`step_qubits` values."""

    steps: tuple[float, ...]
    step_qubits: int = 0
    reach: float = REACH

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(map(values.positive, self.steps)))
        require_int("step_qubits", self.step_qubits, 0)
        is_in_range = 4 <= len(self.steps) <= _MOST_STEPS and self.step_qubits < 1000
        if not is_in_range or self.length % 2:
            raise BlockirError(f"a window has 4 to {_MOST_STEPS} steps, and an even length")

    @classmethod
    def for_angle(cls, error: float, reach: float = REACH) -> "Window":
        """Return the shortest prolate window that finds an angle to within this error."""
        length = max(2 * math.ceil(reach / error / 2), 4)
        step_qubits = ((length - 1) // _MOST_STEPS).bit_length()
        k = np.arange(-(-length >> step_qubits))
        # This is `scipy.signal.windows.dpss`, whose import would take longer than a whole report.
        kernel = np.sinc(2 * (reach - _MARGIN) / math.pi * (k[:, None] - k) / len(k))
        prolate = np.abs(np.linalg.eigh(kernel)[1][:, -1])
        symmetric = (prolate + prolate[::-1]) / (2 * prolate.max())
        return cls(tuple(symmetric.round(_DIGITS).tolist()), step_qubits, reach)

    @property
    def length(self) -> int:
        """The number M of values that the register takes."""
        return len(self.steps) << self.step_qubits

    @property
    def qubits(self) -> int:
        return (self.length - 1).bit_length()

    @property
    def outcomes(self) -> int:
        return 1 << (self.qubits + PADDING_QUBITS)

    @property
    def error(self) -> float:
        return self.reach / self.length

    def angle(self, outcome: int) -> float:
        """Return the angle, from 0 to π/2, that an outcome stands for."""
        return math.pi * (min(outcome, self.outcomes - outcome) / self.outcomes)

    def shortened(self, step_qubits: int) -> "Window":
        """Return the same steps, with at most so many qubits for each."""
        return replace(self, step_qubits=min(self.step_qubits, step_qubits))

    def distribution(self, angle: float) -> Array:
        """Return the probability of each outcome, for the eigenvalue exp(2i × angle)."""
        return _fourier(np.repeat(self.steps, 1 << self.step_qubits), angle, self.outcomes)

    def draw(self, angle: float, rng: np.random.Generator) -> int:
        """Draw one outcome from `distribution`, for a window of any length.

        The steps give the low bits of the outcome. The qubits within a step are in a product state,
        so each gives one more bit, with a probability that depends only on the bits below it.
        """
        known = self.outcomes >> self.step_qubits
        weights = _fourier(np.array(self.steps), angle * 2**self.step_qubits % math.pi, known)
        outcome = int(rng.choice(known, p=weights))
        for j in reversed(range(self.step_qubits)):
            if rng.random() < math.sin(angle * 2**j - math.pi / 2 * outcome / known) ** 2:
                outcome += known
            known *= 2
        return outcome

    @cached_property
    def coverage(self) -> float:
        """The least probability, over all angles, of an outcome within `error` of the angle."""
        short = self.shortened(3)  # Longer steps change the result by less than 1e-5.
        spacing = math.pi / short.outcomes
        outcomes = spacing * np.arange(short.outcomes)
        # The worst angle lies just beyond the reach of an outcome.
        angle = math.pi / 2 + short.error + 1e-6 * spacing
        return float(short.distribution(angle)[np.abs(outcomes - angle) <= short.error].sum())


def _fourier(amplitudes: Array, angle: float, outcomes: int) -> Array:
    phases = np.exp(2j * angle * np.arange(len(amplitudes)))
    weights = np.abs(np.fft.fft(amplitudes * phases, outcomes)) ** 2
    return np.asarray(weights / weights.sum())
