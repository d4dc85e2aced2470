"""A folder with one file for each slice of a volume."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from blockir.frontends.readers import files
from blockir.frontends.readers.scan import Scan, Window, checked_slabs
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError

_SUFFIXES = (
    (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg"),
    (".npy",),
    (".csv", ".tsv"),
    (".txt",),
)
"""The first of these groups that a folder has is its slices. Beside images, text is a log."""
_DIGITS = re.compile(r"(\d+)", re.ASCII)


class FolderScan(Scan):
    """The first file in natural order, where 2 comes before 10, is z = 0."""

    def __init__(
        self,
        folder: Path,
        open_slice: Callable[[Path], Scan],
        dataset: str | None,
        notes: list[str],
    ) -> None:
        self.paths, self.open_slice = _slices(folder, dataset, notes), open_slice
        super().__init__((len(self.paths), *_plane(self._open(self.paths[0]))))
        notes += _doubts_about_order(self.paths)

    def _open(self, path: Path) -> Scan:
        with files.naming(path.name):
            scan = self.open_slice(path)
            if len(scan.shape) != 2:
                raise BlockirError(f"has {len(scan.shape)} axes, and a slice has 2")
            return scan

    def slabs(self, window: Window) -> Iterator[Array]:
        for path in self.paths[window[0]]:
            scan = self._open(path)
            with files.naming(path.name):
                if _plane(scan) != self.shape[1:]:
                    (height, width), (_, rows, columns) = _plane(scan), self.shape
                    raise BlockirError(
                        f"is {width} x {height}, but {self.paths[0].name} is {columns} x {rows}"
                    )
                part = window[:0:-1] if scan.transposed else window[1:]
                plane = np.concatenate(list(checked_slabs(scan, part)))
            yield (plane.T if scan.transposed else plane)[None]


def _plane(scan: Scan) -> tuple[int, ...]:
    return scan.shape[::-1] if scan.transposed else scan.shape


def _natural(path: Path) -> tuple[list[int | str], str]:
    """Splitting at the numbers leaves text at the even places and numbers at the odd ones."""
    parts = _DIGITS.split(path.stem.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], path.name


def _slices(folder: Path, dataset: str | None, notes: list[str]) -> list[Path]:
    """The files whose names differ in their numbers only; without any such, all the pictures."""
    visible = [path for path in folder.iterdir() if path.name[0] != "." and path.is_file()]
    groups = ([path for path in visible if path.suffix.lower() in group] for group in _SUFFIXES)
    paths = sorted(next(filter(None, groups), []), key=_natural)
    if not paths:
        raise BlockirError("is a folder with no PNG, TIFF, BMP, JPEG, .npy or CSV file in it")
    series: dict[str, list[Path]] = {}
    for path in paths:
        series.setdefault(_DIGITS.sub("#", path.name.casefold()), []).append(path)
    numbered = [pattern for pattern, members in series.items() if len(members) > 1]
    if not numbered and dataset is None:
        return paths
    chosen = series[files.choose_dataset(series, numbered, dataset)]
    if len(chosen) < len(paths) and dataset is None:
        others = sorted(path.name for path in set(paths) - set(chosen))
        notes.append(f"left out {', '.join(others[:5])}: not named like {chosen[0].name}")
    return chosen


def _doubts_about_order(paths: list[Path]) -> list[str]:
    """One number in the names should count the slices, in equal steps."""
    numbers = [list(map(int, _DIGITS.findall(path.stem))) for path in paths]
    varying = [column for column in zip(*numbers, strict=False) if len(set(column)) > 1]
    if len(paths) == 1:
        return []
    if len(set(varying)) != 1:
        listed = ", ".join(path.name for path in paths[:4])
        return [f"no one number in the files' names counts the slices; the order is {listed}, ..."]
    steps = [after - before for before, after in pairwise(varying[0])]
    usual = min(filter(None, steps))
    return [
        f"a slice seems to be missing or doubled between {paths[k].name} and {paths[k + 1].name}"
        for k, step in enumerate(steps)
        if step != usual
    ][:1]
