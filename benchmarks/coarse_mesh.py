"""How well the number of calls that a coarser mesh gives suits the true mesh.

The limits are lowered, so that grids which can still be solved take their calls from a mesh of at
most 64² elements. That filter is then applied to the load's spectrum on the true mesh.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.linalg import eigh_tridiagonal

import blockir
from benchmarks.tables import table
from blockir.base import limits
from blockir.experiments.multilevel import calls, lattice

SIZES = (512, 513, 640, 750, 767, 1023)
PROBLEMS: dict[str, Callable[[int], Any]] = {
    "heated square": lambda n: blockir.solve(
        blockir.Poisson(dim=2, boundary="dirichlet"), elements=n, loads=blockir.BodyLoad(1)
    ),
    "point source": lambda n: blockir.solve(
        blockir.Poisson(dim=2, boundary=[["dirichlet", "neumann"], "periodic"]),
        elements=n,
        loads=blockir.PointLoad(1, [0.7, 0.3]),
    ),
    "two-phase cell": lambda n: blockir.homogenize(
        "poisson2d-2phase", N=n, load=[1, 0], calibrate=True
    ),
}


def compared(build: Callable[[int], Any], n: int) -> str:
    """Return the estimated calls, the calls needed, and the error as a share of the allowed one."""
    with (
        patch.object(limits, "CLASSICAL", replace(limits.CLASSICAL, most=0)),
        patch.object(lattice, "COARSE_UNKNOWNS", 64**2),
    ):
        estimated = build(n)
    with (
        patch.object(calls, "calibrated", wraps=calls.calibrated) as calibrated,
        # Both circuits must give the load's row the same weight.
        patch("blockir.experiments.compliance.plan.best_scale", return_value=estimated.scale),
    ):
        exact = build(n)
    mesh, (lanczos,), alpha, allowed = calibrated.call_args.args
    eigenvalues, vectors = eigh_tridiagonal(lanczos.diagonal, lanczos.off_diagonal[:-1])
    squares = eigenvalues * mesh.eigenvalue_unit / alpha**2
    gap = np.array(estimated.expression.gap)
    left = calls._failure(squares, np.zeros_like(squares), gap, estimated.calls)
    excess = left @ (lanczos.weight * vectors[0] ** 2 / eigenvalues)
    return f"{estimated.calls} / {exact.calls}, {excess / allowed:.2f}"


def rows() -> Iterator[Sequence[object]]:
    for n in SIZES:
        yield n, *(compared(build, n) for build in PROBLEMS.values())


if __name__ == "__main__":
    title = "Calls estimated / needed, and the error over eps = 1e-3"
    table(title, ["elements per axis", *PROBLEMS], rows())
