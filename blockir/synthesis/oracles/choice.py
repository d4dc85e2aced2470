"""Choose how to build each oracle: by arithmetic, by a look-up, or by rows.

All forms have the same values. Their costs are estimated from the number of edges in the rows, and
from the circuits of a few of the shapes.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from blockir.backends.costs.resources import count
from blockir.base import limits
from blockir.ir.expressions.lcu import LCU, Reflection, Term
from blockir.ir.grid import Grid
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import Combination
from blockir.ir.oracles.netlist import Netlist
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.rows import RowEdges, as_rows
from blockir.ir.oracles.shapes import Ball, Wall
from blockir.passes.lcu.fuse_shifts import FuseShifts
from blockir.synthesis.builder import ZERO, Builder
from blockir.synthesis.objectives import OBJECTIVES, Objective
from blockir.synthesis.oracles.lookup import look_up_cost
from blockir.synthesis.oracles.reader import OracleReader
from blockir.synthesis.oracles.rows import rows_cost
from blockir.synthesis.prices import Estimated

_ARITHMETIC, _LOOK_UP, _ROWS = "by arithmetic", "by a look-up", "by rows"
_KINDS = {Ball: "ball", FixedPoint: "formula", HalfPlane: "slanted edge", Table: "picture"}
_CHEAP, _COSTLY, _MANY_CX = 150, 100_000, 500_000
"""Toffoli gates below which a form is quick to build and above which it is slow, and CX gates."""
_WHOLE_TOFFOLIS = 1.4
"""Most Toffoli gates of rows are no ANDs, so they take more T gates, and are not measured."""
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


class Demands(NamedTuple):
    """What the choice must suit."""

    grid: Grid
    objective: Objective
    room: int | None
    """The work qubits that an oracle may take, if they are limited."""
    is_measured: bool = False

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
    cost: Estimated | None
    """None if there is no other form to compare it with."""


class ChosenForms(NamedTuple):
    lcu: LCU
    reasons: list[str]
    is_close: bool = False
    """Whether the given forms are so cheap that their circuit should be counted too."""
    least_work: int = 0
    """About how many work qubits a costly oracle needs, if they do not fit."""


def with_best_oracles(
    lcu: LCU, objective: Objective, room: int | None, is_measured: bool = False
) -> ChosenForms:
    """Return the same LCU with each oracle in its best form."""
    leaves = {leaf for oracle in lcu.oracles for leaf in oracle.primitives()}
    if sum(isinstance(leaf, Table) for leaf in leaves) >= _SHARED_LOOK_UP:
        return ChosenForms(lcu, [f"{len(leaves)} pictures, by one look-up that they share"])
    demands = Demands(Grid(lcu.grid.axes), objective, room, is_measured)
    weighed: dict[Oracle, list[Form]] = {}
    chosen = {oracle: _rewritten(oracle, demands, weighed) for oracle in lcu.oracles}
    # Two oracles that differ only in their form would make terms that are no longer merged.
    if len(set(chosen.values())) < len(chosen):
        return ChosenForms(lcu, ["as they are given, since two of them have the same values"])
    reasons = [_reason(given, forms, demands) for given, forms in weighed.items()]
    least_work = max(map(_least_work, weighed.values()), default=0)
    if all(new == old for old, new in chosen.items()):
        return ChosenForms(lcu, reasons, least_work=least_work)

    def rewritten(term: Term) -> Term:
        factors = (
            Reflection(chosen[f.oracle], f.offset) if isinstance(f, Reflection) else f
            for f in term.factors
        )
        return Term(term.coefficient, tuple(factors))

    own = (f.cost for given, forms in weighed.items() for f in forms if f.oracle == given)
    cheap = _CHEAP if room is None else _CHEAP * 20
    is_close = sum(cost.toffoli for cost in own if cost) <= cheap
    in_order = FuseShifts()(LCU(lcu.grid, tuple(map(rewritten, lcu.terms))))
    return ChosenForms(in_order, reasons, is_close, least_work)


def _least_work(forms: list[Form]) -> int:
    """Return the width of the narrowest form, if many shapes make the true one slow to find."""
    costs = [form.cost for form in forms if form.cost]
    is_slow = any(f.name == _ARITHMETIC and f.cost and f.cost.toffoli > _COSTLY for f in forms)
    return min(cost.qubits for cost in costs) if is_slow else 0


def _reason(given: Oracle, forms: list[Form], demands: Demands) -> str:
    kinds = Counter(_KINDS.get(type(leaf), "straight cut") for leaf in set(given.leaves()))
    shape = " and ".join(f"{n} {kind}{'s' if n > 1 else ''}" for kind, n in sorted(kinds.items()))
    key = "toffoli" if demands.builder().objective.prefers_few_toffolis else "cx"
    best, *others = (
        f"{name}, about {getattr(cost, key):,.0f} {OBJECTIVES[key].label} on {cost.qubits:,} qubits"
        if cost and forms[1:]
        else name
        for _, name, cost in forms
    )
    return f"{best}, for {shape}" + (f"; not {'; not '.join(others)}" if others else "")


def _rewritten(oracle: Oracle, demands: Demands, weighed: dict[Oracle, list[Form]]) -> Oracle:
    """Choose for the largest parts that a picture can replace."""
    if isinstance(oracle, OnMesh):
        on_mesh = demands._replace(grid=oracle.mesh(demands.grid))
        return replace(oracle, oracle=_rewritten(oracle.oracle, on_mesh, weighed))
    if any(
        isinstance(leaf, Wall | OnMesh | DesignBit | Netlist | RowEdges) for leaf in oracle.leaves()
    ):
        if not isinstance(oracle, Combination):
            return oracle
        return type(oracle)(tuple(_rewritten(each, demands, weighed) for each in oracle.operands))
    if not oracle.reads():
        return oracle
    weighed[oracle] = _forms(oracle, demands)
    return weighed[oracle][0].oracle


@lru_cache(maxsize=32)
def _forms(oracle: Oracle, demands: Demands) -> list[Form]:
    """Return the forms that were considered, the best first."""
    if isinstance(oracle, Table):
        return _of_picture(oracle, demands)
    bits = [axis.width if a in oracle.reads() else 0 for a, axis in enumerate(demands.grid.axes)]
    if sum(bits[1:]) > _MOST_ROW_BITS:
        return [Form(oracle, _ARITHMETIC, None)]
    own = _arithmetic_cost(oracle, demands)
    # No picture of a curved edge takes fewer Toffoli gates than this.
    least = 2 * math.sqrt(2 ** sum(bits[1:]))
    is_cheap = demands.rank(own) <= demands.rank(Estimated(least, 4 * least, 0))
    given = Form(oracle, _ARITHMETIC, own)
    rows = None if is_cheap else as_rows(oracle, demands.grid, _MOST_TESTS)
    costs = _by_rows(rows, demands) if rows else {}
    if rows and 1 << sum(bits) <= limits.PIXELS.most:
        costs[_LOOK_UP] = _table_cost(rows, demands)
    if not (rows and costs):
        return [given]
    best, *others = (
        Form(rows, name, costs[name])
        for name in sorted(costs, key=lambda name: demands.rank(costs[name]))
    )
    cost = costs[best.name]
    if best.name == _LOOK_UP:  # Where its value is needed, a look-up is done twice.
        cost = _built(rows.as_table(), demands) if sum(bits) <= _BUILT_BITS else cost.times(2)
    if not _beats(cost, own, demands):
        return [given, best, *others]
    return [
        best._replace(oracle=rows.as_table() if best.name == _LOOK_UP else rows),
        given,
        *others,
    ]


def _beats(cost: Estimated, given: Estimated, demands: Demands) -> bool:
    return demands.rank(cost.times(_MARGIN)) < demands.rank(given)


def _by_rows(rows: RowEdges, demands: Demands) -> dict[str, Estimated]:
    is_usable = rows.bits[0] and any(rows.bits[1:]) and rows.rows.size <= _MOST_EDGES
    if not is_usable or demands.objective.prefers_shallow or demands.objective.prefers_few_qubits:
        return {}
    return {_ROWS: rows_cost(demands.builder(), rows)}


def _of_picture(table: Table, demands: Demands) -> list[Form]:
    """Rows can only save Toffoli gates, and only if the edges are few."""
    pixels, alone = table.pixels, [Form(table, _LOOK_UP, None)]
    if (
        table.sides
        or sum(table.bits[1:]) > _MOST_ROW_BITS
        or not demands.objective.prefers_few_toffolis
    ):
        return alone
    most_edges = int((pixels[..., 1:] != pixels[..., :-1]).sum(axis=-1).max(initial=0))
    if most_edges * table.bits[0] > pixels.shape[-1]:
        return alone
    rows = RowEdges.of_table(table)
    if not (cost := _by_rows(rows, demands).get(_ROWS)):
        return alone
    own = look_up_cost(demands.builder(), table)
    forms = [Form(rows, _ROWS, cost), Form(table, _LOOK_UP, own)]
    margin = 1.0
    if cost.cx > _MANY_CX:  # These take long to compile, so the rows must halve the cost.
        margin = 2.0
    elif demands.is_measured or demands.objective.prefers_few_rotations:
        margin = _WHOLE_TOFFOLIS
    is_better = _beats(cost.times(margin), own, demands)
    return forms if is_better else forms[::-1]


def _table_cost(rows: RowEdges, demands: Demands) -> Estimated:
    b, pixels = demands.builder(), 1 << sum(rows.bits)
    if pixels <= _COUNTED_PIXELS:
        return look_up_cost(b, rows.as_table())
    side = math.isqrt(pixels)
    changes = int((rows.rows[:, 1:] + 1 < 1 << rows.bits[0]).sum())
    held = max(min(side, b.available_work - sum(rows.bits)), 1)
    # With too few qubits the rows are visited many times, or the look-up follows a quadtree.
    ands = min(side + pixels / held, 3 * changes) if held < side else 2 * side
    return Estimated(2 * ands, 7 * ands + changes, held + sum(rows.bits))


def _arithmetic_cost(oracle: Oracle, demands: Demands) -> Estimated:
    by_type: defaultdict[type, list[Oracle]] = defaultdict(list)
    for leaf in oracle.leaves():
        by_type[type(leaf)].append(leaf)
    toffoli = cx = held = widest = 0.0
    for leaves in by_type.values():
        sample = leaves[:: math.ceil(len(leaves) / _PRICED)]
        for cost in (_built(leaf, demands) for leaf in sample):
            share = len(leaves) / len(sample)
            toffoli, cx = toffoli + share * (cost.toffoli + 2), cx + share * (cost.cx + 6)
            held, widest = held + share * cost.qubits, max(widest, cost.qubits)
    shapes = sum(map(len, by_type.values()))
    if shapes == 1 or held <= demands.builder().available_work:
        return Estimated(toffoli, cx, round(held))
    # Each shape then keeps only its result.
    return Estimated(2 * toffoli, 2 * cx, round(widest) + shapes)


def _built(leaf: Oracle, demands: Demands) -> Estimated:
    b = demands.builder()
    if isinstance(leaf, Table) and sum(leaf.bits) > _BUILT_BITS:
        return look_up_cost(b, leaf).times(2)
    with b.within(lambda: OracleReader(b, lambda _: ZERO).value(leaf)):
        pass
    circuit = b.circuit()
    counts = count(circuit)
    return Estimated(counts["toffoli"], counts["cx"], circuit.work)
