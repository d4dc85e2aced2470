"""The node that applies any smooth function to a Hermitian operator, and the fit of its series."""

import cmath
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.polynomials import Transform
from blockir.ir.expressions.series import WIDEST_MARGIN, chebyshev_nodes, largest_magnitude, margin
from blockir.ir.tags import json_tag

_SMOOTH = ". It must be smooth on [{:.6g}, {:.6g}]; if the spectrum is narrower, give it as domain"
_SAMPLES = 2**16
"""The Chebyshev nodes at which a fit is made and checked: at least 3 for each degree allowed."""


@json_tag("function", since=3)
@dataclass(frozen=True)
class MatrixFunction(Transform):
    """A polynomial `p(A / unit)` of a Hermitian A, by generalized quantum signal processing.

    The polynomial may be complex and have no parity. The α is just above its largest magnitude on
    `[-1, 1]`. A polynomial of degree d takes d calls if it is even or odd, and otherwise d + 2.

    Parameters
    ----------
    operand : Expression
        The Hermitian operator A.
    series : sequence of complex
        The Chebyshev coefficients of p.
    unit : float, optional
        At least the α of the operand's circuit. If it is omitted, `compile` fills it in.

    Examples
    --------
    >>> from blockir.ir import LCU, Grid, Term
    >>> MatrixFunction(LCU(Grid.of(1), [Term(1)]), [1, 1j], unit=2).column(0)
    {0: (1+0.5j)}
    """

    series: Sequence[complex]

    def __post_init__(self) -> None:
        super().__post_init__()
        series = np.trim_zeros(np.array([values.number(c) for c in self.series], complex), "b")
        if not series.size:
            raise BlockirError("the function is zero, which has no block encoding")
        object.__setattr__(self, "series", tuple(series.tolist()))
        limits.DEGREE.check(self.calls, "use a larger eps, a shorter time or a smoother function")

    @property
    def degree(self) -> int:
        return len(self.series) - 1

    @cached_property
    def has_parity(self) -> bool:
        """Whether the polynomial is even or odd."""
        return not any(self.series[1 - self.degree % 2 :: 2])

    @property
    def calls(self) -> int:
        return self.degree if self.has_parity else self.degree + 2

    @cached_property
    def alpha(self) -> float:
        series = np.array(self.series)
        return largest_magnitude(series) / (1 - margin(series))

    def block_series(self) -> Array:
        return np.asarray(np.array(self.series) / self.alpha)

    @property
    def label(self) -> str:
        return f"function({self.calls} calls)"


@dataclass(frozen=True)
class LongEvolution(Transform):
    """exp(-iAt), at a degree for which no phase factors can be found. It can only be counted.

    Its degree comes from a bound on the tail of the series, and may be a little too high.
    """

    time: float
    eps: float
    has_parity, is_outline = False, True

    @cached_property
    def degree(self) -> int:
        """Past k = τ, the coefficients 2 J_k(τ) fall as an Airy function of (k - τ) / (τ/2)^⅓."""
        from scipy.special import airy

        z = np.linspace(0.01, 12, 1200)
        reach = float(z[(2 * airy(z)[0] / np.sqrt(z) <= 0.85 * self.eps).argmax()])
        angle = self.known_unit * abs(self.time)
        return math.ceil(angle) + math.ceil(reach * math.cbrt(angle / 2))

    @property
    def calls(self) -> int:
        return self.degree + 2

    @property
    def alpha(self) -> float:
        return (1 + self.eps) / (1 - WIDEST_MARGIN)

    def block_series(self) -> Array:
        raise limits.LimitError(f"{self.label} is past the limit on the degree")

    @property
    def label(self) -> str:
        return f"function({self.calls} calls)"


def evolution(operand: Expression, unit: float, time: float, eps: float) -> Transform:
    """Return the node for exp(-iAt), for an operand whose α is `unit`."""
    outline = LongEvolution(operand, time, eps, unit=unit)
    if outline.calls > limits.DEGREE.most:
        return outline
    series = fitted_series(lambda x: cmath.exp(-1j * x * time), (-unit, unit), eps)
    return MatrixFunction(operand, series, unit=unit)


def fitted_series(
    f: Callable[[float], complex], ends: tuple[float, float], eps: float
) -> list[complex]:
    """Return a short Chebyshev series, on the interval between the ends, within eps of f."""
    from scipy.fft import dct, idct

    low, high = ends
    samples = sampled(f, (low + high) / 2 + (high - low) / 2 * chebyshev_nodes(_SAMPLES))
    spectrum = dct(samples) / _SAMPLES
    # Without their rounding errors, the parts that vanish by symmetry save calls and rotations.
    noise = tolerances.SERIES * np.abs(samples).max()
    for part in (spectrum.real[::2], spectrum.real[1::2], spectrum.imag[::2], spectrum.imag[1::2]):
        part *= np.abs(part).max() > noise

    def fits(degree: int) -> bool:
        """The error between the nodes can be a little larger, which the factor allows for."""
        fit = idct(spectrum[: degree + 1] * _SAMPLES, n=_SAMPLES)
        return bool(np.abs(fit - samples).max() <= 0.85 * eps)

    most = limits.DEGREE.most
    if not fits(most):
        raise limits.LimitError(
            f"f: no polynomial within the limit of degree {most:,} fits it to eps = {eps:g} on "
            f"[{low:.6g}, {high:.6g}]; smooth its jumps and kinks, use a larger eps, or give a "
            "narrower domain that holds the spectrum"
        )
    series = spectrum[: bisect_left(range(most), True, key=fits) + 1]
    series[0] /= 2
    return list(map(complex, series))


def sampled(
    f: Callable[[float], complex], points: Array, name: str = "f:", advice: str = _SMOOTH
) -> Array:
    """Call a user's function at each point. `name` and `advice` surround the message of a fault."""
    if not callable(f):
        raise BlockirError(f"{name} must be a function of one number, not {brief(f)}")

    def undefined(x: float, cause: str) -> BlockirError:
        ending = advice.format(points.min(), points.max())
        return BlockirError(f"{name} has no finite value at {x:.6g}{cause}{ending}")

    result = np.empty(len(points), complex)
    with np.errstate(all="ignore"):
        for k, x in enumerate(points.tolist()):
            try:
                result[k] = f(x)
            except (ArithmeticError, ValueError, TypeError) as error:
                raise undefined(x, f" ({error})") from error
    if not np.isfinite(result).all():
        raise undefined(points[~np.isfinite(result)][0], "")
    return result
