"""A polynomial that fits a function on part of [-1, 1], and stays small on the rest.

The function is continued by its values at the ends of that part, and cut to a Chebyshev series. The
least correction that then fits it inside is found by damped least squares.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from blockir.base import limits, progress
from blockir.base.arrays import Array, real_if_possible
from blockir.ir.expressions.series import chebyshev_nodes, largest_magnitude

Linear = Callable[[Array], Array]
_PEAK = 1.25
"""The degree rises until the polynomial is at most so many times as large as the function."""
_SAMPLED_SHARE = 0.85
"""The share of eps that the error may reach on the samples. It may be larger between them."""
_DAMPING = 0.01
_MOST_STEPS = 120
_NODES_PER_DEGREE, _CHECKS_PER_DEGREE = 4, 16
_TASK = "polynomial fit"


def bounded_series(
    f: Callable[[Array], Array], ends: tuple[float, float], eps: float, least_degree: int
) -> Array | None:
    """Return a series within eps of f between the `ends`, or None if the degree is past the limit.

    `least_degree` is enough for f between the ends alone.
    """
    checks = np.mean(ends) + np.ptp(ends) / 2 * np.cos(np.linspace(0, np.pi, 8 * least_degree + 64))
    checks = checks.clip(*ends)
    wanted = f(checks)
    size = float(np.abs(wanted).max())
    most = limits.DEGREE.most - 2
    fits: list[tuple[float, int, Array]] = []  # The peak, the degree and the series of each.

    def is_enough(degree: int) -> bool:
        progress.report(_TASK, degree / (most + 1))
        series = _least_squares(f, ends, degree, _DAMPING * eps / max(size, eps))
        if np.abs(chebyshev.chebval(checks, series) - wanted).max() > _SAMPLED_SHARE * eps:
            return False
        if _error_inside(f, ends, series) > _SAMPLED_SHARE * eps:
            return False
        fits.append((max(largest_magnitude(series), _PEAK * size), degree, series))
        return fits[-1][0] <= _PEAK * size

    low, high = 0, max(least_degree, 1)
    while not (is_found := is_enough(high)) and high < most:
        low, high = high, min(2 * high, most)
    while is_found and high - low > max(high // 10, 1):
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    progress.report(_TASK, 1.0)
    return min(fits, key=lambda fit: fit[:2])[2] if fits else None


def _error_inside(f: Callable[[Array], Array], ends: tuple[float, float], series: Array) -> float:
    from scipy.fft import dct

    x = chebyshev_nodes(_CHECKS_PER_DEGREE * len(series))
    inside = (x >= ends[0]) & (x <= ends[1])
    found = (dct(series, 3, len(x)) + series[0]) / 2
    return float(np.abs(found[inside] - f(x[inside])).max(initial=0))


def _least_squares(
    f: Callable[[Array], Array], ends: tuple[float, float], degree: int, damping: float
) -> Array:
    from scipy.fft import dct, idct, next_fast_len

    x = chebyshev_nodes(next_fast_len(_NODES_PER_DEGREE * (degree + 1)))
    inside = (x >= ends[0]) & (x <= ends[1])
    # With these weights, the Chebyshev polynomials are orthonormal on the nodes.
    weights = np.sqrt(np.append(1, np.full(degree, 2)) / len(x))
    at_ends = np.cos(np.outer(np.arccos(ends), np.arange(degree + 1))) * weights

    def evaluate(series: Array) -> Array:
        return np.append(idct(series, n=len(x), norm="ortho")[inside], at_ends @ series)

    def transposed(samples: Array) -> Array:
        padded = np.zeros(len(x), samples.dtype)
        padded[inside] = samples[:-2]
        return np.asarray(dct(padded, norm="ortho")[: degree + 1] + samples[-2:] @ at_ends)

    wanted = real_if_possible(f(np.append(x[inside], ends)))
    continued = np.where(x < ends[0], wanted[-2], wanted[-1])
    continued[inside] = wanted[:-2]
    series = dct(continued, norm="ortho")[: degree + 1]
    correction = _damped(evaluate, transposed, wanted - evaluate(series), damping)
    return np.asarray((series + correction) * weights)


def _damped(matrix: Linear, transposed: Linear, wanted: Array, damping: float) -> Array:
    """Minimize |A x - wanted|² + |damping × x|² by Golub-Kahan bidiagonalization.

    Few singular values of A are neither 0 nor 1, so few steps are needed. SciPy's LSQR does not
    keep its vectors orthogonal, and would need thousands.
    """
    size, v = np.linalg.norm(wanted), transposed(wanted)
    if not size:
        return v
    left, right = (np.zeros((_MOST_STEPS + 1, len(each)), wanted.dtype) for each in (wanted, v))
    small = np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
    left[0], steps = wanted / size, 0
    while steps < min(_MOST_STEPS, len(v), len(wanted)):
        small[steps, steps], right[steps] = _normal(transposed(left[steps]), right[:steps])
        steps += 1
        small[steps, steps - 1], left[steps] = _normal(matrix(right[steps - 1]), left[:steps])
        if small[steps - 1 : steps + 1, steps - 1].min() < 1e-15:
            break
    system = np.vstack([small[: steps + 1, :steps], damping * np.eye(steps)])
    return np.asarray(size * np.linalg.pinv(system, 1e-15)[:, 0] @ right[:steps])


def _normal(vector: Array, basis: Array) -> tuple[float, Array]:
    """Return the length and the direction of the part that is orthogonal to the rows of a basis."""
    for _ in range(2):
        vector = vector - (basis @ vector.conj()).conj() @ basis
    length = float(np.linalg.norm(vector))
    return length, vector / (length or 1)
