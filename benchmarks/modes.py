"""The cost of the unit membrane's lowest eigenvalue, beside phase estimation of the walk of K.

The walk is granted a lumped mass, so that K's own lowest eigenvalue μ is the answer. Its uniform
start, its register and its controls are free, and it has one more element on each axis in its
counts, which makes a step cheaper. It takes the window and the repetitions of `modes`.

A step turns by the angle φ with cos φ = x / α, for an eigenvalue x. K's lowest lies near x = 0, so
the steps grow as N². The diagonal of K is α / 2, and the *shifted* operator α / 2 - K has half the
subnormalization. Its eigenvalue lies near x = α, where φ is steep, so the steps grow only as N.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import blockir
from benchmarks.measure import measured
from benchmarks.tables import environment, table
from blockir.experiments.estimation.window import FOR_REPETITIONS

EPS = 1e-3
SIZES = (*(2**m for m in range(3, 15)), 2**20, 2**30)
DIAGONAL = 8 / 3


class Cost(NamedTuple):
    toffoli: float
    t_total: float


def membrane(n: int) -> dict[str, Any]:
    problem = blockir.Poisson(dim=2, boundary="dirichlet", spacing=1 / n)
    return blockir.modes(problem, elements=n, eps=EPS).report()


def walk_cost(n: int, repetitions: int, is_shifted: bool) -> Cost:
    """Steering lets a window of M values take M / 2 steps, and find φ / 2 to within reach / M."""
    stiffness = blockir.Poisson(dim=2, boundary="dirichlet")
    shifted = DIAGONAL * blockir.Identity(dim=2, boundary="dirichlet") - stiffness
    encoding = blockir.compile(shifted if is_shifted else stiffness, N=n, objective="t")
    step = encoding.walk().resources
    assert not step.rotations
    assert math.isclose(encoding.alpha, DIAGONAL if is_shifted else 2 * DIAGONAL)

    on_axis = 4 * math.sin(math.pi / (2 * n)) ** 2
    share = 2 * on_axis * (1 - on_axis / 6) / encoding.alpha  # μ / α
    sine = math.sqrt(share * (2 - share) if is_shifted else 1 - share**2)
    steps = repetitions * math.ceil(FOR_REPETITIONS * sine / (EPS * share))
    return Cost(steps * step.toffoli, steps * step.t)


def crossing(ratios: Sequence[float]) -> str:
    """Return the N beyond which the walk costs more, by a power law between two sizes."""
    for (small, below), (large, above) in reversed(list(pairwise(zip(SIZES, ratios, strict=True)))):
        if below < 1 <= above:
            return f"{small * (large / small) ** (math.log(below) / math.log(below / above)):,.0f}"
    return "–"


def main() -> None:
    environment("numpy", "scipy")
    rows, costs = [], []
    for n in SIZES:
        report, *use = measured(partial(membrane, n))
        ours = Cost(report["total"]["toffoli"], report["total"]["t_total"])
        walks = [walk_cost(n, report["repetitions"], is_shifted) for is_shifted in (False, True)]
        costs.append((ours, *walks))
        one_run = [f"{count:,}" for count in (n, report["calls"], report["toffoli"])]
        whole = [f"{count:.1e}" for kind in zip(*costs[-1], strict=True) for count in kind]
        rows.append([*one_run, *whole, *use])
    names = ("modes", "walk", "shifted walk")
    header = ["N", "calls", "Toffoli, one run"]
    header += [f"{kind}, {name}" for kind in ("Toffoli", "T count") for name in names]
    table("The unit membrane, three modes, eps = 1e-3", [*header, "CPU s", "MB"], rows)

    crossings = [
        [
            names[k],
            *(crossing([each[k][kind] / each[0][kind] for each in costs]) for kind in (0, 1)),
        ]
        for k in (1, 2)
    ]
    table("The N beyond which modes is cheaper", ["than the", "Toffoli", "T count"], crossings)


if __name__ == "__main__":
    main()
