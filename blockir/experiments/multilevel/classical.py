"""The classical solver: conjugate gradients, preconditioned with the circuit's multilevel basis.

It works from the element matrices, and shares no code with the circuit. Its coefficients are also
those of the Lanczos process on FᵀKF, so a solve gives the spectrum that sets the number of calls.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blockir.base import progress, tolerances
from blockir.base.arrays import Array
from blockir.experiments.multilevel.lattice import Lattice

MOST_ITERATIONS = 100_000
"""The iterations grow as the root of the contrast. Streaks with a contrast of 10⁶ take 45,000."""
_TASK = "classical solve"


class Lanczos(NamedTuple):
    """FᵀKF as a tridiagonal matrix, in an orthonormal basis that starts with Fᵀf."""

    diagonal: Array
    off_diagonal: Array
    """Its last entry leads to the first step that was not taken."""
    weight: float
    """The squared norm of Fᵀf."""
    remainders: Array
    """The part of fᵀu that is still missing after 0, 1, 2, ... steps."""

    @property
    def least_eigenvalue(self) -> float:
        from scipy.linalg import eigvalsh_tridiagonal

        inner = self.off_diagonal[:-1]
        return float(eigvalsh_tridiagonal(self.diagonal, inner, "i", (0, 0))[0])

    def scaled(self, factor: float) -> "Lanczos":
        """Return the process for a load whose work is so many times as large."""
        return self._replace(weight=factor * self.weight, remainders=factor * self.remainders)


class Solution(NamedTuple):
    """The result of a solve, in the units of its lattice."""

    field: Array
    work: float
    """fᵀu."""
    lanczos: Lanczos
    is_balanced: bool
    """False if part of the forces acts on a motion that costs no energy."""


def solve(
    lattice: Lattice,
    forces: Array,
    energy: float | None = None,
    *,
    added: Callable[[Array], Array] | None = None,
    tolerance: float = tolerances.SYMBOL,
) -> Solution:
    """Solve K u = f, where `added` may apply a further term of K. `forces` is overwritten.

    The iteration ends when the estimated error of fᵀu is `tolerance` times the quantity sought.
    That is fᵀu itself or, if `energy` is given, that energy minus fᵀu.
    """
    residual, field = forces, np.zeros(lattice.shape)
    direction = lattice.precondition(residual)
    squares, steps = [float(np.vdot(residual, direction))], list[float]()
    # `length` is the squared norm of the direction's coefficients in the multilevel basis.
    work, length, least_eigenvalue, is_balanced = 0.0, squares[0], lattice.softest, True
    missing = 0.0
    while squares[-1] > (goal := _goal(work, energy, least_eigenvalue, squares[0], tolerance)):
        if len(steps) == MOST_ITERATIONS:
            # Either estimate of the error can be too low, so take the larger.
            gains = np.multiply(steps, squares[:-1])
            missing = max(squares[-1] / least_eigenvalue, float(gains[len(steps) // 2 :].sum()))
            warnings.warn(
                f"the classical solve has not converged in {len(steps):,} iterations. Its value is "
                "only a bound, and a cost that is based on it may be too low; use a lower "
                "contrast, or 0 for a void",
                stacklevel=1,
            )
            break
        progress.report(
            _TASK, max(math.log(squares[0] / squares[-1]) / math.log(squares[0] / goal), 0)
        )
        image = lattice.forces(direction)
        if added:
            image += added(direction)
        curvature = float(np.vdot(direction, image))
        if curvature <= tolerances.COEFFICIENT * length:
            is_balanced = False
            break
        least_eigenvalue = min(least_eigenvalue, curvature / length)
        steps.append(squares[-1] / curvature)
        work += steps[-1] * squares[-1]
        field += steps[-1] * direction
        image *= steps[-1]
        residual -= image
        image = lattice.precondition(residual)
        squares.append(max(float(np.vdot(residual, image)), 0.0))
        ratio = squares[-1] / squares[-2]
        direction *= ratio
        direction += image
        length = squares[-1] + ratio**2 * length
    progress.report(_TASK, 1.0)
    lanczos = _lanczos(np.array(steps), np.array(squares), missing)
    if work * lattice.softest * tolerances.TIE > squares[0]:
        # Rounding can give a rigid motion just enough stiffness for the iteration to end.
        is_balanced &= lanczos.least_eigenvalue > tolerances.COEFFICIENT
    return Solution(field, work, lanczos, is_balanced)


def _goal(
    work: float,
    energy: float | None,
    least_eigenvalue: float,
    first_square: float,
    tolerance: float,
) -> float:
    """Return the squared residual at which to stop. Divided by an eigenvalue, it is an energy."""
    sought = (
        work if energy is None else max(energy - work, tolerances.TIE * least_eigenvalue * energy)
    )
    rounding = tolerances.GATE_ENTRY**2 * max(first_square, energy or 0)
    return max(tolerance * least_eigenvalue * sought, rounding)


def _lanczos(steps: Array, squares: Array, missing: float) -> Lanczos:
    """Build the Lanczos matrix from the step lengths and the squared residuals of a solve."""
    ratios = squares[1:] / squares[:-1]
    diagonal = 1 / steps
    diagonal[1:] += (ratios / steps)[:-1]
    remainders = np.append(steps * squares[:-1], missing)[::-1].cumsum()[::-1]
    return Lanczos(diagonal, np.sqrt(ratios) / steps, float(squares[0]), remainders)
