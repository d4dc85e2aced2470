"""The stiffness C11 of a gyroid, and its cost from 32³ to 4096³ elements."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import blockir
from benchmarks.tables import environment, table
from blockir.base import limits

ROOT = Path(__file__).parent.parent
PROBLEM, PICTURE = ROOT / "examples/gyroid.toml", ROOT / "docs/images/gyroid.png"
LOAD, EPS = [1, 0, 0, 0, 0, 0], 1e-2
WIDTHS = range(5, 13)
FINEST_SOLVED = 7
"""The classical solver refuses 256³ elements of this cell."""


class Cost(NamedTuple):
    """The calls of one run, and the other counts of the whole estimate."""

    calls: int
    runs: int
    qubits: int
    t_count: int


def voxels(m: int) -> np.ndarray:
    """The shape of the problem file, evaluated by NumPy and indexed [z, y, x]."""
    angle = 2 * np.pi * (np.arange(2**m) + 0.5) / 2**m
    z, y, x = np.meshgrid(angle, angle, angle, indexing="ij", sparse=True)
    return np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x) > 0.3


def as_formula(m: int) -> blockir.Homogenization:
    return blockir.homogenize(PROBLEM, m, eps=EPS, load=LOAD)


def as_picture(m: int) -> blockir.Homogenization:
    cell = blockir.Elasticity(dim=3, E=[1, 10], nu=0.3, microstructure=voxels(m))
    return blockir.homogenize(cell, m, eps=EPS, load=LOAD)


def cost_of(run: blockir.Homogenization) -> Cost:
    whole = run.phase_estimation().report()
    return Cost(run.calls, whole["runs"], whole["qubits"], whole["t_total"])


def cells(cost: Cost | None) -> list[str]:
    return [f"{cost.qubits:,}", f"{cost.t_count:.1e}"] if cost else ["–", "–"]


def draw_cell(axes: Axes) -> None:
    axes.voxels(voxels(5).T, facecolors="tab:blue")
    axes.set_box_aspect((1, 1, 1), zoom=1.1)
    axes.set_axis_off()
    axes.set_title("The stiff phase, on 32³ elements")


def draw(moduli: dict[int, float], costs: dict[str, dict[int, Cost]]) -> None:
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    draw_cell(figure.add_subplot(1, 4, 1, projection="3d"))
    stiffness, gates, qubits = (figure.add_subplot(1, 4, place) for place in (2, 3, 4))
    stiffness.plot(list(moduli), list(moduli.values()), "ko-")
    stiffness.set(title="$C_{11}$, by the classical solver", ylim=(3, 4))
    stiffness.set_xticks(list(moduli), [2**m for m in moduli])
    for (label, by_width), style in zip(costs.items(), ("o-", "s--"), strict=True):
        for axes, key in ((gates, "t_count"), (qubits, "qubits")):
            counts = [getattr(cost, key) for cost in by_width.values()]
            axes.plot(list(by_width), counts, style, label=label, fillstyle="none")
    gates.set_yscale("log")
    qubits.set_ylim(bottom=0)
    for axes, title in ((gates, "T count"), (qubits, "Qubits")):
        axes.set_title(f"{title} of the whole estimate")
        axes.set_xticks(WIDTHS, [2**m for m in WIDTHS], rotation=45)
        axes.legend(frameon=False, loc="lower right")
    for axes in (stiffness, gates, qubits):
        axes.set_xlabel("elements per axis")
        axes.grid(alpha=0.3)
    figure.savefig(PICTURE, dpi=110)


def main() -> None:
    environment("numpy", "scipy")
    formula = {m: cost_of(as_formula(m)) for m in WIDTHS}
    picture = {m: cost_of(as_picture(m)) for m in WIDTHS if 8**m <= limits.PIXELS.most}
    moduli = {m: as_formula(m).classical for m in WIDTHS if m <= FINEST_SOLVED}
    header = ["elements", "C11", "calls", "runs", "formula: qubits", "T count"]
    header += ["picture: qubits", "T count"]
    rows = (
        [
            f"{2**m}³",
            f"{moduli[m]:.3f}" if m in moduli else "–",
            formula[m].calls,
            f"{formula[m].runs:,}",
            *cells(formula[m]),
            *cells(picture.get(m)),
        ]
        for m in WIDTHS
    )
    table(f"The gyroid at eps = {EPS:g}", header, rows)
    draw(moduli, {"as a formula": formula, "as a picture": picture})


if __name__ == "__main__":
    main()
