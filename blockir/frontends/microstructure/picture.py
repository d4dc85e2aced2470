"""A microstructure given pixel by pixel.

The modules that read pixels are imported at first use, to keep start-up fast for other problems.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from blockir.base import limits, values
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.base.values import FilePath, Real, Whole, Wholes
from blockir.frontends.description import Key, key, word
from blockir.frontends.microstructure.centre import Bit, Centre
from blockir.frontends.microstructure.shapes import Microstructure, Sizes
from blockir.frontends.microstructure.volume_fractions import phase_shares
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import FALSE, TRUE
from blockir.ir.oracles.pictures import Table
from blockir.readers import files

if TYPE_CHECKING:
    from PIL.Image import Image

    from blockir.frontends.microstructure.levels import PixelLevels
    from blockir.readers.region import Region

Pixels: TypeAlias = "Array | Sequence[Any] | Image"
PictureSource: TypeAlias = "FilePath | Pixels"
Crop: TypeAlias = tuple[tuple[int, int], ...]
Channel: TypeAlias = Literal["red", "green", "blue", "alpha", "grey", "index"]
_TOO_LARGE = "crop the picture, or shrink it with resample = true and a smaller N"


def is_path(text: str, folder: Path = Path()) -> bool:
    """Return whether text names a picture's file or a folder of slices, and not a kind of shape."""
    if text.strip().lower() in Microstructure._kinds:
        return False
    is_folder = bool(text) and os.path.isdir(folder / text)  # noqa: PTH112  os.path never raises.
    return is_folder or any(mark in text for mark in "./\\")


def _array(value: object) -> object:
    from blockir.readers.pixels import as_pixels

    return as_pixels(value)


def _dtype(value: object) -> str:
    from blockir.readers.pixels import number_type

    return number_type(value)


def _resample(value: object) -> bool:
    return (isinstance(value, str) and value.strip().lower() == "nearest") or values.flag(value)


def _crop(value: Any) -> Crop:  # noqa: ANN401
    ranges = [value] if values.depth(value) == 1 else value
    if not values.is_list(ranges) or not all(values.is_list(r) and len(r) == 2 for r in ranges):
        raise BlockirError(f"must be [[x0, x1], [y0, y1], ...], not {brief(value)}")
    crop = tuple((values.whole(low), values.whole(high)) for low, high in ranges)
    if not all(0 <= low < high for low, high in crop):
        raise BlockirError(f"each range must have 0 <= start < end, not {brief(value)}")
    return crop


def _size(value: Any) -> tuple[int, ...]:  # noqa: ANN401
    if values.depth(value) != 1 or len(value) > 3:
        raise BlockirError(f"must list the pixels along x, y and z, not {brief(value)}")
    return tuple(map(values.count, value))


def _format_sides(sides: Sequence[object]) -> str:
    return " x ".join(map(str, sides))


@dataclass
class _Memory:
    """A picture's cached results, and the warnings that it has already issued."""

    notes: list[str] = field(default_factory=list)
    """The pending warnings. The readers append to this list."""
    said: set[str] = field(default_factory=set)
    judged: set[tuple[int, ...]] = field(default_factory=set)
    """The grids for which the effects of resampling have been checked."""
    tables: dict[tuple[int, ...], Array] = field(default_factory=dict)


class Picture(Microstructure):
    """A microstructure given pixel by pixel, as an image, a scan or an array.

    By default, the distinct values in ascending order are the phases 0, 1, and so on. If the
    operator is given neither `m` nor `N`, the grid has one element per pixel.

    If the picture has more axes than the grid, its axes of length one are dropped. On an axis of
    `2**m` elements that is finer than the picture, `resample` first takes the picture to the next
    power of two, which keeps the oracle small. That is also the size of the grid if none is given.

    Parameters
    ----------
    file : str or path, optional
        A PNG, TIFF, BMP, JPEG, .npy, .npz, .mat, HDF5, VTK, NRRD, NIfTI, MetaImage, MRC, CSV or raw
        file, or a folder of slices. An array or an image in this position is taken as `array`.
    array : array_like or PIL.Image.Image, optional
        The values, indexed `[z, y, x]`. Give either `file` or `array`.
    threshold : float, optional
        Split the values into two phases. Values at or above the threshold are phase 1.
    graded : bool, default False
        Read each value as a level on a linear ramp between two materials. The levels must be whole
        numbers from 0 to `full_scale`.
    full_scale : int, optional
        The level of the second material. The default is 255, or 65535 for a 16-bit picture with
        levels above 255.
    resample : bool, default False
        Take the nearest pixel if the picture does not divide the grid.
    channel : {"red", "green", "blue", "alpha", "grey", "index"}, optional
        The channel of an image to read. `"index"` reads the labels of a palette.
    crop : sequence of pairs of int, optional
        `[[x0, x1], [y0, y1], ...]` keeps the pixels with `x0 <= x < x1`, and so on.
    dataset : str or int, optional
        The array to read, if the file holds several, such as `"s.field"` in a MATLAB struct. In a
        folder with two series of slices, a pattern such as `"mask#.png"`, where # is the number.
    size : sequence of int, optional
        The number of pixels of a raw file along x, y and z.
    dtype : str or numpy.dtype, optional
        The type of the pixels of a raw file, such as `"uint16"`.

    Raises
    ------
    BlockirError
        If the file cannot be read, if the keys contradict each other, or if the picture has too
        many pixels or phases.

    Examples
    --------
    >>> from blockir import Picture, Poisson
    >>> scan = Picture([[10, 12, 240], [9, 13, 250]], threshold=128)
    >>> Poisson(conductivity=[1, 3], microstructure=scan).lower().grid.sizes
    (3, 2)
    """

    _kind = "picture"
    file: Key["PictureSource | None", str | None] = key(values.path, default=None, kw_only=False)
    array: Key["Pixels | None", Any] = key(_array, default=None)
    threshold: Key[Real | None, float | None] = key(values.real, default=None)
    graded: Key[bool, bool] = key(values.flag, default=False)
    full_scale: Key[Whole | None, int | None] = key(values.count, default=None)
    resample: Key[bool | Literal["nearest"], bool] = key(_resample, default=False)
    channel: Key[Channel | None, Channel | None] = key(word("channel", Channel), default=None)
    crop: Key[Sequence[Wholes] | Wholes | None, Crop | None] = key(_crop, default=None)
    dataset: Key[str | Whole | None, str | None] = key(files.dataset_name, default=None)
    size: Key[Wholes | None, tuple[int, ...] | None] = key(_size, default=None)
    dtype: Key[DTypeLike | None, str | None] = key(_dtype, default=None)

    def _name_values(self, values: Sequence[object]) -> dict[str, object]:
        if not values or values[0] is None:
            return {}
        return {"file" if isinstance(values[0], str | os.PathLike) else "array": values[0]}

    def _check(self) -> None:
        from blockir.readers.pixels import is_image

        if (self.file is None) == (self.array is None):
            raise BlockirError("a picture needs either file or array")
        if self.graded and self.threshold is not None:
            raise BlockirError("threshold makes two phases and graded a ramp: give only one")
        if self.full_scale is not None and not self.graded:
            raise BlockirError("full_scale: applies only with graded = true")
        if self.channel is not None and self.file is None and not is_image(self.array):
            raise BlockirError("channel: applies only to an image")
        for name in ("dataset", "size", "dtype"):
            if getattr(self, name) is not None and self.file is None:
                raise BlockirError(f"{name}: applies only to a file")
        if self.dtype is not None and self.size is None:
            raise BlockirError("dtype: applies only to a raw file, which also needs its size")
        self._levels  # noqa: B018  Read the pixels now, to refuse a bad file at once.
        self._warn()

    @cached_property
    def _memory(self) -> _Memory:
        return _Memory()

    @cached_property
    def _levels(self) -> "PixelLevels":
        from blockir.frontends.microstructure.levels import PixelLevels

        region = self._open()
        self._warn_if_colour_axis(region)
        with files.naming(self.file):
            region = region.cropped(self.crop) if self.crop else region
            self._memory.notes += region.scan.geometry.axis_warnings(region.shape)
            if self.resample:
                limits.SCAN_PIXELS.check(region.pixels, "crop the picture")
            else:
                limits.PIXELS.check(region.pixels, _TOO_LARGE)
        return PixelLevels(region, self.threshold, self.graded, self.full_scale)

    def _open(self) -> "Region":
        from blockir.readers.colours import ChannelReader
        from blockir.readers.pixels import is_image
        from blockir.readers.region import Region

        reader = ChannelReader(self.channel, self._memory.notes)
        if is_image(self.array):
            from blockir.readers.formats.images import scan_of_image

            image = Region.whole(scan_of_image(self.array, reader))
            limits.DECODED_PIXELS.check(image.pixels, "give its path, which is read in parts")
            vars(self)["array"] = image.load()  # A frozen object is written through `vars`.
            loaded = Region.of(self.array)
            loaded.scan.geometry = image.scan.geometry
            return loaded
        if self.file is None:
            return Region.of(self.array)
        only_part = self.crop or self.resample
        limit = limits.DECODED_PIXELS if only_part else limits.PIXELS
        from blockir.readers.opener import Opener

        opener = Opener(reader, self.dataset, self.size, self.dtype, limit)
        with files.naming(self.file):
            return Region.whole(opener(Path(self.file).absolute()), self.file)

    def _warn_if_colour_axis(self, region: "Region") -> None:
        """Warn if the last axis looks like RGB, or RGBA of constant opacity, rather than x."""
        *others, last = region.shape
        if len(others) != 2 or min(others) <= 4 or region.pixels > 4 * limits.PIXELS.most:
            return
        if last == 3 or (last == 4 and not np.ptp(region.load()[..., 3])):
            self._memory.notes.append(
                f"an array of shape {region.shape} is a volume [z, y, x]; if its last axis is "
                "colour, give the image's file, a Pillow image, or one channel"
            )

    def _warn(self, *notes: str) -> None:
        """Issue the pending warnings and these, each only once in the life of the picture."""
        for note in (*self._memory.notes, *notes):
            if note not in self._memory.said:
                self._memory.said.add(note)
                warnings.warn(f"{self.file}: {note}" if self.file else note, stacklevel=1)
        self._memory.notes.clear()

    @property
    def _top(self) -> int:
        """The last level of a ramp, or the last phase of any other picture."""
        return self._levels.top

    @property
    def _phases(self) -> int:
        return 2 if self.graded else self._top + 1

    @property
    def _dim(self) -> int | None:
        shape = self._levels.shape
        return None if 1 in shape[:-1] else len(shape)

    def _pixels(self, dim: int) -> tuple[int, ...]:
        """Return the number of pixels on each axis, x first. Drop surplus axes of one pixel."""
        own = self._levels.shape[::-1]
        longer = tuple(side for side in own if side > 1)
        sides = longer + (1,) * (dim - len(longer)) if dim < len(own) else own
        if len(sides) != dim:
            raise BlockirError(
                f"the picture is {_format_sides(own)}, but the grid has {dim} axes; set dim"
            )
        return sides

    def _own_sizes(self, dim: int) -> Sizes:
        sides = [max(side, 2) for side in self._pixels(dim)]
        return tuple(1 << width_for(side) if self.resample else side for side in sides)

    def _sides(self, sizes: Sizes) -> tuple[int, ...]:
        """Return the sides, x first, of the lookup table that represents the picture on a grid."""
        pixels = self._pixels(len(sizes))
        pairs = list(zip(pixels, sizes, strict=True))
        if self.resample:
            # On an axis of 2^m elements, a table of 2^k pixels is the cheapest to look up.
            whole = [1 << width_for(side) if n.bit_count() == 1 else side for side, n in pairs]
            return tuple(map(min, whole, sizes))
        if any(n % side for side, n in pairs):
            finer = any(side > n for side, n in pairs)
            misfit = "is finer than" if finer else "does not divide"
            raise BlockirError(
                f"the picture ({_format_sides(pixels)}) {misfit} the grid "
                f"({_format_sides(sizes)}); leave m and N out to take the picture's own size, "
                "crop it, or set resample = true to take the nearest pixel"
            )
        return pixels

    def _table(self, sides: tuple[int, ...]) -> Array:
        """Return the levels of the picture, resampled to a table with these sides."""
        if sides not in self._memory.tables:
            limits.PIXELS.check(int(np.prod(sides, dtype=object)), _TOO_LARGE)
            pairs = zip(sides, self._pixels(len(sides)), strict=True)
            counts = [count for count, pixels in pairs if pixels > 1]
            shape = [counts.pop() if side > 1 else 1 for side in self._levels.shape]
            self._memory.tables.clear()  # Keep one table, to bound the memory of a sweep.
            self._memory.tables[sides] = self._levels.sampled(shape).reshape(sides[::-1])
        return self._memory.tables[sides]

    def _planes(self, sizes: Sizes) -> list[Oracle]:
        table = self._table(self._sides(sizes))
        planes: list[Oracle] = []
        for digit in range(self._top.bit_length()):
            plane = (table & (1 << digit)) != 0
            if plane.all():
                planes.append(TRUE)
            else:
                planes.append(Table.over(plane, sizes) if plane.any() else FALSE)
        pixels = self._pixels(len(sizes))
        resampled = any(n % side for side, n in zip(pixels, sizes, strict=True))
        if resampled and planes and tuple(sizes) not in self._memory.judged:
            self._memory.judged.add(tuple(sizes))
            if changes := "; it ".join(self._resampling_changes(table, planes, sizes)):
                self._warn(
                    f"resampling {_format_sides(pixels)} pixels to {_format_sides(sizes)} "
                    f"{changes}. Use a finer grid, or the picture's own size"
                )
        self._warn()
        return planes

    def _resampling_changes(
        self, table: Array, planes: list[Oracle], sizes: Sizes
    ) -> Iterator[str]:
        """Describe each change made by resampling that could alter an effective property."""
        from blockir.frontends.microstructure import resampling

        before = self._levels.shares
        after, _ = phase_shares(planes, Grid.of_nodes(*sizes))
        if self.graded:  # A ramp is a mixture of its two ends.
            means = [shares @ np.arange(len(shares)) / self._top for shares in (before, after)]
            before, after = (np.array([1 - mean, mean]) for mean in means)
        yield from resampling.changed_shares(before, after[: len(before)])
        pixels = self._pixels(len(sizes))
        if self.graded or all(side <= n for side, n in zip(pixels, sizes, strict=True)):
            return  # Repeating pixels cannot disconnect a phase.
        axes = [axis for axis, side in enumerate(pixels) if side > 1]
        table = table.reshape([table.shape[::-1][axis] for axis in reversed(axes)])
        for phase in np.flatnonzero(before).tolist():
            spanned = {axes[-1 - a] for a in resampling.spanned_axes([table == phase])}
            # Labelling the whole picture is slow, so skip it if the phase still spans every axis.
            if len(spanned) < len(axes):
                originally = {axes[a] for a in self._levels.spanned_axes(phase)}
                if originally - spanned:
                    yield resampling.cut_phrase(phase, list(originally - spanned))

    def _inside(self, centre: Centre[Bit]) -> Bit:
        return centre.any_of(self._phase_digits(centre))

    def _phase_digits(self, centre: Centre[Bit]) -> Sequence[Bit]:
        return centre.pixel(self._table(self._sides(centre.sizes)))


def pictures_in(shape: Microstructure | None) -> list[Picture]:
    return [part for part in shape._parts() if isinstance(part, Picture)] if shape else []


def pixels_of(picture: Picture, dim: int) -> tuple[int, ...]:
    return picture._pixels(dim)


def levels_of(picture: Picture) -> "PixelLevels":
    return picture._levels


def legend_of(picture: Picture) -> list[str]:
    """Describe, for each phase, the pixel values that belong to it."""
    if picture.graded:
        return [f"level {level} of {picture._top}" for level in (0, picture._top)]
    if picture.threshold is not None:
        return [f"values {sign} {picture.threshold:g}" for sign in ("<", ">=")]
    return [f"value {value:g}" for value in picture._levels.distinct.tolist()]


def element_shape(picture: Picture, sizes: Sizes, adjustable: bool) -> tuple[float, ...] | None:
    """Return the sides of an element, for an operator that is given no spacing per axis.

    Resampling keeps the picture's proportions, and the longest side is 1. The result is None if
    the elements stay cubes; a warning is issued if cubes stretch the cell. `adjustable` says
    whether the operator accepts a spacing.
    """
    pixels = picture._pixels(len(sizes))
    if adjustable and picture._levels.voxel_warning:
        picture._warn(picture._levels.voxel_warning)
    # An axis of one pixel says nothing about proportions.
    lengths = [side / n if side > 1 else 0 for side, n in zip(pixels, sizes, strict=True)]
    shape = tuple(length / max(lengths) if length else 1.0 for length in lengths)
    if set(shape) == {1}:
        return None
    fit = f"{_format_sides(pixels)} pixels on {_format_sides(sizes)} elements"
    spacing = f"spacing = [{', '.join(f'{side:.6g}' for side in shape)}]"
    if picture.resample and adjustable:
        picture._warn(
            f"{fit} keep the cell's proportions with {spacing}; to choose other "
            "proportions, give a spacing for each axis"
        )
        return shape
    advice = f"{spacing} keeps" if adjustable else f"an element matrix for {spacing} keeps"
    picture._warn(f"{fit} stretch the cell if the elements are cubes; {advice} its proportions")
    return None


def resampling_advice(picture: Picture, sizes: Sizes) -> str | None:
    """Return a warning if these elements do not have the geometry of the pixels."""
    pixels = picture._pixels(len(sizes))
    if not any(n % side for side, n in zip(pixels, sizes, strict=True)):
        return None
    return (
        f"resampling {_format_sides(pixels)} pixels to {_format_sides(sizes)} elements changes "
        "the geometry, and so the result. Any size works here: use the picture's own size "
        "(--elements pixels), or a multiple of it"
    )
