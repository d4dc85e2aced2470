"""Choose how to build each oracle: by arithmetic, by a look-up, or by rows.

All forms have the same values. Their costs are estimated from the number of edges in the rows, and
from the circuits of a few of the shapes.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from blockir.backends.costs.resources import count
from blockir.base import limits
from blockir.ir.expressions.lcu import LCU, Reflection, Term
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import Combination
from blockir.ir.oracles.netlist import Netlist
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.rows import RowEdges, as_rows
from blockir.ir.oracles.shapes import Wall
from blockir.synthesis.builder import ZERO, Builder
from blockir.synthesis.objectives import OBJECTIVES, Objective
from blockir.synthesis.oracles.lookup import look_up_cost
from blockir.synthesis.oracles.reader import OracleReader
from blockir.synthesis.oracles.rows import rows_cost
from blockir.synthesis.prices import Estimated

_PRICED = 4
"""So many shapes of each type are built, and the others count as their mean."""
_MOST_TESTS = 2**28
"""The most tests of a shape at an element that finding the rows may take."""
_MOST_ROW_BITS, _MOST_EDGES = 18, 2**21
_COUNTED_PIXELS = 2**18
"""The look-up of a larger picture is slow to count, so it is first judged by its size."""
_BUILT_BITS = 8
"""A look-up of so few bits is built, since a few gates more or less then matter."""
_MARGIN = 1.15
"""Another form must beat the given one by this factor, since its cost is only an estimate."""
_SHARED_LOOK_UP = 3
"""From this many pictures on, as for the digits of a field, they share one look-up."""


class Terms(NamedTuple):
    """What the choice must suit."""

    grid: Grid
    objective: Objective
    room: int | None
    """The work qubits that an oracle may take, if they are limited."""

    def builder(self) -> Builder:
        """A shallow look-up is judged by its Toffoli gates."""
        goal = OBJECTIVES["toffoli"] if self.objective.prefers_shallow else self.objective
        return Builder(self.grid, goal, work=self.room)

    def rank(self, cost: Estimated) -> tuple[float, ...]:
        b = self.builder()
        return cost.rank(b.objective, b.available_work)


class Form(NamedTuple):
    oracle: Oracle
    name: str
    cost: Estimated


def with_best_oracles(lcu: LCU, objective: Objective, room: int | None) -> tuple[LCU, list[str]]:
    """Return the same LCU with each oracle in its best form, and the reasons."""
    leaves = {leaf for oracle in lcu.oracles for leaf in oracle.primitives()}
    if sum(isinstance(leaf, Table) for leaf in leaves) >= _SHARED_LOOK_UP:
        return lcu, ["by one look-up, which the pictures share"]
    terms, reasons = Terms(Grid(lcu.grid.axes), objective, room), list[str]()
    chosen = {oracle: _rewritten(oracle, terms, reasons) for oracle in lcu.oracles}
    if all(new == old for old, new in chosen.items()):
        return lcu, reasons

    def rewritten(term: Term) -> Term:
        factors = (
            Reflection(chosen[f.oracle], f.offset) if isinstance(f, Reflection) else f
            for f in term.factors
        )
        return Term(term.coefficient, tuple(factors))

    # Two oracles that differ only in their form would make terms that are no longer merged.
    if len(set(chosen.values())) < len(chosen):
        return lcu, ["by arithmetic, since two oracles have the same values"]
    return LCU(lcu.grid, tuple(map(rewritten, lcu.terms))), reasons


def _rewritten(oracle: Oracle, terms: Terms, reasons: list[str]) -> Oracle:
    """Choose for the largest parts that a picture can replace."""
    if isinstance(oracle, OnMesh):
        on_mesh = terms._replace(grid=oracle.mesh(terms.grid))
        return replace(oracle, oracle=_rewritten(oracle.oracle, on_mesh, reasons))
    if any(
        isinstance(leaf, Wall | OnMesh | DesignBit | Netlist | RowEdges) for leaf in oracle.leaves()
    ):
        if not isinstance(oracle, Combination):
            return oracle
        return type(oracle)(tuple(_rewritten(each, terms, reasons) for each in oracle.operands))
    if not oracle.reads():
        return oracle
    best, *others = _forms(oracle, terms)
    count_name = "toffoli" if terms.builder().objective.prefers_few_toffolis else "cx"
    unit = OBJECTIVES[count_name].label
    costs = [
        f"{f.name}, about {getattr(f.cost, count_name):,.0f} {unit} on {f.cost.qubits:,} qubits"
        for f in (best, *others)
        if others
    ]
    reasons.append("; ".join(costs) or best.name)
    return best.oracle


@lru_cache(maxsize=32)
def _forms(oracle: Oracle, terms: Terms) -> list[Form]:
    """Return the forms that were considered, the best first."""
    is_table = isinstance(oracle, Table)
    widths = [axis.width if a in oracle.reads() else 0 for a, axis in enumerate(terms.grid.axes)]
    bits = oracle.bits if isinstance(oracle, Table) else widths
    unpriced = [Form(oracle, "by a look-up" if is_table else "by arithmetic", Estimated(0, 0, 0))]
    if sum(bits[1:]) > _MOST_ROW_BITS or not bits[0] or getattr(oracle, "sides", None):
        return unpriced
    if isinstance(oracle, Table):
        return _of_picture(oracle, terms) or unpriced
    given = unpriced[0]._replace(cost=_arithmetic_cost(oracle, terms))
    # No picture of a curved edge takes fewer Toffoli gates than this.
    least = 2 * math.sqrt(2 ** sum(bits[1:]))
    is_cheap = terms.rank(given.cost) <= terms.rank(Estimated(least, 4 * least, 0))
    rows = None if is_cheap else as_rows(oracle, terms.grid, _MOST_TESTS)
    if rows is None:
        return [given]
    others = _by_rows(rows, terms)
    if 1 << sum(bits) <= limits.PIXELS.most:
        others.append(Form(rows, "by a look-up", _table_cost(rows, terms)))
    others.sort(key=lambda form: terms.rank(form.cost))
    if not others:
        return [given]
    best, cost = others[0], others[0].cost
    if best.name != "by rows":  # Where its value is needed, a look-up is done twice.
        cost = _built(rows.as_table(), terms) if sum(bits) <= _BUILT_BITS else cost.times(2)
    if not _beats(cost, given.cost, terms):
        return [given, *others]
    best = best if best.name == "by rows" else best._replace(oracle=rows.as_table())
    return [best, given, *others[1:]]


def _beats(cost: Estimated, given: Estimated, terms: Terms) -> bool:
    return terms.rank(cost.times(_MARGIN)) < terms.rank(given)


def _by_rows(rows: RowEdges, terms: Terms) -> list[Form]:
    is_usable = any(rows.bits[1:]) and rows.rows.size <= _MOST_EDGES
    if not is_usable or terms.objective.prefers_shallow or terms.objective.prefers_few_qubits:
        return []
    return [Form(rows, "by rows", rows_cost(terms.builder(), rows))]


def _of_picture(table: Table, terms: Terms) -> list[Form]:
    """Rows can only save Toffoli gates, and only if the edges are few."""
    pixels = table.pixels
    most_edges = int((pixels[..., 1:] != pixels[..., :-1]).sum(axis=-1).max(initial=0))
    if not terms.objective.prefers_few_toffolis or most_edges * table.bits[0] > pixels.shape[-1]:
        return []
    forms = _by_rows(RowEdges.of_table(table), terms)
    given = Form(table, "by a look-up", look_up_cost(terms.builder(), table))
    return (
        [*forms, given] if forms and _beats(forms[0].cost, given.cost, terms) else [given, *forms]
    )


def _table_cost(rows: RowEdges, terms: Terms) -> Estimated:
    b, pixels = terms.builder(), 1 << sum(rows.bits)
    if pixels <= _COUNTED_PIXELS:
        return look_up_cost(b, rows.as_table())
    side, changes = math.isqrt(pixels), int((rows.rows[:, 1:] + 1 < 1 << rows.bits[0]).sum())
    held = max(min(side, b.available_work - sum(rows.bits)), 1)
    # With too few qubits the rows are visited many times, or the look-up follows a quadtree.
    ands = min(side + pixels / held, 3 * changes) if held < side else 2 * side
    return Estimated(2 * ands, 7 * ands + changes, held + sum(rows.bits))


def _arithmetic_cost(oracle: Oracle, terms: Terms) -> Estimated:
    by_type: defaultdict[type, list[Oracle]] = defaultdict(list)
    for leaf in oracle.leaves():
        by_type[type(leaf)].append(leaf)
    toffoli = cx = held = widest = 0.0
    for leaves in by_type.values():
        sample = leaves[:: math.ceil(len(leaves) / _PRICED)]
        for cost in (_built(leaf, terms) for leaf in sample):
            share = len(leaves) / len(sample)
            toffoli, cx = toffoli + share * (cost.toffoli + 2), cx + share * (cost.cx + 6)
            held, widest = held + share * cost.qubits, max(widest, cost.qubits)
    count = sum(map(len, by_type.values()))
    if count == 1 or held <= terms.builder().available_work:
        return Estimated(toffoli, cx, round(held))
    # Each shape then keeps only its result.
    return Estimated(2 * toffoli, 2 * cx, round(widest) + count)


def _built(leaf: Oracle, terms: Terms) -> Estimated:
    b = terms.builder()
    if isinstance(leaf, Table) and sum(leaf.bits) > _BUILT_BITS:
        return look_up_cost(b, leaf).times(2)
    with b.within(lambda: OracleReader(b, lambda _: ZERO).value(leaf)):
        pass
    circuit = b.circuit()
    counts = count(circuit)
    return Estimated(counts["toffoli"], counts["cx"], circuit.work)
