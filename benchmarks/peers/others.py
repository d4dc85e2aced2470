"""The rows of the other tools. They take minutes, so a file can keep them between runs."""

import importlib
import json
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.peers.measure import Row, measure
from benchmarks.peers.problem import LARGE, OPERATORS, SMALL, Builder, Problem

TOOLS = ("qrisp", "pennylane", "qualtran", "fable")
REPEATS = 3
FABLE_SECONDS = 10  # FABLE stops before a size that is expected to take longer to build.


@dataclass
class Results:
    rows: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def attempt(self, tool: str, builder: Builder, problem: Problem, repeats: int) -> Row | None:
        """Measure one row; a failure or a wrong block becomes a remark instead."""
        where = f"{tool} on {problem.name} at m = {problem.m}"
        print(where, file=sys.stderr)
        try:
            return measure(tool, builder, problem, repeats)
        except Exception as error:
            self.remarks.append(f"{where} failed: {error!r}")
            return None

    def largest_fable(self, builder: Builder, row: Row, axes: int) -> Row:
        """Its time is linear in the entries of the dense matrix."""
        while row.m < LARGE and row.seconds * 4**axes < FABLE_SECONDS:
            larger = self.attempt("FABLE", builder, Problem.load(row.operator, row.m + 1), 1)
            if larger is None:
                break
            row = larger
        return row


def measure_all() -> Results:
    """A builder is checked at the small size, and only then counted at the large one."""
    modules = (importlib.import_module(f"benchmarks.peers.with_{tool}") for tool in TOOLS)
    builders = {label: builder for module in modules for label, builder in module.BUILDERS.items()}
    results = Results()
    for name in OPERATORS:
        small, large = Problem.load(name, SMALL), Problem.load(name, LARGE)
        for tool, builder in builders.items():
            row = results.attempt(tool, builder, small, 1)
            if row and tool == "FABLE":
                row = results.largest_fable(builder, row, small.axes)
            elif row:
                row = results.attempt(tool, builder, large, REPEATS)
            if row:
                results.rows.append(row)
    return results


def cached(path: Path | None) -> Results:
    if path and path.exists():
        saved = json.loads(path.read_text(encoding="utf-8"))
        return Results([Row(**row) for row in saved["rows"]], saved["remarks"])
    results = measure_all()
    if path:
        path.write_text(json.dumps(asdict(results), indent=1), encoding="utf-8")
    return results
