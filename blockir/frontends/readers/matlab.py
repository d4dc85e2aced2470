"""MATLAB's files before version 7.3, which SciPy reads a whole variable at a time."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from blockir.frontends.readers import files
from blockir.frontends.readers.scan import HeldScan, Scan, looks_like_picture
from blockir.ir import limits


def variables(file: Path, dataset: str | None) -> dict[str, Any]:
    """The arrays that `dataset` may mean, or all of them. A struct's field is `struct/field`."""
    from scipy.io import loadmat, whosmat

    listed = [entry for entry in whosmat(file) if entry[2] not in ("char", "cell")]
    wanted = [entry for entry in listed if entry[0] == dataset] or listed
    dense = sum(math.prod(shape) for _, shape, kind in wanted if kind not in ("sparse", "logical"))
    cure = "save it with MATLAB's -v7.3, which is read in parts"
    limits.DECODED_PIXELS.check(dense, cure)
    names = [name for name, _, _ in wanted]
    loaded = loadmat(file, variable_names=names)
    return dict(pair for name in names for pair in _numeric(name, loaded[name]))


def _numeric(name: str, value: Any) -> Iterator[tuple[str, Any]]:  # noqa: ANN401
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric(f"{name}/{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


def read_matlab(file: Path, dataset: str | None) -> Scan:
    """Entry (i, j, k) of MATLAB's is [z, y, x], as `scipy.io.loadmat` gives it."""
    arrays = variables(file, dataset and dataset.replace(".", "/"))
    likely = (name for name, array in arrays.items() if looks_like_picture(array.shape))
    array = arrays[files.choose_dataset(arrays, likely, dataset and dataset.replace(".", "/"))]
    limits.DECODED_PIXELS.check(math.prod(array.shape))
    scan = HeldScan(np.asarray(array.toarray() if hasattr(array, "toarray") else array).T)
    scan.transposed = True  # Its columns are contiguous, so slabs are cut that way.
    return scan
