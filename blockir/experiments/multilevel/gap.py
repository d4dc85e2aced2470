"""A proved bound on the least nonzero singular value of the multilevel gradient."""

from functools import cache
from itertools import product

import numpy as np

from blockir.experiments.multilevel.medium import Medium


def singular_value_bound(medium: Medium) -> float:
    """Return a bound for a periodic medium of powers of two, with no void or support; else 0."""
    is_regular = all(line.is_periodic and line.is_power_of_two for line in medium.lines)
    if medium.supports or not is_regular:
        return 0.0
    return float(np.sqrt(two_level_constant(medium.dim) * medium.least_stiffness))


@cache
def two_level_constant(dim: int, samples: int = 8) -> float:
    """The least vᵀKv / vᵀv over the v that are K-orthogonal to the next coarser grid, for C = 1.

    Any field is a sum of such v, one from each level, whose energies add up. So this also bounds
    the nonzero eigenvalues of A Aᵀ, whatever the number of levels. It is found from the symbol: a
    coarse wave θ mixes the 2^dim fine waves θ/2 + {0, π}^dim, and v is a combination of those.
    """
    lows = np.array(list(product(np.linspace(0, np.pi / 2, samples + 1), repeat=dim)))
    waves = lows[:, None, :] + np.pi * np.array(list(product((0, 1), repeat=dim)))
    second_difference, mass = 2 - 2 * np.cos(waves), (2 + np.cos(waves)) / 3
    stiffness = (second_difference / mass).sum(axis=2) * mass.prod(axis=2)
    interpolation = (np.cos(waves / 2) ** 2).prod(axis=2)
    # The other right singular vectors of the row (K p)ᵀ span all that is K-orthogonal to p.
    normals = stiffness * interpolation
    normals[0, 0] = 1  # At θ = 0 the coarse wave is a constant, which has no gradient.
    basis = np.linalg.svd(normals[:, None, :])[2][:, 1:]
    return float(np.linalg.eigvalsh(basis * stiffness[:, None, :] @ basis.transpose(0, 2, 1)).min())
