"""Seeded random LCUs, and their matrices from Kronecker products."""

import random
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np

from blockir import ir

PAULIS = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]]}
PAULIS["Z"] = [[1, 0], [0, -1]]


def pauli(string):
    return reduce(np.kron, (np.array(PAULIS[letter]) for letter in string), np.eye(1))


def random_oracle(rng, grid, depth=0):
    a = rng.randrange(grid.dim)
    size = grid.sizes[a]
    kind = rng.randrange(7 if depth < 2 else 5)
    if kind == 0:
        return ir.Stripes(a, rng.randint(1, 5))
    if kind == 1:
        centre = tuple(Fraction(rng.randint(0, 7), 7) for _ in grid.axes)
        return ir.Ball(centre, Fraction(rng.randint(1, 6), 10))
    if kind == 2:
        shape = [2 ** rng.randint(0, axis.width) for axis in grid.axes[::-1]]
        return ir.Table.of(np.random.default_rng(rng.randrange(999)).random(shape) < 0.5)
    if kind == 3 and not grid.axes[a].periodic:
        return ir.Wall(a, rng.random() < 0.5)
    if kind < 5:
        low = rng.randrange(size)
        return ir.Interval(a, low, rng.randint(low, size))
    operands = tuple(random_oracle(rng, grid, depth + 1) for _ in range(rng.randint(1, 3)))
    return rng.choice([ir.And, ir.Or, ir.Xor])(operands)


def _grid(rng, m, dof_qubits, periodic, padded):
    sizes = [rng.randint(2**k // 2 + 1, max(2**k - 1, 2)) if padded else 2**k for k in m]
    return ir.Grid.of_nodes(*sizes, dof_qubits=dof_qubits, periodic=periodic)


def random_lcu(seed, padded=False):
    """A third are translation invariant, and half are Hermitian."""
    rng = random.Random(seed)
    m = rng.choice([(1,), (2,), (3,), (4,), (1, 2), (2, 1), (2, 2), (3, 1), (1, 1, 2)])
    periodic = [rng.random() < 0.7 for _ in m]
    grid = _grid(rng, m, rng.choice([0, 0, 1, 2]), periodic, padded)
    oracles = [random_oracle(rng, grid) for _ in range(2)]

    def factor():
        kind = rng.randrange(2 if seed % 3 == 0 else 4)
        register = rng.choice(grid.registers) if kind == 3 else grid.registers[-1]
        if kind == 3 or (kind == 1 and grid.dof_qubits):
            letters = rng.choices("IZ" if register.padding else "IXYZ", k=register.width)
            return ir.Pauli(register.name, "".join(letters))
        if kind == 2:
            return ir.Reflection(rng.choice(oracles), tuple(rng.randint(-2, 2) for _ in m))
        return ir.Shift(rng.choice(grid.axes).name, rng.choice([-3, -2, -1, -1, 1, 1, 2, 5]))

    def weight():
        return complex(rng.uniform(-1, 1), rng.choice([0, rng.uniform(-1, 1)]))

    counts = [rng.randint(1, 3) for _ in range(rng.randint(1, 8))]
    terms = [ir.Term(weight(), tuple(factor() for _ in range(count))) for count in counts]
    lcu = ir.LCU(grid, (ir.Term(0.7), *terms))
    return lcu + lcu.adjoint() if seed % 2 else lcu


def random_element_lcu(seed, padded=False):
    """A sum over elements, each of whose matrices multiplies the reflections of some oracles.

    Odd seeds are Hermitian, and every third is complex. Every fourth gives the reflections
    arbitrary offsets along the axes that their oracles do not read.
    """
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    m = rng.choice([(2,), (3,), (1, 2), (2, 1), (2, 2), (2, 2), (1, 1, 2)])
    periodic = [rng.random() < 0.5 for _ in m]
    grid = _grid(rng, m, rng.choice([0, 0, 1 if len(m) < 3 else 0]), periodic, padded)
    oracles = [random_oracle(rng, grid) for _ in range(rng.choice([1, 1, 2, 3]))]
    products = [[], *([oracle] for oracle in oracles), oracles[:2]]
    corners = list(product((0, 1), repeat=len(m)))

    def reflection(oracle, corner):
        scrambled = set(range(len(m))) - oracle.reads() if seed % 4 == 0 else set()
        offset = (rng.randint(-2, 2) if a in scrambled else -c for a, c in enumerate(corner))
        return ir.Reflection(oracle, tuple(offset))

    terms = []
    for asked, row, column in product(products, corners, corners):
        shifts = [ir.Shift(a.name, p - q) for a, p, q in zip(grid.axes, row, column, strict=True)]
        for letter in rng.sample("IXYZ", 2) if grid.dof_qubits else [None]:
            weight = numbers.normal() + (1j * numbers.normal() if seed % 3 == 0 else 0)
            paulis = [ir.Pauli("dof", letter)] if letter else []
            factors = (*(reflection(oracle, row) for oracle in asked), *shifts, *paulis)
            terms.append(ir.Term(weight * (1j if letter == "Y" else 1), factors))
    lcu = ir.LCU(grid, terms)
    return lcu + lcu.adjoint() if seed % 2 else lcu


def matrix_of(lcu):
    """Built without the padding, which is put in last."""
    grid = lcu.grid
    shape = [register.size for register in grid.registers[::-1]]
    index = np.unravel_index(np.arange(np.prod(shape)), shape)

    def on(name, matrix):
        pieces = (matrix if r.name == name else np.eye(r.size) for r in grid.registers[::-1])
        return reduce(np.kron, pieces)

    def factor(f):
        if isinstance(f, ir.Pauli):
            size = grid.registers[grid.position(f.register)].size
            return on(f.register, pauli(f.string)[:size, :size])
        if isinstance(f, ir.Shift):
            axis = grid.axes[grid.position(f.register)]
            ring = np.roll(np.eye(axis.size), f.k, axis=0)
            return on(f.register, ring if axis.periodic else np.eye(axis.size, k=-f.k))
        at = [e + k for e, k in zip(index[::-1], f.offset, strict=False)]
        return np.diag(1.0 - 2.0 * f.oracle.holds(at, grid))

    rows = np.ravel_multi_index(index, [2**register.width for register in grid.registers[::-1]])
    total = np.zeros((grid.dofs, grid.dofs), complex)
    for term in lcu.terms:
        matrix = reduce(np.matmul, map(factor, term.factors), np.eye(len(rows)))
        total[np.ix_(rows, rows)] += term.coefficient * matrix
    return total
