"""Select the cheapest circuit for a node that can be written as one LCU.

The candidates are each method on that LCU, and the composition of the circuits of the node's
operands. A candidate is not built if a lower bound shows that it cannot beat the best so far.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from blockir.base import limits, tolerances
from blockir.base.errors import BlockirError, NotApplicableError
from blockir.compiler import composition, pipeline
from blockir.compiler.budget import BudgetError, QubitBudget
from blockir.compiler.candidates import CandidateSet
from blockir.compiler.compiled_node import CompiledNode, synthesized
from blockir.compiler.context import Context
from blockir.compiler.costs import Cost
from blockir.compiler.expansion import FEW_TERMS
from blockir.compiler.nodes import compile_node
from blockir.compiler.options import COMPOSED
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Expression, Product, Sum
from blockir.ir.oracles.shapes import Interval, Stripes, Wall
from blockir.passes.lcu.normal_form import ZERO_OPERATOR
from blockir.passes.lcu.prune import largest
from blockir.passes.lcu.rewrites import as_tree, decompositions
from blockir.synthesis.methods import METHODS, Plan
from blockir.synthesis.methods.flat import Flat

MOST_PAULI_QUBITS = 4
"""Up to this many system qubits, `auto` tries the Pauli expansion too."""
_FEW_COMPARISONS = 12
_OTHER_QUBITS = 8
"""About so many block ancillas and held work qubits lie beside an oracle."""


def select(node: Expression, method: str, context: Context) -> CompiledNode:
    """Return the best circuit that the method gives; for `auto`, the best of all methods."""
    selector = MethodSelector(node, context)
    if method in METHODS:
        return selector.by_method(method)
    return selector.composed() if method == COMPOSED else selector.automatic()


def cost_of(compiled: CompiledNode, context: Context) -> Cost:
    circuit = compiled.circuit(False, 0) if context.min_qubits else compiled.circuit()
    return Cost.of(compiled.alpha, pipeline.finish(circuit, context.options), context.options.goal)


class _OracleForms(NamedTuple):
    """One LCU, with its oracles in different forms."""

    best: LCU
    """With the forms whose estimated cost is least."""
    rival: LCU | None = None
    """With the given forms, if the estimates are too coarse to rule them out."""
    reasons: Sequence[str] = ()


class MethodSelector:
    """The search for the circuit of one node."""

    def __init__(self, node: Expression, context: Context) -> None:
        self.node, self.context = node, context
        self.options, self.lcus = context.options, context.lcus
        budget = QubitBudget(0) if context.min_qubits else self.options.budget
        self.candidates = CandidateSet(self.options.goal, partial(cost_of, context=context), budget)

    def by_method(self, method: str) -> CompiledNode:
        """A method that has only one plan needs no count."""
        unit_lcu, scale = _to_unit_scale(self.lcus.expand(self.node))
        forms = _OracleForms(unit_lcu) if method == "reference" else self._choose_oracles(unit_lcu)
        with self.candidates.attempt(method):
            compiled = [self._of_plan(plan, scale) for plan in METHODS[method](forms.best)]
            if len(compiled) == 1 and forms.rival is None:
                compiled[0].circuit()  # Raise any error now, and not when the circuit is used.
                self._note_oracles(forms.reasons)
                return self.candidates.with_notes(compiled[0])
            for candidate in compiled:
                self.candidates.add(candidate)
        self._try_given_oracles(forms, scale, method)
        return self.candidates.winner(self.node)

    def composed(self) -> CompiledNode:
        node = self.node
        with self.candidates.attempt(COMPOSED):
            trees: list[Sum | Product] = [node] if isinstance(node, Sum | Product) else []
            trees = trees or list(decompositions(self.lcus.expand(node), pipeline.normalize))
            if not trees:
                raise NotApplicableError("the operator is one LCU that has no parts to join")
            for tree in trees:
                self.candidates.add(compile_node(tree, self.context, "auto"))
        return self.candidates.winner(node)

    def automatic(self) -> CompiledNode:
        """The likely winner goes first, so that its cost rules out the others."""
        tree = as_tree(self.node)
        if tree and _has_product(tree) and not self._is_small_stencil(tree):
            self._try_composing(tree)
            if self._is_worth_expanding(tree):
                self._try_one_lcu(in_parts=self.candidates.best is None or isinstance(tree, Sum))
        else:
            self._try_one_lcu(in_parts=True)
            if tree:
                self._try_composing(tree)
        return self.candidates.winner(self.node)

    def _try_one_lcu(self, in_parts: bool) -> None:
        """Try each method. An LCU that reaches beyond one element may also be split `in_parts`."""
        note = self.candidates.note
        with self.candidates.attempt("one LCU"):
            lcu = self.lcus.expand(self.node)
            unit_lcu, scale = _to_unit_scale(lcu)
            forms = self._choose_oracles(unit_lcu)
            try_method = partial(self._try_method, forms.best, scale)
            note(
                "reference", "not tried: it is Suresh's circuit (arXiv:2609.17796), for comparison"
            )
            try_method("factored")
            if not try_method("element") and in_parts:
                for tree in decompositions(lcu, pipeline.normalize):
                    self._try_composing(tree)
            try_method("flat")
            if lcu.grid.qubits <= MOST_PAULI_QUBITS:
                try_method("pauli")
            else:
                note("pauli", f"not tried: too many terms past {MOST_PAULI_QUBITS} system qubits")
            self._try_given_oracles(forms, scale, "element")

    def _choose_oracles(self, lcu: LCU) -> _OracleForms:
        """Choose the form of each oracle by its estimated cost.

        A few comparisons are cheaper than any other form, so they are not weighed.
        """
        leaves = [leaf for oracle in lcu.oracles for leaf in oracle.primitives()]
        if len(leaves) <= _FEW_COMPARISONS and all(
            isinstance(o, Interval | Stripes | Wall) for o in leaves
        ):
            return _OracleForms(lcu)
        from blockir.synthesis.oracles.choice import with_best_oracles

        most = 0 if self.context.min_qubits else self.options.max_qubits
        room = None if most is None else max(most - lcu.grid.qubits - _OTHER_QUBITS, 0)
        choice = with_best_oracles(lcu, self.options.goal, room, self.options.measured)
        if most and choice.least_work > max(most - lcu.grid.qubits, 0):
            needed = lcu.grid.qubits + choice.least_work + _OTHER_QUBITS
            raise BudgetError(most, needed, ", by an estimate that may be a little too high")
        return _OracleForms(choice.lcu, lcu if choice.is_close else None, choice.reasons)

    def _try_given_oracles(self, forms: _OracleForms, scale: float, default_method: str) -> None:
        """Try the rival, if there is one, with the best method so far. Note which oracles won."""
        reasons = forms.reasons
        if forms.rival is not None:
            best = self.candidates.best
            method = best.method if best and best.method in METHODS else default_method
            self._try_method(forms.rival, scale, method)
            if self.candidates.best is not best:
                reasons = ["as they are given, which gives a cheaper circuit than the other forms"]
        self._note_oracles(reasons)

    def _note_oracles(self, reasons: Sequence[str]) -> None:
        for reason in dict.fromkeys(reasons):
            self.candidates.note("oracle", reason)

    def _try_composing(self, tree: Sum | Product) -> None:
        """One operand may be zero or out of range, though the whole is not."""
        with self.candidates.attempt(COMPOSED):
            try:
                if not self._composing_is_ruled_out(tree):
                    compiled = compile_node(tree, self.context, "auto")
                    self.candidates.add(self._self_inverse_if_expected(compiled))
            except limits.LimitError:
                raise
            except BlockirError as error:
                raise NotApplicableError(f"of one operand, {error}") from None

    def _self_inverse_if_expected(self, compiled: CompiledNode) -> CompiledNode:
        """Programs rely on a circuit being its own inverse if each term has its adjoint.

        A product of commuting factors has such terms, but their circuits in turn are not their own
        inverse.
        """
        node = compiled.node
        if compiled.hermitian or self.lcus.unmerged_terms(node) > FEW_TERMS:
            return compiled
        is_expected = Flat(self.lcus.expand(node)).hermitian
        return composition.hermitian_part(compiled, self.options) if is_expected else compiled

    def _composing_is_ruled_out(self, tree: Sum | Product) -> bool:
        """Bound the cost by the shifts of the operands, and then by their compiled circuits.

        Composing never gives a smaller α than a method that has seen all the terms.
        """
        cost, best = self.candidates.cost, self.candidates.best
        if cost is None or best is None:
            return False
        summands = tree.summands if isinstance(tree, Sum) else [(1, f) for f in tree.operands]
        operands = [node for weight, node in summands if weight and not self.lcus.is_zero(node)]
        alpha = cost.alpha if best.method in ("factored", "element") else 0.0
        bounds = [self.lcus.shift_cost(node, self.options.measured) for node in operands]
        for k, operand in enumerate(operands):
            total = Cost(*map(sum, zip(*bounds, strict=True)))
            if self.candidates.rules_out(COMPOSED, total._replace(alpha=alpha, qubits=0)):
                return True
            bounds[k] = cost_of(self.context.operand(operand, "auto"), self.context)
        return False

    def _is_small_stencil(self, tree: Sum | Product) -> bool:
        """A product of stencils merges into one stencil, which usually wins."""
        has_few_terms = self.lcus.unmerged_terms(tree) <= limits.TERMS.most
        return has_few_terms and not self.lcus.has_oracles(tree)

    def _is_worth_expanding(self, tree: Sum | Product) -> bool:
        """With oracles, the terms of a product do not merge, and each costs several CX.

        So an LCU with more terms than the composed circuit has CX cannot win.
        """
        terms, cost = self.lcus.unmerged_terms(tree), self.candidates.cost
        if cost is None or terms <= cost.cx:
            return True
        self.candidates.note("one LCU", f"not built: it would start from {terms:,} terms")
        return False

    def _try_method(self, unit_lcu: LCU, scale: float, name: str) -> bool:
        """Add the method's plans to the candidates, and return whether the method applies."""
        with self.candidates.attempt(name):
            for plan in METHODS[name](unit_lcu):
                if not self._plan_is_ruled_out(plan, scale):
                    self.candidates.add(self._of_plan(plan, scale), plan.queries)
            return True
        return False

    def _plan_is_ruled_out(self, plan: Plan, scale: float) -> bool:
        """Skip the synthesis of a plan that has no smaller α, and clearly more gates."""
        alpha, candidates = plan.alpha * scale, self.candidates
        if candidates.cost is None:
            return False
        is_no_smaller = alpha >= candidates.cost.alpha * (1 - tolerances.SAME_COST)
        if is_no_smaller and plan.queries > 2 * candidates.queries > 0:
            candidates.note(plan.method, f"not built: it queries an oracle {plan.queries} times")
            return True
        bound = Cost.of_ands(alpha, plan.ands, self.options.measured)
        may_have_fewer_qubits = candidates.objective.prefers_few_qubits and not is_no_smaller
        return not may_have_fewer_qubits and candidates.rules_out(plan.method, bound)

    def _of_plan(self, plan: Plan, scale: float) -> CompiledNode:
        run = synthesized(self.node, plan.emit, self.options, lambda _: plan.optimize)
        alpha, hermitian = plan.alpha * scale, bool(plan.hermitian)
        return CompiledNode(
            self.node, plan.method, alpha, hermitian, run, str(plan), optimize=plan.optimize
        )


def _has_product(node: Expression) -> bool:
    is_product = isinstance(node, Product) and len(node.operands) > 1
    return is_product or any(map(_has_product, node.children))


def _to_unit_scale(lcu: LCU) -> tuple[LCU, float]:
    """Dividing by a power of two is exact, and lets the methods use absolute tolerances."""
    if not lcu.terms:
        raise BlockirError(ZERO_OPERATOR)
    if not 1e-290 < largest(lcu) < 1e290:
        raise BlockirError("the operator's entries must lie between 1e-290 and 1e290; rescale it")
    scale = math.ldexp(1.0, math.frexp(largest(lcu))[1])
    return (1 / scale) * lcu, scale
