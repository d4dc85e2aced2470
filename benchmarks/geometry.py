"""The cost of one call for cells whose oracle is most of the circuit, and the time to compile."""

from functools import partial, reduce
from operator import or_
from pathlib import Path

import numpy as np

import blockir
from benchmarks.measure import measured
from benchmarks.tables import environment, table

COMPOSITE = Path(__file__).parent.parent / "examples/composite.toml"
GYROID = "sin(2*pi*x)*cos(2*pi*y) + sin(2*pi*y)*cos(2*pi*z) + sin(2*pi*z)*cos(2*pi*x) > 0.3"
CENTRES = np.random.default_rng(0).random((30, 2))
DISKS = reduce(or_, (blockir.Disk(0.06, centre) for centre in CENTRES))
CELLS = {
    "30 random disks of radius 0.06": (DISKS, 6),
    "the same disks": (DISKS, 12),
    "`examples/composite.toml`": (COMPOSITE, 12),
    "a gyroid's formula": (blockir.Formula(GYROID), 10),
}


def counts(name: str) -> list[str]:
    cell, m = CELLS[name]
    if isinstance(cell, blockir.Microstructure):
        cell = blockir.Poisson(conductivity=[1, 3], microstructure=cell)
    cost = blockir.compile(cell, m, objective="toffoli").resources
    return [name, str(m), f"{cost.toffoli:,}", f"{cost.qubits:,}"]


if __name__ == "__main__":
    environment("numpy")
    results = (measured(partial(counts, name)) for name in CELLS)
    rows = ([*row, seconds] for row, seconds, _ in results)
    table("With --objective toffoli", ["cell", "m", "Toffoli", "qubits", "CPU s"], rows)
