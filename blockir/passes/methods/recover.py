"""Read the element matrices back from merged terms.

Entry (c, c') of an element matrix that depends on an oracle is the term R(-c) S^(c - c'). Terms
without a reflection are the assembly of what all phases share, which `balance` chooses.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from blockir.ir import tolerances
from blockir.ir.arrays import Array, pauli_matrix, real_if_possible, walsh
from blockir.ir.errors import NotApplicableError
from blockir.ir.grid import Grid
from blockir.ir.lcu import LCU
from blockir.ir.oracles import Oracle
from blockir.passes.methods.balance import shared_part
from blockir.passes.normalize import Parts, is_hermitian, split_terms

Selector = dict[Oracle, float]
"""One select bit of the core: an oracle, or one drawn from several with these probabilities."""
Contrasts = dict[frozenset[Oracle], Array]
"""For each product of reflections, the element matrix that it multiplies."""


@dataclass(frozen=True, eq=False)
class Elements:
    axes: list[int]  # those that have a corner bit
    selectors: list[Selector]
    matrices: Array  # [selector bits, row, column], the corner (Hadamard basis) running fastest
    hermitian: bool


def recover(lcu: LCU) -> Elements:
    grid, terms = lcu.grid, split_terms(lcu)
    reach = [offset for t in terms for offset in (t.offset, *(r.offset for r in t.reflections))]
    axes = [a for a in range(grid.dim) if any(offset[a] for offset in reach)]
    if len(axes) + grid.dof_qubits > 7:
        raise NotApplicableError("its element matrix would have more than 128 rows")
    corners = [
        tuple(k >> axes.index(a) & 1 if a in axes else 0 for a in range(grid.dim))
        for k in range(1 << len(axes))
    ]
    stencil, contrasts = _sort_terms(grid, terms, corners)
    selectors = _mix(lcu.oracles, contrasts)
    size = len(corners) << grid.dof_qubits
    if len(selectors) > 10 or size * size << len(selectors) > 2**19:
        raise NotApplicableError(f"its core would depend on {len(selectors)} oracles at once")
    spectrum = np.zeros((1 << len(selectors), size, size), complex)
    position = {oracle: j for j, selector in enumerate(selectors) for oracle in selector}
    for oracles, matrix in contrasts.items():
        spectrum[sum(1 << position[oracle] for oracle in oracles)] += matrix
    hadamard = walsh(np.eye(len(corners))) / len(corners) ** 0.5
    basis = np.kron(np.eye(1 << grid.dof_qubits), hadamard)
    phases = real_if_possible(basis @ walsh(spectrum) @ basis)
    assembly = np.zeros((len(stencil), len(corners), len(corners)))
    rows = {offset: k for k, offset in enumerate(stencil)}
    for (i, c), (j, d) in product(enumerate(corners), repeat=2):
        assembly[rows[_difference(grid, c, d)], i, j] = 1
    hermitian = is_hermitian(lcu)
    blocks = real_if_possible(np.array(list(stencil.values())))
    shared = shared_part(hadamard @ assembly @ hadamard, blocks, phases, hermitian)
    return Elements(axes, selectors, phases + shared, hermitian)


def _difference(grid: Grid, c: tuple[int, ...], d: tuple[int, ...]) -> tuple[int, ...]:
    return grid.reduce([p - q for p, q in zip(c, d, strict=True)])


def _sort_terms(
    grid: Grid, terms: list[Parts], corners: list[tuple[int, ...]]
) -> tuple[dict[tuple[int, ...], Array], Contrasts]:
    count, size = len(corners), 1 << grid.dof_qubits
    origin = corners[0]
    entries = {
        (_difference(grid, origin, c), _difference(grid, c, d)): (i, j)
        for (i, c), (j, d) in product(enumerate(corners), repeat=2)
    }
    stencil = {offset: np.zeros((size, size), complex) for _, offset in entries}
    contrasts: Contrasts = {}
    for term in terms:
        block = term.coefficient * pauli_matrix(term.pauli)
        if term.offset not in stencil:
            raise NotApplicableError(f"the offset {term.offset} joins nodes of no one element")
        if not term.reflections:
            stencil[term.offset] += block
            continue
        at = term.reflections[0].offset
        if (at, term.offset) not in entries or any(r.offset != at for r in term.reflections):
            raise NotApplicableError("a term asks an oracle about an element that is not its own")
        key = frozenset(reflection.oracle for reflection in term.reflections)
        if key not in contrasts:
            contrasts[key] = np.zeros((size * count, size * count), complex)
        i, j = entries[at, term.offset]
        contrasts[key][i::count, j::count] += block
    return stencil, contrasts


def _mix(oracles: tuple[Oracle, ...], contrasts: Contrasts) -> list[Selector]:
    """Group oracles that act alike but for a positive factor, as the bit planes of a ramp do.

    The element matrix is affine in each, so asking one of them at random has the same mean.
    """
    floor = (
        4 * tolerances.COEFFICIENT * max((np.abs(m).max() for m in contrasts.values()), default=0)
    )
    effects = {
        oracle: {key - {oracle}: m for key, m in contrasts.items() if oracle in key}
        for oracle in oracles
    }
    groups: list[Selector] = []
    for oracle, effect in effects.items():
        for group in groups:
            model = effects[next(iter(group))]
            if model.keys() == effect.keys():
                mine, its = (np.array([e[key] for key in model]) for e in (effect, model))
                ratio = float(np.vdot(its, mine).real / np.vdot(its, its).real)
                if ratio > 0 and np.abs(mine - ratio * its).max() <= floor:
                    group[oracle] = ratio
                    break
        else:
            groups.append({oracle: 1.0})
    return [s for g in groups for s in ([g] if len(g) > 2 else [{o: 1.0} for o in g])]
