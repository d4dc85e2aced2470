"""Validation of real Chebyshev series, and the series that approximates 1/x."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief

SMALLEST_EPS = 1e-10
WIDEST_MARGIN = 0.02
MOST_EXCESS = 1e-4
"""A fitted polynomial may exceed 1 by this much. The α of its circuit absorbs the excess."""


def chebyshev_series(polynomial: object) -> tuple[float, ...]:
    """Return the Chebyshev coefficients of a list or NumPy polynomial, if QSVT can apply it."""
    if hasattr(polynomial, "convert"):
        polynomial = polynomial.convert(kind=Chebyshev, domain=[-1, 1], window=[-1, 1]).coef
    if not isinstance(polynomial, list | tuple | np.ndarray) or values.depth(polynomial) != 1:
        raise BlockirError(
            f"polynomial: must be a list of Chebyshev coefficients, not {brief(polynomial)}"
        )
    limits.DEGREE.check(len(polynomial) - 1)
    series = np.array([values.named("polynomial", values.real, c) for c in polynomial])
    if not series.any():
        raise BlockirError("polynomial: is zero, which has no block encoding")
    parity = int(np.abs(series).argmax()) % 2
    if np.abs(series[1 - parity :: 2]).max(initial=0) > tolerances.SERIES * np.abs(series).max():
        raise BlockirError(
            "polynomial: has mixed parity; QSVT takes only even or only odd degrees, so apply the "
            "two parts one at a time"
        )
    series[1 - parity :: 2] = 0
    series = np.trim_zeros(series, "b")
    if (top := largest_magnitude(series)) > 1 + MOST_EXCESS:
        raise BlockirError(
            f"polynomial: its magnitude reaches {top:.12g} on [-1, 1], above 1; "
            "divide it by that number"
        )
    return tuple(series.tolist())


def chebyshev_nodes(count: int) -> Array:
    """Return the roots of T_count in falling order, exactly symmetric about 0."""
    return np.sin(np.pi * (count - 1 - 2 * np.arange(count)) / (2 * count))


def largest_magnitude(series: Array) -> float:
    """Return the maximum of |p| on [-1, 1], by sampling p(cos θ) and refining the top peaks."""
    count = 1 << (64 * len(series)).bit_length()
    samples = np.hypot(*(np.fft.rfft(part, count).real for part in (series.real, series.imag)))
    theta, step = np.argsort(samples)[-64:] * 2 * np.pi / count, np.pi / count
    for _ in range(3):
        trials = theta[:, None] + step * np.linspace(-1, 1, 17)
        heights = np.abs(chebyshev.chebval(np.cos(trials), series))
        theta, step = trials[np.arange(len(theta)), heights.argmax(axis=1)], step / 8
    return float(heights.max())


def headroom(series: Array) -> float:
    """Return the factor, 1 or slightly more, by which to divide a polynomial p before QSVT.

    The time to find the phase factors grows as degree / (1 - max |p|), so max |p| must stay a
    little below 1.
    """
    if np.count_nonzero(series) == 1:
        return max(1.0, float(np.abs(series).max()))
    return max(1.0, largest_magnitude(series) / (1 - margin(series)))


def margin(series: Array) -> float:
    """Return how far below 1 the magnitude of a series must stay."""
    return min(max(len(series) / 1e5, 1e-4), WIDEST_MARGIN)


def accuracy(eps: object) -> float:
    value = values.named("eps", values.real, eps)
    if not SMALLEST_EPS <= value < 1:
        raise BlockirError(f"eps: must be at least {SMALLEST_EPS:g} and below 1, not {brief(eps)}")
    return value


@dataclass(frozen=True)
class Reciprocal:
    """The odd polynomial that approximates 1/x on [gap, 1] with relative error `eps`.

        p(x) = (1 - T_n(y(x)) / T_n(y(0))) / x,

    where y maps [gap, 1] onto [1, -1]. Because p is odd, p(0) = 0. It satisfies
    `|x p(x) - 1| <= eps` on [gap, 1], and no polynomial of lower degree has that relative error.
    """

    gap: float
    eps: float

    @cached_property
    def _edge(self) -> float:
        return min(self.gap, 0.99)

    @cached_property
    def _order(self) -> int:
        return math.ceil(math.acosh(1 / (0.99 * self.eps)) / (2 * math.atanh(self._edge)))

    @property
    def degree(self) -> int:
        return 2 * self._order - 1

    def _scaled(self, t: Array) -> Array:
        """Return a · p(a t) for a = `_edge`, by a formula that stays accurate for any gap."""
        a, n = self._edge, float(self._order)
        half = np.sqrt(np.abs(t * t - 1) / (1 - a * a)) * a
        in_gap = np.abs(t) < 1
        inside = np.cosh(2 * n * np.arcsinh(np.where(in_gap, half, 0)))
        ripple = np.where(in_gap, inside, np.cos(2 * n * np.arcsin(half.clip(0, 1))))
        return np.asarray((1 - ripple / math.cosh(2 * n * math.atanh(a))) / t)

    @cached_property
    def scale(self) -> float:
        """The divisor that scales the peak of p, which lies near x = gap, to 0.97."""
        t = np.geomspace(1e-2, min(1 / self._edge, 1e3), 4001)
        return float(np.abs(self._scaled(t)).max() / self._edge / 0.97)

    def series(self) -> Array:
        """Return the Chebyshev coefficients of p / scale."""
        from scipy.fft import dct

        count = self.degree + 1
        nodes = chebyshev_nodes(count)
        series: Array = dct(self._scaled(nodes / self._edge)) / (count * self._edge * self.scale)
        series[0::2] = 0
        return series
