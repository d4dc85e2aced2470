"""The full tables, of which docs/explanation/peers.md quotes a part."""

from collections.abc import Iterator

from benchmarks.peers import with_blockir
from benchmarks.peers.measure import Row
from benchmarks.peers.others import REPEATS
from benchmarks.peers.problem import OPERATORS
from benchmarks.tables import table

# Each is a field of `Row`, and the objective that minimizes it.
COLUMNS = {"cx": "CX", "toffoli": "Toffoli", "t": "T count", "depth": "depth", "qubits": "qubits"}


def ours_beside(peer: Row, column: str, budget: bool) -> Row | None:
    """Our circuit for this column, in the peer's form and, with `budget`, on its qubits."""
    most = peer.qubits if budget and column != "qubits" else None
    return with_blockir.within(peer.operator, column, peer.measures, most, peer.m)


def verdict(peer: Row, budget: bool) -> str:
    """The columns in which the peer is ahead, with ‡ where our smaller α makes up for it."""
    names = []
    for column, name in COLUMNS.items():
        ours, count = ours_beside(peer, column, budget), getattr(peer, column)
        if ours is None:
            names.append(name)
        elif count < getattr(ours, column):
            is_made_up = peer.alpha * count >= ours.alpha * getattr(ours, column)
            names.append(f"{name} ‡" if is_made_up and column != "qubits" else name)
    return ", ".join(names) or "no"


def pair(peer: Row, column: str) -> str:
    ours, theirs = ours_beside(peer, column, budget=True), getattr(peer, column)
    if ours is None:
        return f"**{theirs}** / –"
    count = getattr(ours, column)
    return f"**{theirs}** / {count}" if theirs < count else f"{theirs} / {count}"


def head_to_head(peers: list[Row]) -> None:
    header = ["peer", *COLUMNS.values(), "ahead on equal qubits", "ahead without a budget"]
    for operator in OPERATORS:
        own = [peer for peer in peers if peer.operator == operator]
        rows = []
        for peer in own:
            pairs = [pair(peer, column) for column in COLUMNS]
            rows.append([peer.tool, *pairs, verdict(peer, True), verdict(peer, False)])
        table(operator, header, rows)
        ours = (ours_beside(peer, column, True) for peer in own for column in COLUMNS)
        alphas = " or ".join(sorted({f"{row.alpha:.4g}" for row in ours if row}))
        print(f"\nα is {own[0].alpha:.4g} in every peer, and {alphas} in blockir.")


def published(peers: list[Row]) -> None:
    """There is no column of Toffolis, since Qiskit writes its multi-controlled gates without."""
    columns = [column for column in COLUMNS if column != "toffoli"]
    header = ["operator", "m", "circuit", *(COLUMNS[column] for column in columns)]
    rows = ([p.operator, p.m, p.tool, *(pair(p, column) for column in columns)] for p in peers)
    table("Published circuits", header, rows)


def our_options() -> None:
    """Each objective without a budget."""
    rows = []
    for measures in (False, True):
        for objective in COLUMNS:
            found = [
                with_blockir.row(operator, objective, measures, None) for operator in OPERATORS
            ]
            cells = (" · ".join(str(getattr(row, column)) for column in COLUMNS) for row in found)
            rows.append([found[0].tool.removeprefix("blockir, "), *cells])
    table("Our objectives", ["objective", *OPERATORS], rows)


def build_times(peers: list[Row]) -> None:
    ours = [with_blockir.row(operator, repeats=REPEATS) for operator in OPERATORS]
    cells: dict[str, dict[str, str]] = {}
    for row in (*ours, *peers):
        times = f"{1000 * row.own_seconds:.0f} / {1000 * row.seconds:.0f}"
        cells.setdefault(row.tool, {})[row.operator] = times
    rows = ([tool, *(by.get(name, "–") for name in OPERATORS)] for tool, by in cells.items())
    table("Time to build", ["tool", *OPERATORS], rows)


def fable(rows: list[Row]) -> None:
    def beside() -> Iterator[list[object]]:
        for theirs in rows:
            for row in (theirs, with_blockir.row(theirs.operator, m=theirs.m)):
                counts = (getattr(row, column) for column in COLUMNS)
                yield [row.operator, row.m, row.tool, f"{row.alpha:.4g}", *counts]

    table("FABLE", ["operator", "m", "tool", "α", *COLUMNS.values()], beside())
