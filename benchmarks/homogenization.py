"""The cost of an effective modulus: at m = 12, against N, and on an error-corrected machine."""

import resource
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

import blockir
from benchmarks.tables import environment, table
from blockir.base import limits

LOADS = {
    "poisson2d-2phase": [1, 0],
    "elasticity2d-2phase": [1, 0, 0],
}
CELL, EPS = "poisson2d-2phase", 1e-2
WIDTHS = (4, 6, 8, 10, 12, 16, 24)
PICTURE = Path(__file__).parent.parent / "docs/images/homogenization.png"


def one_run() -> Iterator[Sequence[object]]:
    for name, load in LOADS.items():
        for uncompute in ("unitary", "measure"):
            run = blockir.homogenize(name, m=12, load=load, uncompute=uncompute)
            cost, whole = run.resources, run.report()["total"]
            t_count = cost.t_total(whole["precision"])
            counts = (run.calls, cost.toffoli, cost.rotations, t_count, cost.qubits, whole["runs"])
            yield name, uncompute, *(f"{count:,}" for count in counts), f"{whole['t_total']:.1e}"


def on_a_machine() -> Iterator[Sequence[object]]:
    """The README's modulus, on the finest grid of its kind that the classical solver takes."""
    name = "elasticity2d-2phase"
    for uncompute in ("unitary", "measure"):
        run = blockir.homogenize(name, m=10, load=LOADS[name], uncompute=uncompute)
        start = time.process_time()
        modulus = run.classical
        seconds = time.process_time() - start
        yield uncompute, f"{modulus:.7g}", f"{seconds:.2g}", run.physical("superconducting")


def against_size(m: int) -> dict[str, float | None]:
    run = blockir.homogenize(CELL, m, eps=EPS, load=LOADS[CELL])
    start = time.process_time()
    is_solved = run.classical is not None
    seconds = time.process_time() - start
    return {
        "calls": run.calls,
        "calibrated": blockir.homogenize(CELL, m, eps=EPS, load=LOADS[CELL], calibrate=True).calls,
        "run": run.resources.toffoli,
        "total": run.report()["total"]["toffoli"],
        "qubits": run.qubits,
        "inverse": blockir.compile(CELL, m).estimate(EPS).toffoli,
        "seconds": seconds if is_solved else None,
    }


def draw(rows: dict[int, dict[str, float | None]]) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    gates, clock = figure.subplots(1, 2, width_ratios=[3, 2])
    lines = [
        (gates, "inverse", "one inverse, without load or read-out", "s-"),
        (gates, "total", "homogenize, whole estimate", "o-"),
        (gates, "run", "homogenize, one run", "o--"),
        (clock, "seconds", "classical solve", "o-"),
    ]
    for axes, key, label, style in lines:
        points = [(2**m, row[key]) for m, row in rows.items() if row[key]]
        axes.loglog(*zip(*points, strict=True), style, label=label)
    for axes, unit in ((gates, "Toffolis"), (clock, "CPU seconds")):
        axes.set_xscale("log", base=2)
        axes.set(xlabel="N (nodes per axis)", ylabel=unit)
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    figure.suptitle("An effective conductivity to 1%, at contrast 3")
    figure.savefig(PICTURE, dpi=110)


def limits_of_use() -> Iterator[Sequence[object]]:
    elastic, load = "elasticity2d-2phase", LOADS["elasticity2d-2phase"]
    jobs = {
        "count an elastic run at m = 64": lambda: (
            blockir.homogenize(elastic, 64, load=load).resources
        ),
        "simulate an elastic run at m = 3": lambda: blockir.homogenize(
            elastic, 3, load=load
        ).simulate(),
    }
    for name, job in jobs.items():
        start = time.process_time()
        job()
        yield name, f"{time.process_time() - start:.2f}"


if __name__ == "__main__":
    environment("numpy", "scipy")
    header = ["cell", "uncompute", "calls", "Toffoli", "rotations", "T count", "qubits"]
    header += ["runs", "T count, whole estimate"]
    table("One run and the whole estimate at m = 12, eps = 1e-3", header, one_run())
    rows = {m: against_size(m) for m in WIDTHS}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    styles = {"inverse": ".1e", "total": ".1e", "run": ",", "calls": ","}
    styles |= {"calibrated": ",", "qubits": ",", "seconds": ".2g"}
    header = ["N", "one inverse", "whole", "one run", "calls", "calibrated"]
    cells = (
        [f"2^{m}", *(format(row[key], style) if row[key] else "–" for key, style in styles.items())]
        for m, row in rows.items()
    )
    table(f"{CELL} at eps = {EPS:g}", [*header, "qubits", "classical, CPU s"], cells)
    print(
        f"\nPeak {peak:.0f} MB. Shapes in 2D are solved up to {limits.CLASSICAL.most:,} unknowns."
    )
    draw(rows)
    table("Times", ["job", "CPU s"], limits_of_use())
    header = ["uncompute", "modulus", "classical, CPU s", "superconducting machine"]
    table("An elastic modulus at m = 10, eps = 1e-3", header, on_a_machine())
