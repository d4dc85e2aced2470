"""A field that is rounded to equally spaced levels, which makes it a graded picture."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.frontends.microstructure.levels import PixelLevels, level_type
from blockir.frontends.microstructure.picture import Picture


class _FieldLevels(PixelLevels):
    def _top_of_ramp(self, full_scale: int | None) -> int:
        """A field's levels need no check, and may have more bits than those of a picture."""
        return full_scale or 1


class FieldPicture(Picture):
    """The levels of a field, with the values at both ends of the ramp."""

    @property
    def quantized(self) -> "Quantized":
        quantized: Quantized = vars(self)["_quantized"]
        return quantized

    @property
    def field_error(self) -> float:
        return self.quantized.error

    @property
    def field_relative_error(self) -> float | None:
        return self.quantized.relative_error

    @cached_property
    def _levels(self) -> PixelLevels:
        return _FieldLevels(self._open(), None, True, int(self.full_scale or 1))


@dataclass(frozen=True, eq=False)
class Quantized:
    """The values low + (high - low) × levels / top. `levels` is indexed [z, y, x]."""

    levels: Array
    top: int
    low: float
    high: float
    error: float
    """The largest difference from the values that were given."""
    relative_error: float | None = None
    """The largest difference over the value given, where that is not 0. Older pickles lack it."""

    @classmethod
    def of(cls, values: Array, bits: int) -> "Quantized":
        """Round to 2^bits levels. Both extremes stay exact, so α does not depend on `bits`."""
        low, high = float(values.min()), float(values.max())
        if not math.isfinite(high - low):
            raise BlockirError("the field's range overflows; rescale its values")
        if high - low <= tolerances.GIVEN_ENTRY * max(abs(low), abs(high)):
            levels = np.zeros((1,) * values.ndim, np.uint16)
            return cls(levels, 1, low, low, *_errors(values, np.array(low)))
        top = (1 << bits) - 1
        levels = np.rint((values - low) / (high - low) * top).astype(level_type(top))
        if np.isin(levels, (0, top)).all():  # All binary digits agree, so one is enough.
            levels, top = levels // top, 1
        rounded = low * ((top - levels) / top) + high * (levels / top)
        return cls(levels, top, low, high, *_errors(values, rounded))

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.top

    def value(self, level: float) -> float:
        return self.low * ((self.top - level) / self.top) + self.high * (level / self.top)

    @property
    def values(self) -> Array:
        return np.asarray(self.low + self.step * self.levels)

    def picture(self, is_stretched: bool = False) -> FieldPicture:
        """A picture that `is_stretched` also fits a grid that its sides do not divide."""
        stretching: dict[str, Any] = {"resample": True} if is_stretched else {}
        picture = FieldPicture(self.levels, graded=True, full_scale=self.top, **stretching)
        vars(picture)["_quantized"] = self  # A frozen object is written through `vars`.
        return picture


def _errors(values: Array, rounded: Array) -> tuple[float, float]:
    """Return the largest absolute change, and the largest relative change of a nonzero value."""
    changes, is_nonzero = np.abs(rounded - values), values != 0
    with np.errstate(over="ignore"):
        relative = changes[is_nonzero] / np.abs(values[is_nonzero])
    return float(changes.max()), float(relative.max(initial=0))
