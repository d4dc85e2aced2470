"""The rivals for one node, the best so far, and why each of the others is out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from blockir.ir import limits
from blockir.ir.errors import BlockirError, NotApplicableError
from blockir.ir.expressions import Expression
from blockir.passes.costs import Cost
from blockir.passes.recipe import Recipe


class Contest:
    def __init__(self, objective: str, cost_of: Callable[[Recipe], Cost]) -> None:
        self.objective, self._cost_of = objective, cost_of
        self.best: Recipe | None = None
        self.cost: Cost | None = None
        self.queries = 0
        """How often the best circuit asks an oracle, where that is known."""
        self._verdicts: list[tuple[str, str, Recipe | None]] = []
        self._refusal = BlockirError()

    def note(self, method: str, verdict: str) -> None:
        self._verdicts.append((method, verdict, None))

    @contextmanager
    def attempt(self, method: str) -> Iterator[None]:
        """A method that does not apply, or is past a limit, only drops out."""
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

    def enter(self, recipe: Recipe, queries: int = 0) -> None:
        """Build a rival's circuit, and count it."""
        cost = self._cost_of(recipe)
        self._verdicts.append((recipe.method, cost.describe(self.objective), recipe))
        if self.cost is None or cost.rank(self.objective) < self.cost.rank(self.objective):
            self.best, self.cost, self.queries = recipe, cost, queries

    def rules_out(self, method: str, bound: Cost) -> bool:
        """Whether a rival that will cost at least `bound` has lost already."""
        if self.cost is None or not self.cost.rules_out(bound, self.objective):
            return False
        self.note(method, f"not built: at least {bound.describe(self.objective)}")
        return True

    def winner(self, node: Expression) -> Recipe:
        if self.best is None:
            raise self._refusal
        verdicts = (
            (
                method,
                text if rival is None else f"{'won' if rival is self.best else 'lost'}: {text}",
            )
            for method, text, rival in self._verdicts
        )
        return replace(self.best, node=node, verdicts=tuple(verdicts))
