"""Operators that act on each element by itself: the root of the material, and masks.

These build the circuit, so they take their geometry from the oracles, and not from `Medium.codes`.
"""

import warnings
from collections.abc import Collection, Sequence

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array, integers
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.microstructure.picture import Picture
from blockir.frontends.microstructure.shapes import Microstructure
from blockir.frontends.operators.mesh import MeshModel, Piece
from blockir.frontends.operators.placement import Placement
from blockir.ir.oracles.pictures import Table


def material_roots(medium: Medium, before: Array | None = None) -> list[tuple[float, MeshModel]]:
    """Return weights w_k and operators M_k with C = Σ w_k M_k².

    A ramp is linear in the binary digits of its level, though its root is not. So it is a weighted
    sum of two-phase materials, one for each digit, whose roots are stacked.

    `before` has a matrix for each phase, which acts on the gradient before the root does.
    """
    roots = np.array([_root(tensor, medium) for tensor in medium.tensors])
    if before is not None:
        roots = roots @ np.array([padded(matrix, matrix[0, 0], medium) for matrix in before])
    return weighted_roots(roots, medium)


def weighted_roots(roots: Array, medium: Medium) -> list[tuple[float, MeshModel]]:
    """Return what `material_roots` does, given the root of each phase or each end of a ramp."""
    if not medium.mesh.ramp or len(roots) == 1:
        return [(1.0, pointwise(roots, medium.mesh.microstructure, medium.placement))]
    return [
        (weight, pointwise(roots, digit, medium.placement))
        for weight, digit in _ramp_digits(medium)
        if roots[np.unique(digit)].any()
    ]


def solid_mask(medium: Medium) -> MeshModel:
    """Return the operator that is 0 on void elements, and 1 on all others."""
    if medium.mesh.ramp:
        return mask(medium.mesh.is_solid(_ramp_levels(medium)), medium.placement)
    is_solid = medium.mesh.solid_phases.astype(float)[:, None, None]
    return pointwise(is_solid, medium.mesh.microstructure, medium.placement)


def mask(region: Microstructure | Array, placement: Placement) -> MeshModel:
    """Return the operator that is 1 on the elements of a shape or an array, and 0 on all others."""
    return pointwise(np.array([[[0.0]], [[1.0]]]), region, placement)


def face_placement(medium: Medium, across: Collection[int]) -> Placement:
    """Return the elements for a mask that ignores some axes, and so is 1 on their padding too."""
    sizes = (1 << x.width if a in across else x.elements for a, x in enumerate(medium.lines))
    return Placement.of(tuple(sizes), medium.placement.ends, True)


def without_padding(medium: Medium, across: Collection[int]) -> list[MeshModel]:
    """Return the mask that removes the padding of the other axes, if they have any."""
    placement = face_placement(medium, across)
    is_padded = any(size.bit_count() > 1 for size in placement.nodes)
    return [pointwise(np.ones((1, 1, 1)), None, placement)] if is_padded else []


def pointwise(
    matrices: Array, phases: Microstructure | Array | None, placement: Placement
) -> MeshModel:
    """Return the operator that applies, on each element, the matrix of its phase."""
    dim = len(placement.nodes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A user's picture has given its warnings already.
        if isinstance(phases, np.ndarray):
            matrices = matrices[np.unique(phases).astype(int)]
            phases = Picture(phases, resample=True) if len(matrices) > 1 else None
        # An element matrix on the lowest corner alone acts on the element's own index.
        first_corner = np.diag([1.0] + [0.0] * (2**dim - 1))
        piece = Piece(np.array([np.kron(first_corner, m) for m in matrices]), tuple(range(dim)))
        return MeshModel([piece], phases, placement)


def oracle_codes(mesh: MeshModel, elements: Sequence[Array]) -> Array:
    """Return what `mesh.phases_at` does, but as the circuit's oracles compute it."""
    codes = np.zeros([len(index) for index in elements[::-1]], dtype=np.int32)
    layers = max(2**20 * len(codes) // codes.size, 1)  # Slabs bound the memory of the oracles.
    for first in range(0, len(codes), layers):
        slab = slice(first, first + layers)
        index = np.meshgrid(elements[-1][slab], *elements[-2::-1], indexing="ij", copy=False)[::-1]
        for j, plane in enumerate(mesh.planes):
            codes[slab] += plane.holds(index, mesh.element_grid).astype(np.int32) << j
    return codes


def _ramp_levels(medium: Medium) -> Array:
    """Return the level of each entry of a graded picture's look-up table."""
    grid = medium.mesh.element_grid
    leaves = (leaf for plane in medium.mesh.planes for leaf in plane.leaves())
    table = next((leaf for leaf in leaves if isinstance(leaf, Table)), None)
    starts = [table.starts(a, grid) if table else [0] for a in range(grid.dim)]
    elements = [integers(at, axis.width) for at, axis in zip(starts, grid.axes, strict=True)]
    return oracle_codes(medium.mesh, elements)


def _ramp_digits(medium: Medium) -> list[tuple[float, Array]]:
    """Return pictures of 0 and 1 with weights that sum to 1, whose weighted sum is level / top.

    The top digit takes whatever weight the lower ones leave, since `top` need not be 2^n - 1.
    """
    level, top = _ramp_levels(medium), medium.mesh.ramp or 1
    lower = top.bit_length() - 1
    top_weight, is_high = top - (1 << lower) + 1, level >> lower
    rest = level - top_weight * is_high
    return [*((2**j / top, (rest >> j) & 1) for j in range(lower)), (top_weight / top, is_high)]


def _root(tensor: Array, medium: Medium) -> Array:
    """Return C^½, padded to whole registers."""
    eigenvalues, vectors = np.linalg.eigh(tensor)
    # The root would blow a rounding error of 1e-16 up to 1e-8.
    roots = np.sqrt(np.where(eigenvalues > tolerances.NULL * eigenvalues[-1], eigenvalues, 0))
    return padded(vectors * roots @ vectors.T, roots[-1], medium)


def padded(matrix: Array, filler: float, medium: Medium) -> Array:
    """No state reaches the padding. The `filler` keeps an isotropic conductor's matrix scalar."""
    directions, components = (1 << (n - 1).bit_length() for n in (medium.dim, medium.components))
    rows = (np.arange(medium.dim)[:, None] * components + np.arange(medium.components)).ravel()
    result = np.eye(directions * components) * (filler if medium.components == 1 else 0)
    result[np.ix_(rows, rows)] = matrix
    return result
