"""The candidate circuits for one node: the best so far, and why each other one was rejected."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from blockir.base import limits
from blockir.base.errors import BlockirError, NotApplicableError
from blockir.compiler.budget import QubitBudget
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.costs import Cost
from blockir.ir.expressions.nodes import Expression
from blockir.synthesis.objectives import OBJECTIVES, Objective


class CandidateSet:
    """Candidates that fit the budget rank first, by the objective.

    If no candidate fits, the one with the fewest qubits is chosen.
    """

    def __init__(
        self, objective: Objective, cost_of: Callable[[CompiledNode], Cost], budget: QubitBudget
    ) -> None:
        self._objective, self._cost_of, self._budget = objective, cost_of, budget
        self.best: CompiledNode | None = None
        self.cost: Cost | None = None
        self.queries = 0
        """How often the best circuit queries an oracle, where that is known."""
        self._verdicts: list[tuple[str, str, CompiledNode | None]] = []
        self._refusal = BlockirError()

    @property
    def objective(self) -> Objective:
        """What a further candidate must improve. That is the qubits until a candidate fits."""
        is_too_wide = self.cost and self._budget.excess(self.cost.qubits)
        return OBJECTIVES["qubits"] if is_too_wide else self._objective

    def _rank(self, cost: Cost) -> tuple[float, ...]:
        return self._budget.excess(cost.qubits), *cost.rank(self._objective)

    def note(self, method: str, verdict: str) -> None:
        self._verdicts.append((method, verdict, None))

    @contextmanager
    def attempt(self, method: str) -> Iterator[None]:
        """Record and skip a method that does not apply, or that exceeds a size limit."""
        try:
            yield
        except NotApplicableError as error:
            self.note(method, f"does not apply: {error}")
            self._refusal = NotApplicableError(
                f'method {method} does not apply: {error}. Try "auto"'
            )
        except limits.LimitError as error:
            self.note(method, f"is too large: {error}")
            self._refusal = error

    def add(self, candidate: CompiledNode, queries: int = 0) -> None:
        """Build a candidate's circuit, count it, and keep it if it is the best so far."""
        cost = self._cost_of(candidate)
        fits = self._budget.admits(cost.qubits)
        verdict = cost.describe(self._objective) if fits else f"needs {cost.qubits} qubits"
        self._verdicts.append((candidate.method, verdict, candidate))
        if self.cost is None or self._rank(cost) < self._rank(self.cost):
            self.best, self.cost, self.queries = candidate, cost, queries

    def rules_out(self, method: str, bound: Cost) -> bool:
        """Return whether a candidate that will cost at least `bound` need not be built."""
        if self.cost is None or not self.cost.rules_out(bound, self.objective):
            return False
        shown = OBJECTIVES[self.objective.bounded_by[0]]
        self.note(method, f"not built: at least {bound.describe(shown)}")
        return True

    def winner(self, node: Expression) -> CompiledNode:
        """Return the best candidate, or raise the reason for which the last one was rejected."""
        if self.best is None:
            raise self._refusal
        return replace(self.with_notes(self.best), node=node)

    def with_notes(self, compiled: CompiledNode) -> CompiledNode:
        verdicts = (
            (
                method,
                text if built is None else f"{'won' if built is self.best else 'lost'}: {text}",
            )
            for method, text, built in self._verdicts
        )
        return replace(compiled, verdicts=tuple(verdicts))
