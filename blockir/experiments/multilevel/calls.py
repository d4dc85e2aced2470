"""The number of calls that the filter needs.

After L calls, a direction in which the gradient has the singular value σα still counts with a
weight that `Residual` defines. Whatever remains of these directions is the filter's excess. It is
never negative, so a wrong gap costs accuracy, but the result is still a bound.
"""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from blockir.base import limits, tolerances, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.multilevel.classical import Lanczos
from blockir.experiments.multilevel.gap import singular_value_bound
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.lines import level_count
from blockir.experiments.multilevel.medium import Medium

GIVEN_KAPPA = "the given kappa"
PROVED = "the symbol of two levels, and the softest phase"
SPECTRUM = "the load's spectrum"
COARSE_SPECTRUM = "the load's spectrum on a coarser mesh"
GAP_SOURCES = (GIVEN_KAPPA, PROVED, SPECTRUM, COARSE_SPECTRUM, "the assembled matrix")
"""The ways to find the gap. Only files of release 1.1 state "the assembled matrix"."""
UNCERTAIN = (GIVEN_KAPPA, COARSE_SPECTRUM)
"""The sources that do not guarantee eps, so that the result is only a bound."""
THIN_FEATURE = "a layer, a gap, a support or a region is too thin for that mesh"

_WIDEST_GAP = 0.9
_SAFETY = 0.99
"""The share of the allowed excess that a filter may use."""
_COARSE_MARGIN = 0.75
_MOST_GROWTH = 1.05
"""Two coarser meshes disagree if the finer one asks for more than this multiple of the calls."""
_MOST_IRREGULAR_GROWTH = 1.25
"""The same if a side is no power of two, so that the levels fit the two meshes differently."""
_FIRST_STEPS = 2048
"""The Lanczos steps that are tried first. Their eigenvectors take a fraction of a second."""
_MOST_CALLS = 2**40
"""A filter of more calls stands for one that never reaches eps."""
_ADVICE = "use a larger eps, a lower contrast, or 0 for a void"
_ROBIN_ADVICE = ". A very large or small h counts as a contrast; use a support for a large one"
_condition = values.bounded(values.real, lambda kappa: 1 <= kappa < 1e200, "at least 1")


class Filter(NamedTuple):
    """The parameters of a `Residual`, and where they came from."""

    gap: float
    calls: int
    source: str

    @property
    def fits(self) -> bool:
        return self.calls <= limits.DEGREE.most


class Gap(NamedTuple):
    """A lower bound on the least nonzero singular value of the gradient, over its α."""

    value: float
    source: str

    def filter(self, allowed_share: float) -> Filter:
        """Return the filter that leaves at most this share of every direction."""
        gap = min(self.value, _WIDEST_GAP)
        calls = math.ceil(math.acosh((_SAFETY * min(allowed_share, 1)) ** -0.5) / math.atanh(gap))
        return Filter(gap, calls | 1, self.source)


def known_gap(medium: Medium, alpha: float, kappa: object, calibrate: object) -> Gap | None:
    """Return the gap that is given or proved, or None if the load's spectrum is to be used."""
    wants_spectrum = values.named("calibrate", values.flag, calibrate)
    if kappa is not None:
        if wants_spectrum:
            raise BlockirError("kappa and calibrate both set the number of calls; give only one")
        return Gap(1 / values.named("kappa", _condition, kappa), GIVEN_KAPPA)
    return None if wants_spectrum else _proved_gap(medium, alpha)


def _proved_gap(medium: Medium, alpha: float) -> Gap | None:
    bound = singular_value_bound(medium)
    return Gap(bound / alpha, PROVED) if bound else None


def choose_filter(
    lattice: Lattice,
    alpha: float,
    gap: Gap | None,
    for_gap: Callable[[Gap], Filter],
    for_spectrum: Callable[[Lattice], Filter | None],
    is_thin: Callable[[], bool],
) -> Filter:
    """Return the filter of a known gap, or else that of the load's spectrum.

    The spectrum replaces a proved bound that is past the limit on the degree. In turn, a proved
    bound replaces the spectrum of a coarser mesh that cannot be trusted. `for_spectrum` gives None
    if the problem has no solution on a second coarser mesh, and `is_thin` says whether the lattice
    fails to resolve the geometry.
    """
    plan = for_gap(gap) if gap else None
    if plan is None or (plan.source == PROVED and not plan.fits):
        plan = for_spectrum(lattice)
    assert plan is not None
    if plan.source == COARSE_SPECTRUM and plan.fits:
        doubt = THIN_FEATURE if is_thin() else _disagreement(lattice, plan, for_spectrum)
        proved = _proved_gap(lattice.medium, alpha) if doubt else None
        if proved and (safe := for_gap(proved)).fits:
            return safe
        if doubt:
            warn_of_coarser_mesh(lattice, doubt)
    advice = _ADVICE + _ROBIN_ADVICE if lattice.medium.robin else _ADVICE
    if plan.calls > _MOST_CALLS and plan.source in (SPECTRUM, COARSE_SPECTRUM):
        raise limits.LimitError(
            f"{limits.DEGREE.what}: no filter within the limit of {limits.DEGREE.most:,} reaches "
            f"eps; {advice}"
        )
    limits.DEGREE.check(plan.calls, advice)
    return plan


def filter_of_part(
    lattice: Lattice,
    alpha: float,
    gap: Gap | None,
    for_gap: Callable[[Gap], Filter],
    calibrate: Callable[[Lattice], Filter],
    is_thin: bool,
) -> Filter:
    """Choose the filter of a part whose runs also rest on the lattice, even if its calls do not."""

    def for_spectrum(mesh: Lattice) -> Filter | None:
        try:
            return calibrate(mesh)
        except BlockirError:
            if mesh is lattice:
                raise
            return None

    plan = choose_filter(lattice, alpha, gap, for_gap, for_spectrum, lambda: is_thin)
    if is_thin and plan.source != COARSE_SPECTRUM:
        warn_of_coarser_mesh(lattice, THIN_FEATURE)
    return plan


def _disagreement(
    lattice: Lattice, plan: Filter, for_spectrum: Callable[[Lattice], Filter | None]
) -> str | None:
    """Describe how the calls still grow from a second coarser mesh to the first, if they do."""
    second = for_spectrum(lattice.coarser)
    if second is None:
        return "the problem has no solution on a mesh of half that size"
    is_regular = all(line.is_power_of_two for line in lattice.medium.lines)
    growth = _MOST_GROWTH if is_regular else _MOST_IRREGULAR_GROWTH
    if plan.calls > growth * second.calls + 2:  # The calls are odd, so 2 is one step.
        return (
            f"it needs {plan.calls:,} calls where a mesh of half that size needs {second.calls:,}"
        )
    return None


def warn_of_coarser_mesh(lattice: Lattice, doubt: str) -> None:
    most = lattice.medium.classical_limit.most
    warnings.warn(
        f"the cost may be far too low: it is estimated on a coarser mesh of "
        f"{' x '.join(map(str, lattice.counts))} elements, and {doubt}. Compare it with the cost "
        f"on a grid of at most {most:,} unknowns, which is solved in full",
        stacklevel=1,
    )


def calibrated(lattice: Lattice, solves: Sequence[Lanczos], alpha: float, allowed: float) -> Filter:
    """Return a shortest filter whose excess, summed over some solves, is at most `allowed`.

    `alpha` is the gradient's, and `allowed` is in the units of the Lanczos weight over its matrix.
    N Lanczos steps are a Gauss rule, which gives the excess of up to 2N calls exactly. So a long
    solve is cut to about as many steps as the calls need, which bounds the time and the memory.
    """
    longest = max((len(each.diagonal) for each in solves), default=0)
    steps, most = _FIRST_STEPS, min(longest, limits.DEGREE.most // 2 + 1)
    while True:
        steps = min(steps, most)
        plan = _shortest(lattice, solves, steps, alpha, allowed)
        if steps == most or plan.calls <= 2 * steps:
            return plan
        steps = min(2 * steps, plan.calls // 2 + 1)


def _ritz(lanczos: Lanczos, steps: int) -> Array:
    """Return rows with the Ritz values, the work of each, its residual, and the number of steps."""
    from scipy.linalg import eigh_tridiagonal

    inner = lanczos.off_diagonal[: steps - 1]
    eigenvalues, vectors = eigh_tridiagonal(lanczos.diagonal[:steps], inner)
    eigenvalues = np.maximum(eigenvalues, tolerances.COEFFICIENT * eigenvalues[-1])
    work = lanczos.weight * vectors[0] ** 2 / eigenvalues
    residuals = np.abs(lanczos.off_diagonal[steps - 1] * vectors[-1])
    return np.array([eigenvalues, work, residuals, np.full(steps, steps)])


def _shortest(
    lattice: Lattice, solves: Sequence[Lanczos], steps: int, alpha: float, allowed: float
) -> Filter:
    """Return a shortest filter for the first steps of solves. What they miss is excess in full."""
    source = COARSE_SPECTRUM if lattice.is_coarse else SPECTRUM
    if not steps:
        return Filter(_WIDEST_GAP, 1, source)
    cut = [(each, min(steps, len(each.diagonal))) for each in solves]
    room = _SAFETY * allowed - sum(each.remainders[taken] for each, taken in cut)
    if room <= 0:
        return Filter(0.0, _MOST_CALLS + 1, source)
    eigenvalues, work, residuals, taken = np.hstack([_ritz(*each) for each in cut])
    shares, squares = work / room, eigenvalues * lattice.eigenvalue_unit / alpha**2
    residuals, exact_calls = residuals * squares / eigenvalues, 2 * taken
    if lattice.is_coarse:
        squares, residuals, exact_calls = squares * _coarse_margin(lattice), np.ones(len(work)), 0
    # A filter is described by L atanh(gap). A fixed list of these keeps rounding out of the gates.
    depths = np.arange(1, 16 * math.acosh(math.sqrt(max(shares.sum(), 1))) + 16) / 16

    def best(calls: int) -> tuple[float, float]:
        """Return the least excess of so many calls, where 1 is allowed, and its gap."""
        gaps = np.minimum(np.tanh(depths / calls), _WIDEST_GAP)
        doubts = np.where(calls <= exact_calls, 0, residuals)
        excess = _failure(squares, doubts, gaps[:, None], calls) @ shares
        return float(excess.min()), float(f"{gaps[excess.round(9).argmin()]:.6g}")

    most = 1
    while best(most)[0] > 1 and most < _MOST_CALLS:
        most = 2 * most + 1
    choices = range(most // 2 | 1, most + 1, 2)
    calls = choices[bisect_left(choices, True, hi=len(choices) - 1, key=lambda n: best(n)[0] <= 1)]
    return Filter(best(calls)[1], calls, source)


def _coarse_margin(lattice: Lattice) -> float:
    """Return the factor by which the medium's eigenvalues may lie below those of a coarser mesh.

    They hardly change if the sides are powers of two. Otherwise they fall about as 1/levels, and
    somewhat faster beside a Dirichlet end.
    """
    lines = lattice.medium.lines
    if all(line.is_power_of_two for line in lines):
        return _COARSE_MARGIN
    has_wall = any(line.ends.has_fixed for line in lines)
    return (_COARSE_MARGIN if has_wall else 1) * level_count(lattice.lines) / level_count(lines)


def _failure(squares: Array, doubts: Array, gaps: Array, calls: int) -> Array:
    """Return the most weight with which each σ² still counts, if it is known to within `doubts`.

    Above the gap the weight oscillates. By Markov's inequality, T_L changes by at most L² times its
    argument, so a well-known σ² can use a zero of T_L, while any other gets the envelope.
    """
    excess = (gaps**2 - np.minimum(squares, 1)) / (1 - gaps**2)  # T_L is taken at √(1 + excess).
    root = np.sqrt(np.abs(excess))
    inside = np.abs(np.cos(calls * np.arcsin(np.minimum(root, 1))))
    inside = np.minimum(inside + doubts * float(calls) ** 2 / (1 - gaps**2), 1)
    chebyshev = np.where(excess > 0, np.cosh(calls * np.arcsinh(root * (excess > 0))), inside)
    return np.asarray((chebyshev / np.cosh(calls * np.arctanh(gaps))) ** 2)
