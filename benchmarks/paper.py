"""The tables and the scaling figure of K. Suresh, "Quantum Block Encodings for Periodic Two-Phase
Finite Element Operators: 2D Poisson and 2D Elasticity". A cell reads `published / measured`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import eigsh

import blockir
from benchmarks.tables import environment, table
from blockir.backends.costs.resources import count_by_stage
from blockir.backends.frameworks.to_qiskit import count_gates, optimize
from blockir.synthesis.methods.pauli import expand

Rows = Iterator[Sequence[object]]

# L, α, PREP qubits, qubits, Toffoli and CX at m = 12, and the slope of CX in m.
COSTS = {
    "poisson1d": (3, 4.0, 2, 26, 48, None, None),
    "poisson2d-fd": (5, 8.0, 4, 40, 96, None, None),
    "poisson2d": (9, 5.3333, 4, 40, 96, 601, 48),
    "elasticity2d": (17, 6.0989, 6, 43, 100, 719, 48),
    "poisson2d-2phase": (25, 16.0, 7, 43, 185, 1361, 96),
    "elasticity2d-2phase": (57, 19.1209, 9, 46, 191, 2164, 96),
}
# Slots, rotations, CX, and the percentage of all CX.
PREP = {
    "poisson2d": (16, 29, 22, 4),
    "elasticity2d": (64, 125, 114, 16),
    "poisson2d-2phase": (128, 253, 240, 18),
    "elasticity2d-2phase": (512, 1021, 1004, 46),
}
# α/‖K‖∞, ‖K‖∞/‖K‖₂, α/‖K‖₂ and the success probability, at m = 5.
TIGHTNESS = {
    "poisson2d": (1.0, 1.3333, 1.3333, 0.563),
    "elasticity2d": (1.1935, 1.1625, 1.3875, 0.519),
    "poisson2d-2phase": (1.0, 1.3485, 1.3485, 0.550),
    "elasticity2d-2phase": (1.2473, 1.1778, 1.4691, 0.463),
}
PAULI_TERMS: dict[str, Callable[[int], int]] = {
    "poisson1d": lambda m: 3 * 2**m // 4,
    "poisson2d": lambda m: 9 * 4**m // 16,
    "elasticity2d": lambda m: 9 * 4**m // 8 - 1,
    "poisson2d-2phase": lambda m: (2 ** (m + 1) - 1) ** 2,
    "elasticity2d-2phase": lambda m: 19 * 4**m // 2 - 11 * 2**m + 1,
}
# L, PREP qubits, Toffoli, α and the success probability of 1D Poisson at m = 12.
ONE_DIMENSION = {"pauli": (3072, 12, 3072, 14.0, 0.082), "reference": (3, 2, 48, 4.0, 1.0)}


@cache
def compiled(name: str, m: int, method: str = "reference") -> blockir.Encoding:
    return blockir.compile(name, m, method=method)


@cache
def transpiled_cx(name: str, m: int, method: str = "reference") -> int:
    return count_gates(optimize(compiled(name, m, method).to_qiskit())).cx


def beside(published: Sequence[float | None], measured: Sequence[float]) -> list[str]:
    pairs = zip(published, measured, strict=True)
    return [f"{'–' if p is None else f'{p:g}'} / {round(q, 4):g}" for p, q in pairs]


def defaults() -> Rows:
    for name in COSTS:
        ours, paper = compiled(name, 12, "auto"), compiled(name, 12)
        cost, after = ours.resources, transpiled_cx(name, 12, "auto")
        gain = paper.alpha * transpiled_cx(name, 12) / (ours.alpha * cost.cx)
        figures = (f"{ours.alpha:.5g}", cost.toffoli, cost.cx, cost.qubits, cost.depth, after)
        yield name, ours.method, *figures, f"{gain:.1f}"


def variants() -> Rows:
    cases = [("poisson2d", 12, {"objective": "alpha"})]
    cases += [(n, 12, {"uncompute": "measure"}) for n in ("elasticity2d", "elasticity2d-2phase")]
    cases += [(f"{n}3d{p}", 10, {}) for p in ("", "-2phase") for n in ("poisson", "elasticity")]
    encodings = [
        (
            name + "".join(f" `--{k} {v}`" for k, v in keys.items()),
            m,
            blockir.compile(name, m, **keys),
        )
        for name, m, keys in cases
    ]
    plain = compiled("elasticity2d-2phase", 12, "auto")
    encodings += [("elasticity2d-2phase, controlled", 12, plain.controlled())]
    for boundary in ("dirichlet", "neumann"):
        cell = blockir.Elasticity(E=[1, 3], microstructure="square", boundary=boundary)
        encodings += [(f"elasticity2d-2phase, {boundary}", 12, blockir.compile(cell, 12))]
    padded = blockir.compile("elasticity2d-2phase", N=3000)
    encodings += [("elasticity2d-2phase `-N 3000`", 12, padded)]
    for shape in (
        blockir.Design([16, 16]),
        blockir.Checkerboard(cells=8),
        blockir.Laminate(vf=0.3),
        blockir.Box(low=[0.1, 0.23], high=[0.77, 0.6]),
    ):
        cell = blockir.Poisson(conductivity=[1, 3], microstructure=shape)
        encodings += [(f"two-phase Poisson, `{shape}`", 12, blockir.compile(cell, 12))]
    for label, m, e in encodings:
        cost = e.resources
        yield label, m, f"{e.alpha:.5g}", cost.toffoli, cost.cx, cost.t, cost.rotations, cost.qubits


def costs() -> Rows:
    for name, published in COSTS.items():
        e, cx = compiled(name, 12), transpiled_cx(name, 12)
        measured = (len(e.lcu), e.alpha, len(e.block_qubits), e.qubits, e.resources.toffoli, cx)
        yield name, *beside(published, (*measured, cx - transpiled_cx(name, 11)))


def prep() -> Rows:
    for name, published in PREP.items():
        e = compiled(name, 12)
        cost = count_by_stage(e.circuit)["prep"]
        share = round(100 * cost["cx"] / transpiled_cx(name, 12))
        yield (
            name,
            *beside(published, (2 ** len(e.block_qubits), cost["rotations"], cost["cx"], share)),
        )


def tightness() -> Rows:
    for name, published in TIGHTNESS.items():
        matrix, alpha = blockir.load(name).assemble(5), compiled(name, 5).alpha
        rows, norm = abs(matrix).sum(axis=1).max(), eigsh(matrix, 1, return_eigenvectors=False)[0]
        measured = (alpha / rows, rows / norm, alpha / norm, (norm / alpha) ** 2)
        yield name, *beside(published, measured), f"{compiled(name, 5, 'auto').alpha / norm:.4f}"


def pauli_terms() -> Rows:
    for name, formula in PAULI_TERMS.items():
        measured = [len(expand(compiled(name, m).lcu)) for m in range(2, 7)]
        yield name, *beside([formula(m) for m in range(2, 7)], measured)


def one_dimension() -> Rows:
    """The paper counts one Toffoli for each Pauli term, which takes ANDs undone by measurement."""
    norm = eigsh(blockir.load("poisson1d").assemble(12), 1, return_eigenvectors=False, tol=1e-7)[0]
    for method, published in ONE_DIMENSION.items():
        uncompute = "measure" if method == "pauli" else "unitary"
        e = blockir.compile("poisson1d", 12, method=method, uncompute=uncompute)
        terms = len(expand(e.lcu) if method == "pauli" else e.lcu)
        measured = (terms, len(e.block_qubits), e.resources.toffoli, e.alpha, (norm / e.alpha) ** 2)
        yield method, *beside(published, measured)


def scaling_figure(path: Path) -> None:
    """Plot CX above α × CX, with one column for each operator of the paper."""
    figure, sizes = Figure(figsize=(11, 5.4), layout="constrained"), np.arange(2, 13)
    for name, panels in zip(PREP, figure.subplots(2, len(PREP), sharex=True).T, strict=True):
        alpha, *_, cx, slope = COSTS[name][1:]
        ours = [compiled(name, m, "auto") for m in sizes.tolist()]
        reproduced = np.array([transpiled_cx(name, m) for m in sizes.tolist()])
        emitted = np.array([e.resources.cx for e in ours])
        curves = [
            ("published", "--", "grey", cx + slope * (sizes - 12), alpha),
            ("reference method, after Qiskit", "o", "C1", reproduced, compiled(name, 12).alpha),
            ("default method, as emitted", "-", "C0", emitted, np.array([e.alpha for e in ours])),
        ]
        for label, style, colour, counts, scale in curves:
            for axes, heights in zip(panels, (counts, counts * scale), strict=True):
                axes.plot(sizes, heights, style, color=colour, markersize=4, label=label)
        for axes in panels:
            axes.set(ylim=(0, None), xticks=sizes[::2])
            axes.yaxis.set_major_formatter("{x:,.0f}")
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
        panels[0].set_title(name, size=11)
        panels[1].set_xlabel("m (qubits per axis)")
    figure.axes[0].set_ylabel("CX gates")
    figure.axes[len(PREP)].set_ylabel("α × CX")
    figure.align_ylabels()
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    environment("qiskit")
    counts = ["α", "Toffoli", "CX"]
    last = ["qubits", "depth", "CX, level 2", "gain"]
    table("The default, m = 12", ["problem", "method", *counts, *last], defaults())
    table(
        "Other options and operators",
        ["problem", "m", *counts, "T", "rotations", "qubits"],
        variants(),
    )
    header = ["problem", "L", "α", "PREP qubits", "qubits", "Toffoli", "CX, level 2", "CX per m"]
    table("Terms and costs, m = 12", header, costs())
    table(
        "PREP and its adjoint, m = 12", ["problem", "slots", "rotations", "CX", "% of CX"], prep()
    )
    header = ["problem", "α/‖K‖∞", "‖K‖∞/‖K‖₂", "α/‖K‖₂", "success", "α/‖K‖₂ of the default"]
    table("Tightness, m = 5", header, tightness())
    table("Pauli terms", ["problem", *(f"m = {m}" for m in range(2, 7))], pauli_terms())
    header = ["method", "L", "PREP qubits", "Toffoli", "α", "success"]
    table("Pauli against shifts, 1D Poisson, m = 12", header, one_dimension())
    scaling_figure(Path("out/scaling.png"))
    print("\nThe figure is out/scaling.png.")


if __name__ == "__main__":
    main()
