"""Arrays whose numbers lie one after another in a file: .npy, .npz and raw."""

import math
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from blockir.frontends.readers import files
from blockir.frontends.readers.scan import (
    Scan,
    Window,
    check_real,
    looks_like_picture,
    real_axes,
    spans,
)
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError, brief


class Layout(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


class BinaryScan(Scan):
    """Read, and not mapped: the pages of a map would count as the process's memory."""

    def __init__(self, file: Path, layout: Layout, member: str | None = None) -> None:
        if layout.dtype.hasobject:
            raise BlockirError("holds a pickle, which is never loaded; save plain numbers")
        check_real(layout.dtype)
        shape = [layout.shape[a] for a in real_axes(layout.shape)]
        super().__init__(shape[::-1] if layout.fortran_order else shape)
        self.file, self.layout, self.member = file, layout, member
        self.transposed = layout.fortran_order

    def slabs(self, window: Window) -> Iterator[Array]:
        dtype, layer = self.layout.dtype, math.prod(self.shape[1:])
        with _open(self.file, self.member) as stream:
            stream.seek(self.layout.offset + window[0].start * layer * dtype.itemsize)
            for span in spans(window[0], layer):
                wanted = (span.stop - span.start) * layer * dtype.itemsize
                data = stream.read(wanted)
                if len(data) < wanted:
                    raise BlockirError(f"is cut short: it has too few numbers for {self.shape}")
                yield np.frombuffer(data, dtype).reshape(-1, *self.shape[1:])[:, *window[1:]]


@contextmanager
def _open(file: Path, member: str | None) -> Iterator[IO[bytes]]:
    if member is None:
        with file.open("rb") as stream:
            yield stream
    else:
        with zipfile.ZipFile(file) as archive, archive.open(member) as inner:
            yield inner


def _header(stream: IO[bytes]) -> Layout:
    """Versions 2 and 3 of the format differ only in how they spell the names of fields."""
    major, minor = np.lib.format.read_magic(stream)
    if major not in (1, 2, 3) or minor:
        raise BlockirError(f"has the unknown version {major}.{minor} of the .npy format")
    read = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    return Layout(*read(stream), offset=stream.tell())


def read_npy(file: Path) -> Scan:
    with file.open("rb") as stream:
        return BinaryScan(file, _header(stream))


def read_npz(file: Path, dataset: str | None) -> Scan:
    layouts = {}
    with zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    layouts[member.removesuffix(".npy")] = _header(stream)
    if not layouts:
        raise BlockirError("is a zip archive of other files than arrays; unpack it")
    if {"format", "shape", "data"} <= layouts.keys() and dataset is None:
        raise BlockirError("holds a sparse matrix; as a picture, save its toarray()")
    likely = (name for name, layout in layouts.items() if looks_like_picture(layout.shape))
    name = files.choose_dataset(layouts, likely, dataset)
    return BinaryScan(file, layouts[name], f"{name}.npy")


def read_raw(file: Path, size: Sequence[int], dtype: str | None) -> Scan:
    """`size` has x first, and x runs fastest in the file. The length must fit it exactly."""
    length, count = file.stat().st_size, math.prod(size)
    number = np.dtype(dtype or "uint8")
    if length != count * number.itemsize:
        if announced := files.format_of(file):
            raise BlockirError(f"is a {announced} file; size and dtype apply only to a raw file")
        cure = "check size and dtype; a raw file has no header"
        if length % count == 0 and length // count in (1, 2, 4, 8):
            types = {1: '"uint8"', 2: '"uint16"', 4: '"float32" or "int32"', 8: '"float64"'}
            cure = f"set dtype, perhaps to {types[length // count]}"
        raise BlockirError(
            f"has {length:,} bytes, but {' x '.join(map(brief, size))} pixels of {number.name} "
            f"take {brief(count * number.itemsize)}; {cure}"
        )
    little_unless_told = number if number.byteorder == ">" else number.newbyteorder("<")
    return BinaryScan(file, Layout(tuple(size[::-1]), False, little_unless_told, 0))


def guess_raw(length: int) -> str:
    """The keys of a raw file of this length, if it could be a cube."""
    for dtype in map(np.dtype, ("uint8", "uint16", "float32")):
        side = round((length / dtype.itemsize) ** (1 / 3))
        if side > 1 and side**3 * dtype.itemsize == length:
            return f'size = [{side}, {side}, {side}] and dtype = "{dtype.name}", perhaps'
    return "size = [nx, ny, nz] and dtype"
