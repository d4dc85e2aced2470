"""Rank all 16 designs of a cell of 2 × 2 pixels, from one run of one circuit.

A unit of heat enters a periodic cell at one node and leaves at another. The resistance between
them is f·K(χ)⁺f, for the load f and the design χ. The design is held in four qubits, so one
inverse circuit, run on a superposition of all designs, gives every K(χ)⁺f.

    python examples/rank_designs.py
"""

import numpy as np

import blockir

N, EPS = 4, 1e-4
PIXELS = (2, 2)
CONDUCTIVITY = [1, 3]
SOURCE, SINK = (0, 1), (1, 1)


def picture(design):
    """The design's bits, as an array [y, x]."""
    return (design >> np.arange(np.prod(PIXELS)) & 1).reshape(PIXELS[::-1])


def cell(microstructure):
    return blockir.Poisson(conductivity=CONDUCTIVITY, microstructure=microstructure, N=N)


def classical_resistance(design, load):
    matrix = cell(blockir.Picture(picture(design), threshold=0.5)).assemble().toarray()
    return load @ np.linalg.pinv(matrix, 1e-10) @ load


def main():
    load = np.zeros((N, N))
    load[SOURCE[::-1]], load[SINK[::-1]] = 1, -1
    load = load.ravel()

    inverse = blockir.compile(cell(blockir.Design(PIXELS))).inverse(EPS)
    count = 2 ** len(inverse.design_qubits)
    # The design qubits are the highest, so each design has one stretch of the vector.
    fields = inverse.apply(np.tile(load, count)).reshape(count, -1)
    circuit = fields @ load
    classical = np.array([classical_resistance(design, load) for design in range(count)])

    print(f"one circuit: {inverse.qubits} qubits, {inverse.resources.cx:,} CX")
    print("pixels  circuit  rank  classical  rank")
    classical_order = np.argsort(classical).tolist()
    for rank, design in enumerate(np.argsort(circuit), 1):
        pixels = "/".join("".join(map(str, row)) for row in picture(design))
        print(
            f"{pixels:6}  {circuit[design]:7.4f}  {rank:4}  {classical[design]:9.4f}  "
            f"{classical_order.index(design) + 1:4}"
        )
    return circuit, classical


if __name__ == "__main__":
    main()
