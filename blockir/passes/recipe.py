"""A compiled node: its α, and its circuit on demand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

from blockir.ir.circuit import Circuit
from blockir.ir.expressions import Expression
from blockir.passes.fuse_toffoli import fuse_toffoli
from blockir.passes.options import Options
from blockir.passes.peephole import peephole
from blockir.passes.synthesis.builder import Builder

Stages = Callable[[bool], Iterator[tuple[str, Circuit]]]
"""From whether there is a control, the circuit after synthesis and after each pass."""


@dataclass(frozen=True, eq=False)
class Recipe:
    """Between the node's source and target spaces, α times the circuit's block is the node.

    Recipes form a tree. It follows the expression where circuits were composed, and ends where a
    method took one LCU. `Options.finish` has not been applied to their circuits.
    """

    node: Expression
    method: str
    alpha: float
    hermitian: bool
    """Whether the circuit is its own inverse."""
    stages: Stages
    summary: str
    """How the circuit is made, in a few words."""
    parts: tuple["Recipe", ...] = ()
    optimize: bool = True
    """Whether circuit passes may touch it, alone or inside a larger circuit."""
    verdicts: tuple[tuple[str, str], ...] = ()
    """For each method that was weighed, why it won, lost or did not apply."""
    _circuits: dict[bool, Circuit] = field(default_factory=dict)

    def circuit(self, controlled: bool = False) -> Circuit:
        """With a control at 1 it is the very same unitary, and at 0 the identity."""
        if controlled not in self._circuits:
            *_, (_, self._circuits[controlled]) = self.stages(controlled)
        return self._circuits[controlled]

    def lines(self) -> Iterator[str]:
        """The text form: each node's method and α, and below it the parts."""
        yield f"{self.method}, alpha = {self.alpha:.12g}: {self.summary}"
        yield f"  of {self.node.label}"
        yield from (f"  - {method}: {verdict}" for method, verdict in self.verdicts)
        for part in self.parts:
            yield from (f"    {line}" for line in part.lines())


def synthesized(
    node: Expression, emit: Callable[[Builder], None], options: Options, optimize: bool
) -> Stages:
    """The stages of a circuit that `emit` writes to a builder."""

    def stages(controlled: bool) -> Iterator[tuple[str, Circuit]]:
        b = options.builder(node.grid, controlled)
        emit(b)
        circuit = b.circuit()
        yield "synthesize", circuit
        if optimize:
            circuit = peephole(circuit)
            yield "peephole", circuit if options.measured else peephole(fuse_toffoli(circuit))

    return stages


def derived(name: str, circuit: Callable[[bool], Circuit]) -> Stages:
    """The one stage of a circuit that is made straight from another."""
    remembered = cache(circuit)
    return lambda controlled: iter([(name, remembered(controlled))])
