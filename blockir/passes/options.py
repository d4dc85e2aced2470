"""What a user may ask of the compiler."""

from dataclasses import dataclass

from blockir.ir.circuit import Circuit
from blockir.ir.errors import choose
from blockir.ir.grid import Grid
from blockir.passes.measure import measure_ands
from blockir.passes.methods import METHODS
from blockir.passes.synthesis.builder import Builder

COMPOSED = "composed"
"""The method that joins the circuits of an expression's operands, or of an LCU's parts."""

CHOICES = {
    "method": ("auto", *METHODS, COMPOSED),
    "objective": ("cx", "toffoli", "alpha", "qubits"),
    "uncompute": ("unitary", "measure"),
}


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    objective: str = "cx"
    uncompute: str = "unitary"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            object.__setattr__(self, name, choose(name, getattr(self, name), choices))

    @property
    def measured(self) -> bool:
        return self.uncompute == "measure"

    def builder(self, grid: Grid, controlled: bool) -> Builder:
        return Builder(grid, self.objective, measured=self.measured, controlled=controlled)

    def finish(self, circuit: Circuit) -> Circuit:
        """The last pass. It follows all composition, because a measurement has no adjoint."""
        return measure_ands(circuit) if self.measured else circuit
