"""The one road from an LCU to a circuit: normalize, factor the index, synthesize, tidy."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from blockir.backends.resources import count
from blockir.ir import limits
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError, NotApplicableError, brief, choose
from blockir.ir.lcu import LCU
from blockir.passes import FuseShifts, MergeTerms, Pass, Prune
from blockir.passes.fuse_toffoli import fuse_toffoli
from blockir.passes.measure import measure_ands
from blockir.passes.methods import METHODS, Plan
from blockir.passes.normalize import ZERO_OPERATOR, largest
from blockir.passes.peephole import peephole
from blockir.passes.synthesis.builder import Builder

CHOICES = {
    "method": ("auto", *METHODS),
    "objective": ("cx", "toffoli", "alpha", "qubits"),
    "uncompute": ("unitary", "measure"),
}
TINY = 4
"""Up to this many system qubits, `auto` tries the Pauli expansion too."""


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

    def finish(self, circuit: Circuit) -> Circuit:
        """The last pass. It follows every transform, because a measurement has no adjoint."""
        return measure_ands(circuit) if self.measured else circuit


def normalize(lcu: LCU, passes: Iterable[Pass] = ()) -> Iterator[tuple[str, LCU]]:
    """The LCU after each pass. The user's passes receive the normal form and need not keep it."""
    standard: list[Pass] = [FuseShifts(), MergeTerms(), Prune()]
    own = [passes] if callable(passes) else list(passes)
    for step in standard + (own + standard if own else []):
        name = str(getattr(step, "name", None) or getattr(step, "__name__", type(step).__name__))
        result = step(lcu) if callable(step) and not isinstance(step, type) else step
        if not isinstance(result, LCU) or result.grid != lcu.grid:
            raise BlockirError(
                f"passes: {name} must take an LCU and return one on its grid, not {brief(result)}"
            )
        lcu = result
        yield name, lcu


class Recipe:
    """A plan for an LCU that was divided by `scale`, and the circuits that it gives."""

    def __init__(self, plan: Plan, scale: float, options: Options) -> None:
        self.plan, self.options, self.alpha = plan, options, plan.alpha * scale
        self._circuits: dict[bool, Circuit] = {}

    def builder(self, controlled: bool) -> Builder:
        objective, measured = self.options.objective, self.options.measured
        return Builder(self.plan.grid, objective, measured=measured, controlled=controlled)

    def stages(self, controlled: bool = False) -> Iterator[tuple[str, Circuit]]:
        b = self.builder(controlled)
        self.plan.emit(b)
        circuit = b.circuit()
        yield "synthesize", circuit
        if self.plan.optimize:
            circuit = peephole(circuit)
            yield "peephole", circuit if self.options.measured else peephole(fuse_toffoli(circuit))

    def circuit(self, controlled: bool = False) -> Circuit:
        if controlled not in self._circuits:
            *_, (_, self._circuits[controlled]) = self.stages(controlled)
        return self._circuits[controlled]

    def cost(self) -> tuple[float, ...]:
        """What the objective minimizes, then what breaks its ties."""
        circuit = self.options.finish(self.circuit())
        counts, alpha = count(circuit), float(f"{self.plan.alpha:.10g}")
        cx, toffoli = alpha * counts["cx"], alpha * counts["toffoli"]
        first = {"cx": cx, "toffoli": toffoli, "alpha": alpha, "qubits": circuit.qubits}
        return first[self.options.objective], cx, toffoli, alpha, circuit.qubits


def best_recipe(lcu: LCU, options: Options) -> Recipe:
    """Build the plans of the chosen method, or of each that applies, and keep the cheapest."""
    unit, scale = _to_unit_scale(lcu)
    best: tuple[tuple[float, ...], Recipe] | None = None
    refusal = BlockirError()
    for name in _candidates(lcu, options.method):
        try:
            plans = METHODS[name](unit)
            for plan in plans:
                recipe = Recipe(plan, scale, options)
                if len(plans) == 1 and options.method != "auto":
                    recipe.circuit()
                    return recipe
                if best is None or not _cannot_win(recipe, *best):
                    cost = recipe.cost()
                    best = (cost, recipe) if best is None or cost < best[0] else best
        except NotApplicableError as error:
            refusal = NotApplicableError(f'method {name} does not apply: {error}. Try "auto"')
        except limits.LimitError as error:
            refusal = error
    if best is None:
        raise refusal
    return best[1]


def _to_unit_scale(lcu: LCU) -> tuple[LCU, float]:
    """Dividing by a power of two is exact, and lets the methods use absolute tolerances."""
    if not lcu.terms:
        raise BlockirError(ZERO_OPERATOR)
    if not 1e-290 < largest(lcu) < 1e290:
        raise BlockirError("the operator's entries must lie between 1e-290 and 1e290; rescale it")
    scale = math.ldexp(1.0, math.frexp(largest(lcu))[1])
    return (1 / scale) * lcu, scale


def _candidates(lcu: LCU, method: str) -> list[str]:
    if method != "auto":
        return [method]
    skipped = ["reference"] + ["pauli"] * (lcu.grid.qubits > TINY)
    return [name for name in METHODS if name not in skipped]


def _cannot_win(recipe: Recipe, cost: tuple[float, ...], best: Recipe) -> bool:
    """Spare the synthesis of a plan that has the larger α, and plainly more gates too."""
    plan, objective = recipe.plan, recipe.options.objective
    if plan.alpha < best.plan.alpha * (1 - 1e-9):
        return False
    if plan.queries > 2 * best.plan.queries > 0:
        return True
    if objective == "alpha" and plan.alpha > best.plan.alpha * (1 + 1e-9):
        return True
    cx, toffoli = (4, 1) if recipe.options.measured else (6, 2)  # An AND with its undoing.
    return plan.alpha * plan.ands > (cost[2] / toffoli if objective == "toffoli" else cost[1] / cx)
