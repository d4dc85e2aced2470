"""What a report says of the materials: the phases, their volume fractions, and the fields."""

from typing import Any

import numpy as np

from blockir.frontends.microstructure.picture import (
    Picture,
    legend_of,
)
from blockir.frontends.microstructure.shapes import ShapeView
from blockir.frontends.microstructure.volume_fractions import phase_shares
from blockir.frontends.operators.mesh import MeshModel
from blockir.ir.expressions.nodes import Expression

FIELD_ERRORS = ("field_error", "field_relative_error", "shape_error")


def structured_part(model: Expression) -> MeshModel | None:
    """Return the first leaf that has a microstructure, if there is one. A field has no phases."""
    meshes = (part for part in model.leaves() if isinstance(part, MeshModel))
    return next((m for m in meshes if m.microstructure and _error_of(m) is None), None)


def field_error(model: Expression, key: str = "field_error") -> float | None:
    """Return the largest change that quantizing made to any field, or None if there is no field.

    `key` may also be "field_relative_error". Only the field of a material has a relative error.
    """
    errors = (_error_of(leaf, key) for leaf in model.leaves())
    return max((error for error in errors if error is not None), default=None)


def field_errors(model: Expression) -> dict[str, Any]:
    """Return the report's keys that describe the rounding of fields and formulas."""
    errors = field_error(model), field_error(model, "field_relative_error"), _shape_error(model)
    return dict(zip(FIELD_ERRORS, errors, strict=True))


def _shape_error(model: Expression) -> float | None:
    """Return the largest share of elements that rounding a formula changed, or None without one."""
    errors = (
        ShapeView(leaf.microstructure).rounding_error(leaf.placement.sizes)
        for leaf in model.leaves()
        if isinstance(leaf, MeshModel) and leaf.microstructure
    )
    return max((error for error in errors if error is not None), default=None)


def _error_of(leaf: Expression, key: str = "field_error") -> float | None:
    holder = leaf.microstructure if isinstance(leaf, MeshModel) else leaf
    return getattr(holder, key, None)


def describe_phases(model: Expression) -> dict[str, Any]:
    """Return the report's keys that describe the microstructure.

    A ramp counts as a mixture of its two end materials. A design has no fixed volume fraction.
    """
    mesh = structured_part(model)
    if mesh is None or mesh.microstructure is None or mesh.grid.design_qubits:
        return {"volume_fraction": None, "volume_fraction_exact": None, "phases": []}
    shape = mesh.microstructure
    shares, exact = phase_shares(mesh.planes, mesh.element_grid)
    if mesh.ramp:
        mean = shares @ np.arange(len(shares)) / mesh.ramp
        shares = np.array([1 - mean, mean])
    sources = legend_of(shape) if isinstance(shape, Picture) else [None] * ShapeView(shape).phases
    phases = [
        {"phase": p, "volume_fraction": float(shares[p : p + 1].sum()), "pixels": source}
        for p, source in enumerate(sources)
    ]
    fraction = float(shares[1:].sum())
    return {"volume_fraction": fraction, "volume_fraction_exact": exact, "phases": phases}
