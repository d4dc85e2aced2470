"""HDF5 files, which include MATLAB's from version 7.3."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from blockir.frontends.readers import files
from blockir.frontends.readers.scan import (
    Scan,
    Window,
    check_real,
    looks_like_picture,
    real_axes,
    spans,
    window_shape,
)
from blockir.ir import limits
from blockir.ir.arrays import Array
from blockir.ir.errors import import_extra


def open_hdf5(file: Path) -> Any:  # noqa: ANN401
    return import_extra("h5py", "data").File(file, "r")


def contents(opened: Any) -> dict[str, Any]:  # noqa: ANN401
    """Every group and dataset by its path, but for MATLAB's text and its own bookkeeping."""
    found: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:  # noqa: ANN401
        is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
        if not name.startswith(("#refs#", "#subsystem#")) and not is_text:
            found[name] = item

    opened.visititems(visit)
    return found


class Hdf5Scan(Scan):
    """The library reads only the chunks that a window touches."""

    kind = "HDF5"

    def __init__(self, file: Path, dataset: str | None, from_matlab: bool) -> None:
        with open_hdf5(file) as opened:
            arrays = {
                name: item
                for name, item in contents(opened).items()
                if getattr(item, "shape", None) and item.dtype.kind in "biufc"
            }
            likely = (name for name, item in arrays.items() if looks_like_picture(item.shape))
            self.file, self.name = file, files.choose_dataset(arrays, likely, dataset)
            stored = arrays[self.name]
            check_real(stored.dtype)
            self._axes = real_axes(stored.shape)
            super().__init__(stored.shape[a] for a in self._axes)
        self.transposed = from_matlab  # MATLAB writes its columns as HDF5's rows.

    def slabs(self, window: Window) -> Iterator[Array]:
        with open_hdf5(self.file) as opened:
            stored, layer = opened[self.name], math.prod(window_shape(window)[1:])
            # A slab that cut through chunks would have them decompressed more than once.
            chunk = stored.chunks[self._axes[0]] if stored.chunks else 1
            chunk = min(chunk, max(limits.DECODED_PIXELS.most // layer, 1))
            for span in spans(window[0], layer, chunk):
                on_axis = dict(zip(self._axes, (span, *window[1:]), strict=True))
                block = np.asarray(stored[tuple(on_axis.get(a, 0) for a in range(stored.ndim))])
                for part in spans(slice(0, len(block)), layer):
                    yield block[part]
