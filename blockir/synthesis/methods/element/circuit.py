"""The circuit of the method `element`, for K = Σ_e P_eᵀ M_e P_e.

P_e gathers the corners of element e, and M_e is its element matrix. Hadamard gates select a corner
c in superposition. Subtracting c turns the node index into the element index. The *core* then
block-encodes that element's matrix on the corner bits and the dof register. With d corner bits,
α = 2^d max ‖M_e‖.

Hadamard gates on the corner bits make the matrix of isotropic diffusion diagonal, and a few further
CX make that of elasticity block diagonal. The core changes to the eigenvectors of the blocks, or to
their singular vectors if they are not Hermitian. It encodes each value v on one ancilla, by the
reflection RY(2 arccos v) Z.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.ir.expressions.lcu import LCU
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.shapes import Wall
from blockir.synthesis.arithmetic import padding
from blockir.synthesis.arithmetic.shifts import add
from blockir.synthesis.builder import ZERO, Bit, Builder, bit, bits
from blockir.synthesis.logic.boolean import all_of
from blockir.synthesis.methods.element.balance import largest_norm
from blockir.synthesis.methods.element.recover import Elements, recover
from blockir.synthesis.methods.gauge import real_gauge
from blockir.synthesis.methods.plan import Plan, axis_registers
from blockir.synthesis.oracles.reader import OracleReader, Pictorial, kicked_back
from blockir.synthesis.rotations.matrices import Eigenbasis, encode_general, encode_values
from blockir.synthesis.rotations.multiplexed import prepare, rotate, split_angles


def plans(lcu: LCU) -> list[Plan]:
    real, slopes = real_gauge(lcu)
    return [ElementPlan(lcu, elements, slopes) for elements in recover(real)]


class ElementPlan(Plan):
    """The circuit U = G† C G, with a gather G and a core C.

    G|n> = 2^(-d/2) Σ_c |n - c>|c>, and C has the block M_e/ρ, where ρ = max ‖M_e‖. So the entry
    between the nodes n' and n is 2^(-d) Σ_e M_e[n' - e, n - e] / ρ = K[n', n] / (2^d ρ). The cost
    is two increments per axis, each oracle and its uncomputation, and a core whose size does not
    depend on the grid.
    """

    method = "element"

    def __init__(self, lcu: LCU, elements: Elements, slopes: Sequence[float]) -> None:
        self.slopes = slopes
        self.grid, self.axes, self.selectors = lcu.grid, elements.axes, elements.selectors
        self.hermitian, self.queries = elements.hermitian, len(lcu.oracles)
        self.ands = 2 * sum(max(self.grid.axes[a].width - 2, 0) for a in self.axes)
        norm = largest_norm(elements.matrices, self.hermitian)
        self.alpha, self.matrices = norm * 2 ** len(self.axes), elements.matrices / norm
        self.basis = Eigenbasis.of(self.matrices) if self.hermitian else None
        # A picture is the most expensive oracle. If the eigenvectors do not depend on it,
        # `_query_once` can apply it as a sign, which needs no uncomputation.
        pictures = (j for j, selector in enumerate(self.selectors) if _reads_a_picture(selector))
        self.once = next((j for j in pictures if self.basis and self.basis.ignores(j)), None)

    def __str__(self) -> str:
        size = self.matrices.shape[-1]
        core = f"{self.basis.vectors.shape[-1]}-row blocks" if self.basis else "singular values"
        return (
            f"{len(self.axes)} corner bits; {len(self.matrices)} element matrices of {size} rows, "
            f"by {core}; oracles: {sum(map(len, self.selectors))}"
        )

    def emit(self, b: Builder) -> None:
        grid = self.grid
        corners = [b.ancilla() for _ in self.axes]
        registers = axis_registers(b, self.axes)
        # A selector with several oracles has index bits that select one of them in superposition.
        draws = [[b.ancilla() for _ in range((len(s) - 1).bit_length())] for s in self.selectors]

        # For each axis, bits that are all 1 exactly if the element is N - 1, or -1.
        is_last = [padding.ones_of_last(b, a) for a in range(grid.dim)]

        def hadamards() -> None:
            for corner in corners:
                b.gate("h", corner)

        def prep() -> None:
            hadamards()
            for axis, corner in zip(self.axes, corners, strict=True):
                rotate(b, "rz", corner, [], np.array([self.slopes[axis]]))
            for selector, draw in zip(self.selectors, draws, strict=True):
                weights = np.array(list(selector.values()))
                unused = (0, (1 << len(draw)) - len(weights))
                prepare(b, draw, np.pad(weights, unused), up_to_phase=True)

        def gather() -> None:
            for a, corner in zip(self.axes, corners, strict=True):
                axis = grid.axes[a]
                with b.lane(a), b.inverted(not axis.padding), b.block(f"shift_{axis.name}"):
                    if axis.padding:
                        overflow = registers[a][axis.width :]
                        is_last[a] = [padding.step_back(b, a, bit(corner), overflow)]
                    else:
                        add(b, [bit(corner)], registers[a])

        def wall(oracle: Wall) -> Bit:
            """Test for a wall. The overflow bit distinguishes element -1 from element N - 1."""
            outside = bit(registers[oracle.axis][-1]) if oracle.axis in registers else ZERO
            return all_of(b, [~outside, *is_last[oracle.axis]]) if oracle.high else outside

        reader = OracleReader(b, wall)
        signs = [
            partial(reader.selected_sign, list(selector), draw)
            for selector, draw in zip(self.selectors, draws, strict=True)
        ]

        def query(j: int) -> Bit:
            if j == self.once:
                return ZERO
            if draws[j]:
                return kicked_back(b, signs[j])
            return reader.short_value(*self.selectors[j])

        padding.exclude(b, grid.padded_axes)
        with (
            b.within(prep, "prep"),
            b.block("select"),
            b.within(gather),
            b.within(lambda: [query(j) for j in range(len(signs))], "oracle") as select,
            b.block("core"),
            b.within(hadamards),
        ):
            self._core(b, corners + grid.wires(grid.dim), select, signs)

    def _core(
        self,
        b: Builder,
        wires: list[int],
        select: list[Bit],
        signs: Sequence[Callable[[Bit], None]],
    ) -> None:
        if self.basis is None:
            encode_general(b, self.matrices, wires, select, b.control)
            return
        values, table = self.basis.diagonal(self.matrices), [*bits(wires), *select]
        with b.within(partial(self.basis.enter, b, wires, select)):
            if self.once is None:
                encode_values(b, table, values, b.control)
            else:
                _query_once(b, table, values, len(wires) + self.once, signs[self.once])


def _reads_a_picture(oracles: Iterable[Oracle]) -> bool:
    return any(isinstance(leaf, Pictorial) for oracle in oracles for leaf in oracle.primitives())


def _query_once(
    b: Builder, table: list[Bit], values: Array, position: int, sign: Callable[[Bit], None]
) -> None:
    """Encode the eigenvalues with one query of an expensive oracle, applied as a sign.

    An eigenvalue is A + B where the oracle is 0, and A - B where it is 1. That is an LCU of two
    terms. Its one-norm |A| + |B| is the larger magnitude of the two eigenvalues, so α is unchanged.
    """
    by_answer = values.reshape(-1, 2, 1 << position)
    outside, inside = by_answer[:, 0].ravel(), by_answer[:, 1].ravel()
    parts = np.stack([outside + inside, outside - inside]) / 2  # A and B, for each eigenvalue
    sizes = np.where(np.abs(parts) > tolerances.CORE_ENTRY / 8, np.abs(parts), 0)
    # The `term` bit selects A or B in proportion to its magnitude, which leaves ±(|A| + |B|) to
    # encode. A term that is never selected gets NaN, which lets synthesis choose the cheapest
    # value.
    totals = sizes.sum(axis=0)
    signed = np.where(sizes > 0, np.sign(parts), np.nan) * totals
    signed[:, totals == 0] = 0
    rest, term = table[:position] + table[position + 1 :], b.ancilla()
    angles = split_angles(*sizes)
    with b.within(lambda: rotate(b, "ry", term, rest, angles, fresh=True, up_to_phase=True)):
        encode_values(b, [*rest, bit(term)], signed.ravel(), b.control)
        with b.block("oracle"), b.within(lambda: all_of(b, [b.control, bit(term)])) as control:
            sign(control)
