"""A microstructure given pixel by pixel."""

import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from blockir.frontends.description import Key, key, word
from blockir.frontends.microstructure.shapes import Microstructure, Sizes
from blockir.frontends.readers.pixels import CHANNELS, as_pixels, read_pixels
from blockir.ir import limits, values
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError
from blockir.ir.oracles import FALSE, TRUE, Oracle, Table
from blockir.ir.values import FilePath, Real, Whole

if TYPE_CHECKING:
    from PIL.Image import Image

Pixels: TypeAlias = "Array | Sequence[Any] | Image"
PictureSource: TypeAlias = "FilePath | Pixels"


def _resample(value: object) -> bool:
    return (isinstance(value, str) and value.strip().lower() == "nearest") or values.flag(value)


def _looks_coloured(array: Array) -> bool:
    """Whether the last axis is more likely RGB, or RGBA of one opacity, than the x of a volume."""
    if array.ndim != 3 or min(array.shape[:2]) <= 4:
        return False
    return array.shape[2] == 3 or (array.shape[2] == 4 and not np.ptp(array[..., 3]))


def _nearest_pixel(index: Any, count: int, pixels: int) -> Any:  # noqa: ANN401
    """The pixel under the centre of part `index`, of `count` equal parts of a row."""
    return (2 * index + 1) * pixels // (2 * count)


class Picture(Microstructure):
    """A microstructure given pixel by pixel. Its distinct values, ascending, are phases 0, 1, ...

    file: a PNG, TIFF, .npy or CSV file. As the first argument, it may also be an `array`.
    array: the values, indexed [z, y, x], or a Pillow image.
    threshold: makes two phases. Values at or above it are phase 1.
    graded: a value is a level on a ramp between two materials, from 0 to `full_scale`.
    full_scale: 255 by default, or 65535 for a 16-bit picture with levels above 255.
    resample: take the nearest pixel where the picture does not fit the grid.
    channel: which of an image's "red", "green", "blue", "alpha" or "grey" to read.

    Without `m` or `N`, the grid has one element per pixel:

    >>> from blockir import Picture, Poisson
    >>> scan = Picture([[10, 12, 11, 240], [9, 13, 10, 250]], threshold=128)
    >>> Poisson(conductivity=[1, 3], microstructure=scan).assemble().shape
    (8, 8)
    """

    _kind = "picture"
    file: Key["PictureSource | None", str | None] = key(values.path, default=None, kw_only=False)
    array: Key["Pixels | None", Any] = key(as_pixels, default=None)
    threshold: Key[Real | None, float | None] = key(values.real, default=None)
    graded: Key[bool, bool] = key(values.flag, default=False)
    full_scale: Key[Whole | None, int | None] = key(values.count, default=None)
    resample: Key[bool | str, bool] = key(_resample, default=False)
    channel: Key[str | None, str | None] = key(word("channel", *CHANNELS), default=None)

    def _name_values(self, values: Sequence[object]) -> dict[str, object]:
        if not values or values[0] is None:
            return {}
        return {"file" if isinstance(values[0], str | os.PathLike) else "array": values[0]}

    def _check(self) -> None:
        if (self.file is None) == (self.array is None):
            raise BlockirError("a picture needs either file or array")
        if self.graded and self.threshold is not None:
            raise BlockirError("threshold makes two phases and graded a ramp: give only one")
        if self.full_scale is not None and not self.graded:
            raise BlockirError("full_scale: applies only with graded = true")
        if self.channel is not None and self.file is None:
            raise BlockirError("channel: applies only to an image file")
        if self.array is not None and _looks_coloured(self.array):
            warnings.warn(
                f"an array of shape {self.array.shape} is a volume [z, y, x]; if its last axis is "
                "colour, give the image's file, a Pillow image, or one channel",
                stacklevel=1,
            )
        if not self.resample and any(side & (side - 1) for side in self._levels.shape):
            raise BlockirError(
                f"the picture is {self._size}, and its sides are not powers of two; crop it, or "
                "set resample = true to take the nearest pixel"
            )

    @cached_property
    def _pixels(self) -> Array:
        return self.array if self.file is None else read_pixels(self.file, self.channel)

    @property
    def _size(self) -> str:
        return " x ".join(map(str, self._pixels.shape[::-1]))

    @cached_property
    def _distinct(self) -> Array:
        return np.unique(self._pixels)

    @cached_property
    def _top(self) -> int:
        """The level at which a ramp ends."""
        deep = self._pixels.dtype == np.uint16 and self._distinct[-1] > 255
        return int(self.full_scale or (65535 if deep else 255))

    @cached_property
    def _levels(self) -> Array:
        """Each pixel's phase, or its level on the ramp."""
        pixels, distinct = self._pixels, self._distinct
        if self.threshold is not None:
            return np.asarray(pixels >= np.float64(self.threshold)).astype(np.uint8)
        if not self.graded:
            if len(distinct) > limits.PHASES.most:
                raise self._too_many(f"the limit is {limits.PHASES.most} phases")
            return np.searchsorted(distinct, pixels).astype(np.uint8)
        on_the_ramp = distinct[0] >= 0 and distinct[-1] <= self._top <= 65535
        if not on_the_ramp or (distinct % 1).any():
            raise BlockirError(
                f"graded: levels must be whole numbers from 0 to full_scale ({self._top}, at most "
                f"65535), but the picture's run from {distinct[0]} to {distinct[-1]}; round them "
                "to levels, or set full_scale"
            )
        return pixels.astype(np.uint16)

    def _too_many(self, room: str) -> BlockirError:
        low, high = (self._distinct[k].item() for k in (0, -1))
        return BlockirError(
            f"the picture has {len(self._distinct)} distinct values, from {low:g} to {high:g}, but "
            f"{room}. If its edges are anti-aliased, set threshold = {(low + high) / 2:g}; for a "
            "ramp, set graded = true"
        )

    @property
    def _phases(self) -> int:
        return 2 if self.graded or self.threshold is not None else len(self._distinct)

    @property
    def _dim(self) -> int | None:
        return None if 1 in self._pixels.shape[:-1] else self._pixels.ndim

    def _legend(self) -> list[str]:
        """Which values became which phase."""
        if self.graded:
            return [f"level {level} of {self._top}" for level in (0, self._top)]
        if self.threshold is not None:
            return [f"values {sign} {self.threshold:g}" for sign in ("<", ">=")]
        return [f"value {value:g}" for value in self._distinct.tolist()]

    def _oriented(self, dim: int) -> Array:
        """The levels with `dim` axes. Axes of one pixel, as in a CSV file of one row, may go."""
        levels = self._levels
        if 1 in levels.shape and levels.squeeze().ndim <= dim < levels.ndim:
            levels = levels.squeeze()
            levels = levels.reshape((1,) * (dim - levels.ndim) + levels.shape)
        if levels.ndim != dim:
            raise BlockirError(f"the picture is {self._size}, but the grid has {dim} axes; set dim")
        return levels

    def _sides(self, sizes: Sizes) -> list[int]:
        """The sides of the table that stands for the picture, x first: powers of two."""
        sides = [1 << (side - 1).bit_length() for side in self._oriented(len(sizes)).shape[::-1]]
        if not self.resample and any(side > n for side, n in zip(sides, sizes, strict=True)):
            raise BlockirError(
                f"the picture ({self._size}) is finer than the grid "
                f"({' x '.join(map(str, sizes))}); raise m, or set resample = true"
            )
        return list(map(min, sides, sizes))

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        levels, sides = self._oriented(len(sizes)), self._sides(sizes)[::-1]
        if levels.shape != tuple(sides):
            limits.PIXELS.check(int(np.prod(sides)), "crop the picture, or use a smaller m")
            kept = [
                _nearest_pixel(np.arange(side), side, pixels)
                for side, pixels in zip(sides, levels.shape, strict=True)
            ]
            levels = levels[np.ix_(*kept)]
        top = self._top if self.graded else self._phases - 1
        planes = ((levels >> digit) & 1 for digit in range(top.bit_length()))
        return [TRUE if p.all() else Table.of(p) if p.any() else FALSE for p in planes]

    def _phase(self, element: Sequence[int], sizes: Sizes) -> int:
        levels = self._oriented(len(sizes))
        axes = zip(element, sizes, self._sides(sizes), levels.shape[::-1], strict=True)
        pixel = []
        for index, size, side, pixels in axes:
            table_entry = index * side // size
            pixel.append(_nearest_pixel(table_entry, side, pixels))
        return int(levels[tuple(pixel[::-1])])
