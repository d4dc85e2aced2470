"""Place a user's loads on a mesh, and refuse those that cannot act there."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import singledispatch

import numpy as np

from blockir.base import limits, values
from blockir.base.arrays import Array, integers
from blockir.base.errors import BlockirError
from blockir.experiments.compliance.profiles import profile_of
from blockir.experiments.compliance.sources import PlacedLoad, StressLoad
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.value_rows import face_nodes
from blockir.frontends import places
from blockir.frontends.loads import (
    BodyLoad,
    FaceLoad,
    Load,
    NodalLoad,
    PointLoad,
    StrainLoad,
    Varying,
    values_of,
)
from blockir.frontends.microstructure.field import Field
from blockir.frontends.microstructure.shapes import Box, Microstructure, ShapeView
from blockir.frontends.operators.ends import EndKind
from blockir.frontends.operators.materials import ByLabel
from blockir.frontends.operators.quadrature import VOIGT
from blockir.ir.grid import AXIS_NAMES, width_for

_HARMLESS_AREA = 1e-4
"""The share by which moving its edges to nodes may change a loaded area without a warning."""


@singledispatch
def place(load: Load, medium: Medium) -> list[PlacedLoad]:
    """Return the parts of a load on the mesh. Each component that varies is a part of its own."""
    raise BlockirError(f"no rule is known for the load {type(load).__name__}")


@place.register
def _body(load: BodyLoad, medium: Medium) -> list[PlacedLoad]:
    unit = PlacedLoad({}, np.array([[medium.volume]]), _placed_region(load.region, medium))
    return list(_with_value(unit, load.value, medium))


@place.register
def _face(load: FaceLoad, medium: Medium) -> list[PlacedLoad]:
    _require_free_face(load.face, medium)
    axis, end = places.side_of(load.face, medium.dim)
    spans = places.face_spans(load.face, load.low, load.high, medium.dim)
    sizes = medium.placement.nodes
    nodes = [
        [places.nearest_node(x, n) for x in span] for span, n in zip(spans, sizes, strict=True)
    ]
    along = [a for a in range(medium.dim) if a != axis]
    region = None
    if any(nodes[a] != [0, sizes[a]] for a in along):
        share = math.prod((nodes[a][1] - nodes[a][0]) / sizes[a] for a in along)
        _check_loaded_share(share, math.prod(spans[a][1] - spans[a][0] for a in along))
        corners = [
            [k / sizes[a] for k in nodes[a]] if a in along else [0, 1] for a in range(medium.dim)
        ]
        region = Box(*zip(*corners, strict=True))
    area = np.array([[medium.volume / medium.spacing[axis]]])
    unit = PlacedLoad(face_nodes(medium, axis, end), area, region)
    parts = list(_with_value(unit, load.value, medium))
    lows, highs = ([np.array([each[k]], object) for each in nodes] for k in (0, 1))
    _require_free_unknown(lows, highs, np.any([part.forces for part in parts], axis=0), medium)
    return parts


def _check_loaded_share(share: float, wanted: float) -> None:
    if not share:
        raise BlockirError(
            "low and high move to the same node, so no element of the face is loaded; use a finer "
            "mesh, or a point load"
        )
    if abs(share - wanted) > _HARMLESS_AREA * wanted:
        change = f"{100 * abs(share / wanted - 1):.2g}% too "
        change += "large" if share > wanted else "small"
        warnings.warn(
            "the edges of a face load move to the nearest nodes, which makes its area and its "
            f"total {change}; use a mesh that has nodes at low and high",
            stacklevel=1,
        )


def _with_value(unit: PlacedLoad, value: Varying, medium: Medium) -> Iterator[PlacedLoad]:
    """Multiply the load of density 1 by each field that varies, and by the constant components."""
    entries, constant = _components(value, medium), np.zeros(medium.components)
    for k, entry in enumerate(entries):
        if not isinstance(entry, Field):
            constant[k] = entry
            continue
        profile = values.named("value", lambda f: profile_of(f, medium, unit.nodes), entry)
        if profile.quantized.step:
            yield replace(unit, forces=unit.forces * np.eye(len(entries))[k], profile=profile)
        else:
            constant[k] = profile.quantized.low
    yield replace(unit, forces=unit.forces * constant)


def _components(value: Varying, medium: Medium) -> tuple[float | Field, ...]:
    entries = value if isinstance(value, tuple) else (value,)
    if len(entries) != medium.components:
        example = [0] * (medium.components - 1) + [-1] if medium.components > 1 else 1
        raise BlockirError(
            f"value: this problem takes {medium.components} of them for each node, not "
            f"{len(entries)}, as in {example}"
            + ("; give the values of the elements as a Field" if len(entries) > 3 else "")
        )
    return entries


@place.register
def _strain(load: StrainLoad, medium: Medium) -> list[PlacedLoad]:
    if medium.components != medium.dim:
        raise BlockirError("a strain load applies to elasticity; in conduction, give a body load")
    shape, given = medium.mesh.microstructure, load.value
    if isinstance(given, Mapping):
        given = ByLabel(dict(given)).per_phase("value", shape)
    strains, stiffness = np.array(given, ndmin=1), medium.tensors
    if len(strains) > 1:
        phases = ShapeView(shape).phases if shape and not medium.mesh.ramp else 1
        if len(strains) != phases:
            raise BlockirError(
                f"value: has {len(strains)} strains, but the part has "
                + (f"{phases} phases" if phases > 1 else "no separate phases")
                + "; give one for each phase, or one number and a region. A number is the same "
                "expansion along every axis"
            )
    expansion = medium.load_basis @ np.array([a == b for a, b in VOIGT[medium.dim]], float)
    stresses = strains[:, None] * (stiffness @ expansion)
    return [StressLoad({}, stresses, _placed_region(load.region, medium))]


@place.register
def _point(load: PointLoad, medium: Medium) -> list[PlacedLoad]:
    forces = np.array([_components(load.value, medium)], float)
    nodes = {}
    for axis, at in enumerate(values.per_axis("at", load.at, medium.dim)):
        line = medium.lines[axis]
        node = places.nearest_node(at, line.elements)
        if line.is_periodic:
            node %= line.elements
        elif node in (0, line.elements):
            _require_free_face(AXIS_NAMES[axis] + ("+" if node else "-"), medium)
        nodes[axis] = integers([node], line.width + 1)
    _require_free_unknown([*nodes.values()], [*nodes.values()], forces, medium)
    return [PlacedLoad(nodes, forces)]


@place.register
def _nodal(load: NodalLoad, medium: Medium) -> list[PlacedLoad]:
    array = values_of(load)
    shape = (medium.components, *medium.mesh.grid.sizes[::-1])
    sides = [[side for side in each if side > 1] for each in (array.shape, shape)]
    if sides[0] not in (sides[1], [math.prod(shape)]):
        raise BlockirError(
            f"values: must be {math.prod(shape):,} numbers, one for each unknown in the order of "
            f"Encoding.rows, or an array of shape {shape}; not of shape {array.shape}"
        )
    array = array.reshape(shape)
    at = np.nonzero(array.any(axis=0))
    nodes = {a: at[-1 - a] + line.ends.first_node for a, line in enumerate(medium.lines)}
    # The circuit tabulates every bit of the element, the corner and the component that varies.
    bits = width_for(medium.components)
    for index, line in zip(nodes.values(), medium.lines, strict=True):
        elements = np.minimum(index, line.elements - 1)
        varying = int(np.bitwise_or.reduce(elements ^ elements[:1]))
        bits += varying.bit_count()
        if not varying or index.max() == line.elements:
            bits += 1
    limits.LOAD_AMPLITUDES.check(1 << bits, "use a coarser mesh, or body, face or point loads")
    forces = np.moveaxis(array, 0, -1)[at]
    _require_free_unknown([*nodes.values()], [*nodes.values()], forces, medium)
    return [PlacedLoad(nodes, forces)]


def _placed_region(region: Microstructure | None, medium: Medium) -> Microstructure | None:
    if region is None:
        return None
    view = ShapeView(region)
    if view.dim not in (None, medium.dim):
        raise BlockirError(f"region: it has {view.dim} axes, and the grid {medium.dim}")
    view.planes(medium.placement.nodes)  # This refuses a region that does not fit the mesh.
    return view.between_walls(medium.mesh.placement.walls)


def _require_free_face(face: str, medium: Medium) -> None:
    axis, side = places.side_of(face, medium.dim)
    end = medium.lines[axis].ends[side]
    if end is not EndKind.NEUMANN:
        reason = "is fixed" if end is EndKind.DIRICHLET else "does not exist on a periodic axis"
        raise BlockirError(
            f"the face {face} {reason}, so a load there does nothing; load another place, or "
            'make that end "neumann" in boundary'
        )


def _require_free_unknown(
    lows: Sequence[Array], highs: Sequence[Array], forces: Array, medium: Medium
) -> None:
    """Refuse a load if supports hold all that it acts on. Each row of `forces` has its own box."""
    is_free = forces != 0
    for support in medium.supports:
        axes = zip(lows, highs, support.spans, strict=True)
        inside = np.all([(a >= first) & (b <= last) for a, b, (first, last) in axes], axis=0)
        is_free[np.ix_(inside.astype(bool), list(support.held))] = False
    if forces.any() and not is_free.any():
        raise BlockirError(
            "it acts only on unknowns that are fixed by a support, which keep their given "
            "value; move it, or leave its direction out of the support's components"
        )
