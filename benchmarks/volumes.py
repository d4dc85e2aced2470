"""Time and memory of reading, cropping and shrinking large scans.

`python -m benchmarks.volumes [SIDE]` writes each scan to a temporary folder, and deletes it again.
The largest needs 1 GB of disk at the default side of 1024.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np
import scipy.io
import tifffile
from PIL import Image

from benchmarks.tables import environment, table

Planes = Iterator[np.ndarray]

# Linux's VmHWM starts afresh in a new program, where ru_maxrss would start from the parent's.
CHILD = """
import json, re, sys, time, warnings
import blockir
warnings.simplefilter("ignore")
keys = json.loads(sys.argv[1])
N = keys.pop("N", None)
picture = blockir.Picture(**keys)
picture._planes((N,) * 3 if N else picture._own_sizes(3))
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(f"{time.process_time():.1f} s, {int(peak) / 1024:.0f} MB")
"""


def planes(side: int) -> Planes:
    """A gyroid of two periods in three grey values. Each of them spans the cell."""
    angle = (4 * np.pi / side * np.arange(side)).astype(np.float32)
    sin, cos = np.sin(angle), np.cos(angle)
    xy = sin[None, :] * cos[:, None]
    for z in range(side):
        height = xy + sin[:, None] * cos[z] + sin[z] * cos[None, :]
        yield 100 * ((height > -0.5).astype(np.uint8) + (height > 0.5))


def raw(path: Path, side: int, header: bytes = b"", footer: bytes = b"") -> None:
    with path.open("wb") as stream:
        stream.write(header)
        for plane in planes(side):
            stream.write(plane.tobytes())
        stream.write(footer)


def sealed(path: Path, side: int) -> None:
    """With one slice blank, a phase does not span the cell, so shrinking traces it all."""
    raw(path, side)
    with path.open("r+b") as stream:
        stream.seek(side**2 * ((2 * 32 + 1) * side // (2 * 64)))  # A slice that 64³ keeps.
        stream.write(bytes(side**2))


def npy(path: Path, side: int) -> None:
    volume = np.lib.format.open_memmap(path, "w+", np.uint8, (side,) * 3)
    for z, plane in enumerate(planes(side)):
        volume[z] = plane


def tiff(path: Path, side: int) -> None:
    tifffile.imwrite(path, planes(side), shape=(side,) * 3, dtype="u1", compression="zstd")


def hdf5(path: Path, side: int) -> None:
    source = planes(side)
    with h5py.File(path, "w") as file:
        volume = file.create_dataset("scan", (side,) * 3, "u1", chunks=(32,) * 3, compression="lzf")
        for z in range(0, side, 32):
            volume[z : z + 32] = [next(source) for _ in range(min(32, side - z))]


def vti(path: Path, side: int) -> None:
    extent = f"0 {side} " * 3
    header = (
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="1 1 1">'
        f'<Piece Extent="{extent}"><CellData>'
        '<DataArray type="UInt8" Name="scan" format="appended" offset="0"/>'
        '</CellData></Piece></ImageData><AppendedData encoding="raw">_'
    )
    length = (side**3).to_bytes(8, "little")
    raw(path, side, header.encode() + length, b"</AppendedData></VTKFile>")


def folder(path: Path, side: int) -> None:
    path.mkdir()
    for z, plane in enumerate(planes(side)):
        Image.fromarray(plane).save(path / f"slice{z}.bmp")


def legacy_vtk(path: Path, side: int) -> None:
    header = (
        "# vtk DataFile Version 3.0\nscan\nBINARY\nDATASET STRUCTURED_POINTS\n"
        f"DIMENSIONS {side} {side} {side}\nPOINT_DATA {side**3}\n"
        "SCALARS scan unsigned_char\nLOOKUP_TABLE default\n"
    )
    raw(path, side, header.encode())


def matlab(path: Path, side: int) -> None:
    scipy.io.savemat(path, {"scan": np.array(list(planes(side)))})


def measure(**keys: object) -> str:
    """CPU seconds and peak memory of a whole process, up to the tables of the phases."""
    line = [sys.executable, "-c", CHILD, json.dumps(keys)]
    return subprocess.check_output(line, text=True).strip()


def large(name: str, write: Callable[[Path, int], None], side: int) -> Sequence[object]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        write(path, side)
        keys = {
            "file": str(path),
            "threshold": 150,
            "size": [side] * 3 if name.endswith(".raw") else None,
        }
        middle = [[side // 2 - 50, side // 2 + 50]] * 3
        return name, f"{side}³", measure(crop=middle, **keys), measure(resample=True, N=64, **keys)


def whole() -> Iterator[Sequence[object]]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, write in (("scan.npy", npy), ("scan.tif", tiff)):
            file = str(Path(scratch, name))
            write(Path(file), 256)
            yield name, measure(file=file), measure(file=file, threshold=150)
        yield "2³ pixels, for the start-up", *[measure(array=[[[0, 1]] * 2] * 2)] * 2


def main() -> None:
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 1024
    environment("numpy", "tifffile", "h5py", "vtk")
    table("A whole scan of 256³", ["file", "three phases", "with a threshold"], whole())
    in_parts = {
        "scan.raw": raw,
        "sealed.raw": sealed,
        "scan.tif": tiff,
        "scan.h5": hdf5,
        "scan.vti": vti,
        "slices": folder,
    }
    jobs = [(name, write, side) for name, write in in_parts.items()]
    jobs += [("scan.mat", matlab, 400), ("scan.vtk", legacy_vtk, 400)]
    header = ["file", "pixels", "crop to 100³", "shrink to 64³"]
    table("Large scans", header, (large(*job) for job in jobs))


if __name__ == "__main__":
    main()
