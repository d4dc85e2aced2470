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
from blockir.frontends.microstructure.field_values import Points, tabulate
from blockir.frontends.microstructure.quantized import FieldPicture, Quantized
from blockir.frontends.microstructure.shapes import ShapeView

MOST_SAMPLES = 2**16
"""A function is evaluated at no more points than this, since its look-up grows with them."""
_TRIAL_POINTS = 8
_FEW_BITS = 8
"""A field takes no more bits than these if it loses nothing by that."""
_HARMLESS_CHANGE = 0.01


def profile_of(field: Field, medium: Medium, face: Mapping[int, Array]) -> FieldPicture:
    """Return a field on the elements, or on those of a face, which `face` gives by its node."""
    sizes, view = medium.placement.nodes, FieldView(field)

    def points(counts: Sequence[int]) -> list[Points]:
        return [
            Points(1, int(face[a][0]) / sizes[a], 1) if a in face else Points(n, 0.5, n)
            for a, n in enumerate(counts)
        ]

    counts = [1 if a in face else n for a, n in enumerate(sizes)]
    if view.array is None:
        trial = tabulate(field.source, points([min(n, _TRIAL_POINTS) for n in counts]))
        counts = [n if side > 1 else 1 for n, side in zip(counts, trial.shape[::-1], strict=True)]
    whole = list(counts)
    while view.array is None and math.prod(counts) > MOST_SAMPLES:
        axis = counts.index(max(counts))
        counts[axis] = 1 << ((counts[axis] - 1).bit_length() - 1)
    if view.array is not None and face:
        view = FieldView(with_keys(field, source=_on_face(view.array, sizes, face), dataset=None))
    table = view.sample(points(counts), "element of the face" if face else "element")
    rounded = Quantized.of(table, field.bits)
    if field.bits > _FEW_BITS and (short := Quantized.of(table, _FEW_BITS)).error <= rounded.error:
        rounded = short
    if (change := np.abs(rounded.values - table).sum()) > _HARMLESS_CHANGE * np.abs(table).sum():
        warnings.warn(
            f"rounding a load's field to {field.bits} bits changes it by "
            f"{100 * change / np.abs(table).sum():.2g}% on average, so the result may be too high "
            "or too low; give the Field more bits",
            stacklevel=1,
        )
    return (
        rounded.picture() if counts == whole else _stretched(rounded, table, counts, whole, sizes)
    )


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
    rounded: Quantized,
    table: Array,
    counts: Sequence[int],
    whole: Sequence[int],
    sizes: Sequence[int],
) -> FieldPicture:
    """Return the picture whose pixels are blocks of elements, and say what that changes."""
    axes = [axis for axis, count in enumerate(counts) if count < whole[axis]]
    change = sum(float(np.abs(np.diff(table, axis=-1 - a)).max(initial=0)) for a in axes) / 2
    picture = replace(rounded, error=rounded.error + change).picture(is_stretched=True)
    with warnings.catch_warnings(action="ignore"):  # A picture warns of each grid only once.
        ShapeView(picture).planes(sizes)
    warnings.warn(
        "a load's function is evaluated at the centres of only "
        f"{' x '.join(map(str, counts))} blocks of elements, so a smaller feature may be lost. If "
        f"it is smooth, a value may be too high or too low by about {change:.2g}. Give a small "
        "feature as a load of its own, with a region",
        stacklevel=1,
    )
    return picture
