"""For each load, the state whose inner product with a function's coefficients is fᵀu."""

import math
from functools import singledispatch

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.compliance.sources import PlacedLoad, RobinLoad, StressLoad
from blockir.experiments.multilevel import material
from blockir.experiments.multilevel.layout import Factors, Multilevel
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.nodes.elements import Refinement
from blockir.experiments.multilevel.nodes.levels import Levels, LevelState
from blockir.experiments.multilevel.value_rows import at_nodes
from blockir.frontends.operators.mesh import MeshModel
from blockir.ir.expressions.nodes import Adjoint, Expression
from blockir.ir.expressions.states import Superposition

_MOST_FACE_PIXELS = 2**16
"""The voids of a face of up to this many elements are looked up as a picture of their own."""


@singledispatch
def state_of(source: PlacedLoad, layout: Multilevel) -> Expression:
    medium, factors = layout.medium, layout.from_zero()
    scale = _spread(source, layout, factors)
    if len(source.forces) == 1:
        direction = source.forces[0] / np.abs(source.forces).max()
        factors.then(Superposition(factors.space, layout.component, tuple(direction.tolist())))
    masks = _masks(source, medium)
    if medium.has_void and source.spread_axes(medium.dim):
        face = [1 if a in source.nodes else line.elements for a, line in enumerate(layout.lines)]
        if not source.nodes:
            masks.append(material.solid_mask(medium))
        elif math.prod(face) <= _MOST_FACE_PIXELS:
            masks += _face_picture(source, medium, face)
        else:
            _without_voids_of_face(source, layout, factors)
    at_nodes(layout, factors, source.nodes, node_weights(source), scale)
    factors.on_elements(masks)
    return factors.product()


def node_weights(source: PlacedLoad) -> Array:
    """Return what `at_nodes` takes of a load. The direction of a single entry is set apart."""
    is_list = type(source) is PlacedLoad and len(source.forces) > 1
    return source.forces if is_list else np.abs(source.forces).max(keepdims=True)


def _spread(source: PlacedLoad, layout: Multilevel, factors: Factors) -> float:
    """Append a uniform state on the spread axes, and return the reciprocal of its amplitude."""
    axes = source.spread_axes(layout.medium.dim)
    return 1 / math.prod(layout.spread(factors, axis) for axis in axes)


def _masks(source: PlacedLoad, medium: Medium) -> list[MeshModel]:
    """Return the operators that keep a load to its region, and that make it vary."""
    placement = material.face_placement(medium, source.nodes)
    masks = [material.mask(source.region, placement)] if source.region else []
    if source.profile:
        rounded = source.profile.quantized
        ends = np.reshape([rounded.low, rounded.high], (2, 1, 1))
        masks.append(material.pointwise(ends, source.profile, placement))
    return masks


def _face_picture(source: PlacedLoad, medium: Medium, face: list[int]) -> list[MeshModel]:
    """Across a face the index is that of a coarse element, so the mask must not read it."""
    elements = source.within_face(medium, [np.arange(n) for n in face])
    codes = material.oracle_codes(medium.mesh, medium.placement.own_indices(elements))
    is_loaded = medium.mesh.is_solid(codes)
    placement = material.face_placement(medium, source.nodes)
    return [] if is_loaded.all() else [material.mask(is_loaded, placement)]


def _without_voids_of_face(source: PlacedLoad, layout: Multilevel, factors: Factors) -> None:
    """Set the index across the face to that of its elements, query the material, and clear it."""
    ((axis, node),) = source.nodes.items()
    layer = min(int(node[0]), layout.lines[axis].elements - 1)
    setting = LevelState(factors.space, tuple(layout.grid.wires(axis)), (), ((layer,),), ((1.0,),))
    factors.then(setting)
    factors.on_elements([material.solid_mask(layout.medium)])
    factors.then(Adjoint(setting))


@state_of.register
def _affine_on_face(source: RobinLoad, layout: Multilevel) -> Expression:
    """Write the function on one element that covers the face, and refine that element."""
    medium, (first, *slopes) = layout.medium, source.forces
    factors, axes = layout.from_zero(), source.spread_axes(medium.dim)
    sloped = [axis for axis in axes if slopes[axis].any()]
    scale = 1 / math.prod(layout.spread(factors, axis) for axis in axes if axis not in sloped)
    coefficients = np.zeros((1 << len(sloped), 1 << len(layout.component)))
    coefficients[0, : len(first)] = first
    for k, axis in enumerate(sloped):
        length = float(1 << layout.lines[axis].width)
        coefficients[0, : len(first)] += slopes[axis] * length / 2
        coefficients[1 << k, : len(first)] = slopes[axis] * length / math.sqrt(12)
        scale *= math.sqrt(length)
    size = np.abs(coefficients).max(keepdims=True)
    register = (*layout.component, *(layout.corners[axis] for axis in sloped))
    factors.then(
        Superposition(factors.space, register, tuple((coefficients / size).ravel().tolist()))
    )
    for axis in sloped:
        index = tuple(layout.grid.wires(axis))
        factors.then(Superposition(factors.space, index, (1.0,)))
        for qubit in reversed(index):
            factors.then(Refinement(factors.space, qubit, layout.corners[axis], None))
    at_nodes(layout, factors, source.nodes, size, scale)
    factors.on_elements(material.without_padding(medium, set(range(medium.dim)) - set(sloped)))
    return factors.product()


@state_of.register
def _stress(source: StressLoad, layout: Multilevel) -> Expression:
    """The stress meets the mean of the gradient on each element, and each level counts alike."""
    medium, factors = layout.medium, layout.from_zero()
    scale, register = _spread(source, layout, factors), layout.component + layout.direction
    first = np.eye(source.forces.shape[1])[0]
    matrices = np.array(
        [material.padded(np.outer(each, first), 0, medium) for each in source.forces]
    )
    if np.ptp(source.forces, axis=0).any():
        factors.then(Superposition(factors.space, register, (scale,)))
        phases = medium.mesh.microstructure
        factors.on_elements([material.pointwise(matrices, phases, medium.placement)])
    else:
        amplitudes = scale * matrices[0, :, 0]
        factors.then(Superposition(factors.space, register, tuple(amplitudes.tolist())))
    factors.then(Levels(factors.space, layout.levels))
    factors.release((*layout.middle.zeros, *layout.own))
    factors.on_elements(_masks(source, medium))
    return factors.product()
