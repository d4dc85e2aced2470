"""The values that a varying load has on the elements, rounded to a graded picture."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.description import with_keys
from blockir.frontends.microstructure.field import Field, FieldView
from blockir.frontends.microstructure.field_values import Points
from blockir.frontends.microstructure.quantized import FieldPicture, Quantized
from blockir.frontends.microstructure.shapes import ShapeView

MOST_SAMPLES = 2**16
"""A function is evaluated at no more points than this, since its look-up grows with them."""
_TRIAL_POINTS = 8
_HARMLESS_CHANGE = 0.01


def profile_of(field: Field, medium: Medium, face: Mapping[int, Array]) -> FieldPicture:
    """Return a field on the elements, or on those of a face, which `face` gives by its node."""
    sizes, view = medium.placement.nodes, FieldView(field)

    def points(counts: Sequence[int]) -> list[Points]:
        return [
            Points(1, int(face[a][0]) / sizes[a], 1) if a in face else Points(n, 0.5, n)
            for a, n in enumerate(counts)
        ]

    counts = list(sizes)
    if view.array is None:
        trial = view.sample(points([min(n, _TRIAL_POINTS) for n in sizes]), "element")
        counts = _within_limit(sizes, [side > 1 for side in trial.shape[::-1]], face)
    elif face:
        view = FieldView(with_keys(field, source=_on_face(view.array, sizes, face), dataset=None))
    table = view.sample(points(counts), "element of the face" if face else "element")
    rounded = Quantized.of(table, field.bits)
    if (change := np.abs(rounded.values - table).sum()) > _HARMLESS_CHANGE * np.abs(table).sum():
        warnings.warn(
            f"rounding a load's field to {field.bits} bits changes it by "
            f"{100 * change / np.abs(table).sum():.2g}% on average, so the result may be too high "
            "or too low; give the Field more bits",
            stacklevel=1,
        )
    coarsened = [a for a, side in enumerate(table.shape[::-1]) if 1 < side < sizes[a]]
    if not coarsened:
        return rounded.picture()
    return _stretched(rounded, table, coarsened, sizes)


def _within_limit(
    sizes: Sequence[int], is_used: Sequence[bool], face: Mapping[int, Array]
) -> list[int]:
    """Return the number of points on each axis. A few confirm that an axis is not used."""
    counts = [1 if a in face else n for a, n in enumerate(sizes)]
    while math.prod(counts) > MOST_SAMPLES:
        spare = [a for a, n in enumerate(counts) if n > _TRIAL_POINTS and not is_used[a]]
        axis = spare[0] if spare else counts.index(max(counts))
        counts[axis] = 1 << ((counts[axis] - 1).bit_length() - 1)
    return counts


def _on_face(array: Array, sizes: Sequence[int], face: Mapping[int, Array]) -> Array:
    """Give an array one entry across the face. It may lack that axis, or fill the whole mesh."""
    ((axis, node),), dim = face.items(), len(sizes)
    is_line = dim == 2 and array.size in array.shape and array.size == sizes[1 - axis]
    if is_line or array.ndim == dim - 1:
        return np.expand_dims(array.ravel() if is_line else array, dim - 1 - axis)
    if array.ndim == dim and array.shape[dim - 1 - axis] == sizes[axis]:
        return np.asarray(array.take([-1 if node[0] else 0], dim - 1 - axis))
    return array


def _stretched(
    rounded: Quantized, table: Array, axes: Sequence[int], sizes: Sequence[int]
) -> FieldPicture:
    """Return the picture whose pixels are blocks of elements, and say what that changes."""
    change = sum(float(np.abs(np.diff(table, axis=-1 - a)).max()) for a in axes) / 2
    picture = replace(rounded, error=rounded.error + change).picture(is_stretched=True)
    with warnings.catch_warnings(action="ignore"):  # A picture warns of each grid only once.
        ShapeView(picture).planes(sizes)
    warnings.warn(
        f"a load's function is evaluated at the centres of only {table.size:,} blocks of elements. "
        f"If it is smooth, that makes a value too high or too low by up to about {change:.2g}",
        stacklevel=1,
    )
    return picture
