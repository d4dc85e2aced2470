"""Write a vector as a matrix product state, and that as a chain of small isometries.

A core is an array [bond to the lower bits, bit, bond to the higher bits], and the lowest bit comes
first. One SVD for each bit finds the shortest bonds.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from blockir.base import tolerances
from blockir.base.arrays import Array, real_if_possible
from blockir.base.errors import BlockirError
from blockir.ir.expressions.states import Isometry
from blockir.ir.grid import width_for
from blockir.ir.spaces import Space
from blockir.synthesis.rotations.decompositions import tall_cosine_sine

_TABULATED_BITS = 12
"""An axis is cut into up to 2^12 blocks, on each of which a function should be a polynomial."""
_ORDER = 8
_MOST_ROUGH = 256
"""So many blocks of one length may fit no polynomial. Each is then halved."""
_STEP_SHARE = 5e-4
"""The share of the error by which `chain` may round each step."""
_FIT_SHARE = 0.01
"""The share of the error that is left to the polynomials of the blocks."""


def of_array(vector: Array) -> list[Array]:
    """Return the cores of a vector of 2^n entries. Only rounding errors are dropped."""
    return _compressed([vector.reshape(1, -1, 1)], tolerances.SYMBOL)


def of_function(
    value: Callable[[list[int]], Array], size: int, width: int, eps: float
) -> list[Array]:
    """Return the cores of a function of the index, which is 0 from `size` on, to within eps."""
    fine = max(width - _TABULATED_BITS, 0)
    starts = range(0, 1 << width, 1 << fine)
    blocks = _Blocks(value, size, _FIT_SHARE * eps)
    table, rough = blocks.fitted(starts, 1 << fine)
    cores = [table.T[:, :, None]]
    for level in reversed(range(fine)):
        # The bond holds the coefficients of a polynomial, and one entry for each rough block.
        halves = [start + (bit << level) for start in rough for bit in (0, 1)]
        table, rough = blocks.fitted(halves, 1 << level)
        core = np.zeros((_ORDER + len(halves) // 2, 2, table.shape[1]), table.dtype)
        core[:_ORDER, :, :_ORDER] = _HALVING
        core[_ORDER:] = table.reshape(-1, 2, table.shape[1])
        cores.insert(0, core.T)
    cores[0] = np.tensordot(chebvander(0, _ORDER - 1), cores[0], 1)
    return _compressed(cores, max((1 - 10 * _FIT_SHARE) * eps, tolerances.SYMBOL))


def _on_half(side: int) -> Array:
    points = np.cos(np.linspace(0, np.pi, _ORDER))
    whole = chebvander((points + side) / 2, _ORDER - 1)
    return np.linalg.solve(chebvander(points, _ORDER - 1), whole).T


_HALVING = np.stack([_on_half(-1), _on_half(1)], axis=1)
"""Each Chebyshev polynomial of a block, in those of its two halves."""


class _Blocks:
    def __init__(self, value: Callable[[list[int]], Array], size: int, eps: float) -> None:
        self._value, self._size, self._eps = value, size, eps
        self._unit, self._allowed = 0.0, 0.0

    def fitted(self, starts: Sequence[int], length: int) -> tuple[Array, list[int]]:
        """Return each block's row of the bond, and the starts of those that fit no polynomial."""
        shares = np.sin(np.linspace(0, np.pi / 2, 2 * _ORDER)) ** 2
        offsets = sorted({min(int(share * length), length - 1) for share in shares.tolist()})
        inside = [start for start in starts if start < self._size]
        indices = [min(start + k, self._size - 1) for start in inside for k in offsets]
        samples = self._value(indices).reshape(len(inside), len(offsets))
        if not self._unit:
            self._unit = float(np.abs(samples).max())
            if not self._unit:
                raise BlockirError("it is zero at every node, so there is no state")
            mean = math.sqrt(np.mean(np.abs(samples / self._unit) ** 2))
            self._allowed = max(self._eps * mean, tolerances.SYMBOL)
        samples = samples / self._unit
        basis = chebvander([(2 * k + 1) / length - 1 for k in offsets], _ORDER - 1)
        coefficients = samples @ np.linalg.pinv(basis).T
        misfits = np.abs(coefficients @ basis.T - samples).max(axis=1)
        rough = [
            k
            for k, start in enumerate(inside)
            if misfits[k] > self._allowed or start + length > self._size
        ]
        if len(rough) > _MOST_ROUGH:
            raise BlockirError("it is not smooth on this grid; use a larger eps, or give an array")
        table = np.zeros((len(starts), _ORDER + len(rough)), samples.dtype)
        table[: len(inside), :_ORDER] = coefficients
        table[rough] = np.eye(table.shape[1])[_ORDER:]
        return table, [inside[k] for k in rough]


def _compressed(cores: list[Array], eps: float) -> list[Array]:
    """Return cores of norm 1 with orthonormal rows. The last given core may hold several bits."""
    cores = [real_if_possible(core / np.abs(core).max()) for core in cores]
    for k in range(len(cores) - 1):
        columns, rest = np.linalg.qr(cores[k].reshape(-1, cores[k].shape[2]))
        cores[k] = columns.reshape(len(cores[k]), 2, -1)
        cores[k + 1] = np.tensordot(rest / np.abs(rest).max(), cores[k + 1], 1)
    cuts = max(len(cores) + width_for(cores[-1].shape[1]) - 2, 1)
    done: list[Array] = []
    while cores:
        core = cores.pop()
        lower, values, higher = core.shape
        matrix = core.reshape(lower, 2, -1, higher).swapaxes(1, 2).reshape(-1, 2 * higher)
        left, sizes, right = np.linalg.svd(matrix / np.linalg.norm(matrix), full_matrices=False)
        rank = max(int((np.cumsum(sizes[::-1] ** 2) > eps**2 / cuts).sum()), 1)
        done.insert(0, right[:rank].reshape(rank, 2, higher))
        rest = left[:, :rank] * sizes[:rank]
        if values > 2:
            cores.append(rest.reshape(lower, -1, rank))
        elif cores:
            cores[-1] = cores[-1] @ rest
        else:
            done[0] = done[0] * rest / abs(rest)
    return done


def rotations(cores: Sequence[Array]) -> int:
    """Estimate the rotations of the chain."""
    return sum(4**width + 2**width for width in _bond_qubits(cores))


def _bond_qubits(cores: Sequence[Array]) -> Iterator[int]:
    """The bond's register never shrinks, and the chain ends when no other qubit is left."""
    width = 0
    for k, core in enumerate(cores):
        width = max(width, width_for(core.shape[2]))
        yield width
        if k + 1 + width == len(cores):
            return


def chain(
    cores: Sequence[Array], space: Space, qubits: Sequence[int], eps: float = 0.0
) -> list[Isometry]:
    """Return the steps, in the order of time, that prepare the state on qubits that are 0.

    Each step sets the next qubit from the bond, which is held on the highest qubits. The cores
    are rounded far below `eps`, so that their own rounding errors do not change the gates.
    """
    widths = list(_bond_qubits(cores))
    *cores, last = (
        cores[: len(widths)] if len(widths) == len(cores) else _merged(cores, len(widths))
    )
    parts = []
    for width, before in zip(widths[::-1], [*cores[::-1], None], strict=True):
        padded = np.pad(last, [(0, 0), (0, 0), (0, (1 << width) - last.shape[2])])
        left, angles, right = tall_cosine_sine(padded.reshape(len(padded), -1).T, _STEP_SHARE * eps)
        if before is None:
            left = left * right.item()
        else:
            last = before @ right.T
        parts.append((left, angles))
    steps: list[Isometry] = []
    for qubit, width, inputs, (left, angles) in zip(
        qubits, widths, [0, *widths], parts[::-1], strict=False
    ):
        angles = np.pad(angles, (0, (1 << inputs) - len(angles)), "edge")
        bond = tuple(qubits[::-1][:width])
        space = steps[-1].target if steps else space
        steps.append(Isometry(space, qubit, bond, tuple(angles), tuple(left.ravel())))
    return steps


def _merged(cores: Sequence[Array], count: int) -> list[Array]:
    """Return `count` cores. The last bond is the value of all later bits, the highest first."""
    last = cores[count - 1]
    for core in cores[count:]:
        last = last.reshape(len(last), -1, len(core)) @ core.reshape(len(core), -1)
    return [*cores[: count - 1], last.reshape(len(last), 2, -1)]
