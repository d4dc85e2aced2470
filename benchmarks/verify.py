"""How far `verify` reaches: the engine, the time and the memory of checking every column.

Each case runs in a process of its own. Its seconds are CPU seconds of the check alone, and its
memory is the peak of the whole process, compiling included.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import blockir
from benchmarks.tables import environment, table
from blockir import Design, Disk, Elasticity, Picture, Poisson, Square, compile
from blockir.compiler.options import CHOICES
from blockir.frontends.problem import BUILT_IN

Build = Callable[[], blockir.Encoding | blockir.Homogenization]
TIME_LIMIT = 300
"""Wall seconds. On a busy machine the default would cut a check that takes fewer on the CPU."""


def conductor(
    shape: object, m: int | None = None, phases: int = 2, **keys: object
) -> blockir.Encoding:
    return compile(Poisson(conductivity=[*range(1, phases + 1)], microstructure=shape, **keys), m)


def picture(
    shape: Sequence[int], phases: int, grain: float, m: int | None = None
) -> blockir.Encoding:
    """Noise, smoothed over `grain` pixels and cut into equal shares."""
    from scipy.ndimage import gaussian_filter

    noise = gaussian_filter(np.random.default_rng(0).normal(size=shape), grain, mode="wrap")
    levels = np.digitize(noise, np.quantile(noise, np.arange(1, phases) / phases))
    return conductor(Picture(levels), m, phases)


def walled(dim: int, boundary: str, m: int) -> blockir.Encoding:
    return compile(Elasticity(dim=dim, E=[1, 3], microstructure=Square(), boundary=boundary), m)


def inverse() -> blockir.Encoding:
    return compile("elasticity2d-2phase", 12).inverse(1e-3, kappa=100)


def own_file() -> blockir.Encoding:
    return compile("elasticity2d-2phase", 12)


def measure(
    build: Build, as_qasm: bool, time_limit: float
) -> tuple[blockir.Verification, float, float, float]:
    subject = build()
    file = {"qasm": subject.to_qasm()} if as_qasm else {}
    assert subject.circuit
    cpu, wall = time.process_time(), time.monotonic()
    result = subject.verify(time_limit=time_limit, **file)
    cpu, wall = time.process_time() - cpu, time.monotonic() - wall
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10)


def row(
    name: str, builds: Sequence[Build], *, as_qasm: bool = False, time_limit: float = TIME_LIMIT
) -> list[object]:
    """The worst of several cases, which share a process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        runs = list(pool.map(partial(measure, as_qasm=as_qasm, time_limit=time_limit), builds))
    results, cpu, wall, megabytes = zip(*runs, strict=True)
    engines = ", ".join(sorted({r.engine if r else r.status for r in results}))
    fewest = min(results, key=lambda r: r.columns / r.dofs)
    covered = "all" if fewest.columns == fewest.dofs else f"{fewest.columns:,} of"
    columns = f"{covered} 2^{fewest.dofs.bit_length() - 1}"
    seconds = f"{max(cpu):.1f}"
    if time_limit < TIME_LIMIT:
        seconds += f" ({max(wall):.1f} on the clock)"
    return [name, columns, engines, seconds, f"{max(megabytes):.0f}"]


def built_in() -> Iterator[list[object]]:
    for name in BUILT_IN:
        m = 10 if "3d" in name else 12
        builds = [
            partial(compile, name, m, objective=objective, uncompute=uncompute)
            for objective in CHOICES["objective"]
            for uncompute in CHOICES["uncompute"]
        ]
        yield row(f"{name}, m = {m}", builds)


def others() -> Iterator[list[object]]:
    for dim, m in ((2, 12), (3, 10)):
        builds = [partial(walled, dim, end, m) for end in ("dirichlet", "neumann")]
        yield row(f"two-phase elasticity with walls, {dim}D, m = {m}", builds)
    yield row("elasticity2d-2phase, m = 64", [partial(compile, "elasticity2d-2phase", 64)])
    yield row("elasticity2d-2phase, m = 12, from its QASM", [own_file], as_qasm=True)
    yield row("elasticity2d-2phase, N = 3000", [partial(compile, "elasticity2d-2phase", N=3000)])
    yield row("8 x 8 design, m = 12", [partial(conductor, Design([8, 8]), 12)])
    yield row("disk, m = 12", [partial(conductor, Disk(0.3), 12)])
    yield row("256 x 256 picture of noise, m = 8", [partial(picture, (256, 256), 2, 0)])
    yield row("256 x 256 picture of noise, m = 12", [partial(picture, (256, 256), 2, 0, 12)])
    yield row("inverse of elasticity2d-2phase, kappa = 100, m = 12", [inverse])
    cell = partial(blockir.homogenize, "elasticity2d-2phase", 12, load=[1, 0, 0])
    yield row("homogenization of elasticity2d-2phase, m = 12", [cell])


def beyond() -> Iterator[list[object]]:
    yield row("disk, m = 20", [partial(conductor, Disk(0.3), 20)], time_limit=60)
    yield row("128^3 scan of 3 phases", [partial(picture, (128,) * 3, 3, 8)], time_limit=60)
    yield row("256^3 scan of 3 phases", [partial(picture, (256,) * 3, 3, 16)], time_limit=60)


def main() -> None:
    environment("blockir", "oxidd")
    header = ["case", "columns", "engine", "CPU s", "MB"]
    tables = {
        "built-in": ("The slowest of every objective, unitary and measured", built_in),
        "others": ("Other cases", others),
        "beyond": ("Within the default time limit", beyond),
    }
    for name in sys.argv[1:] or tables:
        title, rows = tables[name]
        table(title, header, rows())


if __name__ == "__main__":
    main()
