"""Pictures and arrays on disk, as one number per pixel."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from blockir.frontends.readers import files
from blockir.frontends.readers.csv_grid import parse_grid
from blockir.ir import limits
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError

CHANNELS = ("red", "green", "blue", "alpha", "grey")
_TOO_LARGE = "crop or shrink the picture"


def is_image(value: object) -> bool:
    """Whether it is one of Pillow's, without importing Pillow."""
    return hasattr(value, "getbands")


def as_pixels(value: Any) -> Array:  # noqa: ANN401
    """A private, read-only copy of an array of one to three axes of real numbers."""
    if is_image(value):
        limits.PIXELS.check(value.width * value.height, _TOO_LARGE)
        value = _grey(_samples(value), None)
    try:
        array = np.asarray(value)
    except ValueError:
        raise BlockirError("the array is ragged: its rows differ in length") from None
    limits.PIXELS.check(array.size, _TOO_LARGE)
    if array.dtype.kind not in "biuf":
        raise BlockirError(f"the array must hold real numbers, not {array.dtype}")
    if not 1 <= array.ndim <= 3 or not array.size:
        raise BlockirError(f"the array must have 1 to 3 axes and some entries, not {array.shape}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise BlockirError(f"the entry at {at} is not a finite number")
    dtype = np.dtype(np.uint8) if array.dtype == bool else array.dtype.newbyteorder("=")
    array = np.array(array, dtype, order="C")
    array.flags.writeable = False
    return array


def read_pixels(name: str, channel: str | None) -> Array:
    """The file's first bytes tell its format, so its extension matters for text alone."""
    with files.reading(name, limits.DATA_BYTES) as file:
        with file.open("rb") as stream:
            start = stream.read(6)
        if start.startswith(b"\x89PNG"):
            with files.decoding("PNG"):
                return as_pixels(_grey(_read_with_pillow(file, "PNG")[0], channel))
        if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            with files.decoding("TIFF"):
                return as_pixels(_grey(_read_tiff(file), channel))
        if channel is not None:
            raise BlockirError("channel applies only to a PNG or TIFF file")
        if start == b"\x93NUMPY":
            return _read_npy(file)
        if file.suffix.lower() in (".csv", ".tsv", ".txt"):
            return as_pixels(parse_grid(files.read_text(file, limits.CSV_BYTES)))
        raise BlockirError("is not a PNG, TIFF, .npy or CSV file; save the picture as one of those")


def _read_npy(file: Path) -> Array:
    """Mapped, so that its shape is known before any of it is read."""
    try:
        with files.decoding(".npy"):
            mapped = np.load(file, mmap_mode="r", allow_pickle=False)
    except BlockirError as error:
        if "object" not in str(error).lower():
            raise
        raise BlockirError("holds a pickle, which is never loaded; save plain numbers") from None
    return as_pixels(mapped)


def _read_with_pillow(file: Path, kind: str) -> Array:
    """Pixels as [frame, y, x, sample]."""
    from PIL import Image, ImageSequence

    try:
        opened = Image.open(file, formats=[kind])
    except Image.DecompressionBombError:
        raise BlockirError(f"has more pixels than the limit of {limits.PIXELS.most:,}") from None
    with opened as image:
        count = getattr(image, "n_frames", 1)
        limits.PIXELS.check(image.width * image.height * count, _TOO_LARGE)
        if kind == "PNG" and count > 1:
            raise BlockirError("is an animation; save a stack as TIFF")
        if kind == "PNG" and any(";16" in str(tile[3]) for tile in image.tile):
            if not image.mode.startswith("I"):
                raise BlockirError("has 16-bit colour or alpha; save it as 16-bit grey, or as TIFF")
            return np.asarray(image).astype(np.uint16)[None, ..., None]
        return np.array([_samples(frame) for frame in ImageSequence.Iterator(image)])


def _samples(image: Any) -> Array:  # noqa: ANN401
    plain = image.mode in ("L", "F") or image.mode.startswith("I")
    return np.atleast_3d(np.asarray(image if plain else image.convert("RGBA")))


def _read_tiff(file: Path) -> Array:
    """Pixels as [z, y, x, sample], or [y, x, sample] for a single page."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(file) as tiff:
        series: Any = tiff.series
        shapes = {entry.shape for entry in series}
        if len(shapes) != 1:
            raise BlockirError(f"its pages must have one size, not {sorted(shapes)}")
        first, page = series[0], series[0].keyframe
        sides = zip(first.axes, first.shape, strict=True)
        samples = max((size for axis, size in sides if axis in "SC"), default=1)
        # The limit counts pixels, and up to four samples (RGBA) make one.
        pixels = len(series) * math.prod(first.shape) // min(samples or 1, 4)
        limits.PIXELS.check(pixels, _TOO_LARGE)
        if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.bitspersample in (2, 4):
            data = _read_with_pillow(file, "TIFF")
            return data[0] if len(data) == 1 else data
        data = np.array([entry.asarray() for entry in series])
        from_array = tiff.is_shaped
        colormap, photometric = page.colormap, page.photometric.name
    if data.dtype == bool:
        data = data * np.uint8(1 if photometric == "PALETTE" else 255)
    if photometric == "MINISWHITE" and not from_array and data.dtype.kind == "u":
        data = ~data
    if photometric not in ("MINISWHITE", "MINISBLACK", "PALETTE", "RGB"):
        raise BlockirError(f"its colours are {photometric}; save it as grey or RGB")
    if "S" not in first.axes or (from_array and _is_volume(data, first.axes)):
        # A TIFF's palette has 16 bits per colour, of which we keep the upper 8.
        data = (colormap.T >> 8)[data] if photometric == "PALETTE" else data[..., None]
    else:
        data = np.moveaxis(data, 1 + first.axes.index("S"), -1)
    return data[0] if len(data) == 1 else data


def _is_volume(data: Array, axes: str) -> bool:
    """tifffile labels an array with a side of four as RGBA. A picture's alpha would be opaque."""
    samples = np.moveaxis(data, 1 + axes.index("S"), 0)
    if len(axes) != 3 or len(samples) != 4:
        return False
    grey = (samples[0] == samples[1]).all() and (samples[0] == samples[2]).all()
    opaque = data.dtype.kind == "u" and (samples[3] == np.iinfo(data.dtype).max).all()
    return not (opaque and (grey or axes.endswith("S")))


def _grey(samples: Array, channel: str | None) -> Array:
    """One value per pixel. Colours rank by their brightness (ITU-R BT.601)."""
    count = samples.shape[-1]
    if count > 4:
        raise BlockirError(f"has {count} samples per pixel; save it as grey or RGB")
    colours = samples[..., : 3 if count > 2 else 1]
    alpha = samples[..., -1] if count in (2, 4) else None
    if channel == "alpha":
        if alpha is None:
            raise BlockirError("has no alpha channel")
        return alpha
    if channel in CHANNELS[:3]:
        return colours[..., CHANNELS.index(channel) % colours.shape[-1]]
    if channel is None and alpha is not None and alpha.min() != alpha.max():
        raise BlockirError(
            'is partly transparent; set channel = "alpha" if transparency marks the phases, or '
            'channel = "grey" to ignore it'
        )
    if (colours == colours[..., :1]).all():
        return colours[..., 0]
    red, green, blue = np.moveaxis(colours, -1, 0).astype(float)
    brightness = (299 * red + 587 * green + 114 * blue) / 1000
    # With its brightness, one more number identifies a colour. A complex number holds the pair.
    tints = (red - green) * 2**18 + (blue - green)
    if channel is None and len(np.unique(brightness + 1j * tints)) > len(np.unique(brightness)):
        raise BlockirError(
            "has different colours of one brightness; set channel to red, green or blue to tell "
            'them apart, or to "grey" to merge them'
        )
    return np.asarray(brightness)
