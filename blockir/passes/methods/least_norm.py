"""The least largest norm in an affine family of matrices: a small semidefinite program.

For Hermitian M, ‖M‖ ≤ ρ says that ρI - M and ρI + M are positive semidefinite. We solve it by the
primal-dual method of Helmberg, Rendl, Vanderbei and Wolkowicz, "An Interior-Point Method for
Semidefinite Programming". With k weights and b matrices of n rows, each of its 10 to 20 steps takes
about k b n² (k + n) operations.
"""

import numpy as np

from blockir.ir import tolerances
from blockir.ir.arrays import Array, dagger

MOST_STEPS = 60


def least_norm(start: Array, directions: Array, hermitian: bool) -> Array:
    """The real weights y for which the largest norm in the stack start + Σ y_k directions[k] is
    least. The directions must be linearly independent."""
    constant, slopes = _one_sided(start, hermitian), _one_sided(directions, hermitian)
    identity = np.broadcast_to(np.eye(constant.shape[-1]), constant.shape)
    # The unknowns are (ρ, y). They keep the slack ρI - M(y) positive definite.
    basis = np.concatenate([identity[None], -slopes])
    unknowns = np.zeros(len(basis))
    unknowns[0] = 2 * np.linalg.eigvalsh(constant).max()
    dual = identity / identity.sum()
    for _ in range(MOST_STEPS):
        slack = np.tensordot(unknowns, basis, 1) - constant
        gap = np.vdot(slack, dual).real  # ρ is within this of the least.
        if gap <= tolerances.SAME_COST / 1000 * unknowns[0]:
            break
        try:
            step, dual_step = _step(basis, slack, dual)
        except np.linalg.LinAlgError:
            break  # Rounding has put a matrix on the boundary: we are as near as doubles get.
        unknowns, dual = unknowns + step, dual + dual_step
    return unknowns[1:]


def _step(basis: Array, slack: Array, dual: Array) -> tuple[Array, Array]:
    """Changes of the unknowns and of the dual, by Mehrotra's predictor and corrector.

    At the optimum, slack x dual = 0. A first Newton step aims there. How far it gets says what
    multiple of I the second can aim for, and the second also undoes the first's quadratic error.
    """
    conjugate = basis.reshape(len(basis), -1).conj()
    inverse = np.linalg.inv(slack)
    curvature = (conjugate @ (inverse @ basis @ dual).reshape(len(basis), -1).T).real

    def newton(product: Array) -> tuple[Array, Array, Array]:
        pull = (conjugate @ (inverse @ product).ravel()).real
        pull[0] -= 1  # The objective is ρ, the first unknown.
        step = np.linalg.solve(curvature, pull)
        slack_step = np.tensordot(step, basis, 1)
        dual_step = inverse @ (product - slack_step @ dual) - dual
        dual_step = (dual_step + dagger(dual_step)) / 2
        length = _safe_length(slack, slack_step)
        return length * step, length * slack_step, _safe_length(dual, dual_step) * dual_step

    _, slack_step, dual_step = newton(np.zeros_like(slack))
    gap, gap_left = np.vdot(slack, dual).real, np.vdot(slack + slack_step, dual + dual_step).real
    count, rows, _ = slack.shape
    target = (gap_left / gap) ** 2 * gap / (count * rows)
    step, _, dual_step = newton(target * np.eye(rows) - slack_step @ dual_step)
    return step, dual_step


def _one_sided(matrices: Array, hermitian: bool) -> Array:
    """A Hermitian stack whose largest eigenvalue is the largest norm among these matrices."""
    if hermitian:
        return np.concatenate([matrices, -matrices], axis=-3)
    zero = np.zeros_like(matrices)
    return np.block([[zero, matrices], [dagger(matrices), zero]])


def _safe_length(positive: Array, step: Array) -> float:
    """The share of the step, at most all of it, that keeps the matrices positive definite."""
    whiten = np.linalg.inv(np.linalg.cholesky(positive))
    steepest_fall = -float(np.linalg.eigvalsh(whiten @ step @ dagger(whiten)).min())
    return 0.95 / max(steepest_fall, 0.95)
