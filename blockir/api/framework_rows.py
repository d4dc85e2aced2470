"""The rows that `compare` gives for one circuit: its counts in each framework at each stage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from blockir.backends.costs.depth import cx_depth
from blockir.backends.frameworks.framework import framework
from blockir.backends.frameworks.native_counts import FrameworkCounts
from blockir.backends.frameworks.optimizer import Optimized, Optimizer, OptimizerError
from blockir.backends.lowering import Lowering
from blockir.base import progress, tolerances
from blockir.base.errors import BlockirError
from blockir.ir.circuits.program import Program
from blockir.results.base import CompiledResult, provenance, verify_rewritten
from blockir.results.encoding import Encoding
from blockir.verify.approximation_check import COARSE
from blockir.verify.encodings import start_clock
from blockir.verify.routed import in_logical_order

Row = dict[str, Any]
CHECKED_QUBITS, CHECKED_GATES = 9, 20_000
"""A rewritten circuit is verified if the original has at most so many system qubits and gates."""


@dataclass(frozen=True)
class Comparison:
    """The frameworks and the stages in which each circuit is counted."""

    optimizers: Sequence[Optimizer]
    optimize: bool
    couplings: Sequence[str]
    seconds: float
    synthesis_cost: Callable[[int], int]
    """The T gates that approximate a given number of rotations."""

    def rows(
        self, result: CompiledResult, name: str | None, is_default: bool = True
    ) -> Iterator[Row]:
        """Yield each row of one circuit as soon as it is finished."""
        grid = result.expression.grid
        alpha, method = (
            (result.alpha, result.method) if isinstance(result, Encoding) else (None, None)
        )
        m = size_label([axis.width for axis in grid.axes])

        def row(tool: str, stage: str, counts: FrameworkCounts | None, **notes: str | None) -> Row:
            found = counts._asdict() if counts else dict.fromkeys(FrameworkCounts._fields)
            return {
                "name": name,
                "m": m,
                "method": method,
                "default": is_default,
                "framework": tool,
                "stage": stage,
                "alpha": alpha,
                **{key: found[key] for key in ("qubits", "cx", "gates", "depth")},
                "alpha_cx": alpha * counts.cx if counts and alpha is not None else None,
                "check": None,
                "remark": None,
                "N": size_label(grid.sizes),
                **{key: found[key] for key in ("toffoli", "t", "rotations")},
                "t_total": counts.t + self.synthesis_cost(counts.rotations) if counts else None,
                "coupling": None,
                "objective": provenance(result).options.objective,
                "uncompute": provenance(result).options.uncompute,
                "cx_depth": found["cx_depth"],
            } | notes

        refusals = self._refusals(result)
        own = result.resources.as_dict() | {"cx_depth": cx_depth(result.circuit)}
        ours = FrameworkCounts._make(own[field] for field in FrameworkCounts._fields)
        yield row("blockir", "emitted", ours)
        for optimizer in self.optimizers:
            tool, backend = optimizer.name, framework(optimizer.name)
            counts = backend.count_gates(backend.convert(result.circuit))
            remark = None if counts == ours else "differs from blockir's count"
            yield row(tool, "emitted", counts, remark=remark)
            for coupling in [None, *self.couplings] if self.optimize else self.couplings:
                if coupling and tool in refusals:
                    yield row(tool, "routed", None, coupling=coupling, remark=refusals[tool])
                    continue
                task = ", ".join(filter(None, [tool, coupling, method, f"m = {m}"]))
                rewritten, notes = self._rewrite(result, optimizer, coupling, task)
                stage = "routed" if coupling else "optimized"
                yield row(tool, stage, rewritten, coupling=coupling, **notes)

    def _refusals(self, result: CompiledResult) -> dict[str, str]:
        """Return why each framework cannot route the circuit. It is an error if none can."""
        if not (self.couplings and Lowering(result.circuit).measures):
            return {}
        refusals = {
            optimizer.name: f"{optimizer.name}'s router cannot take a circuit that measures; "
            "compile with --uncompute unitary, or route in qiskit"
            for optimizer in self.optimizers
            if not framework(optimizer.name).ROUTES_MEASUREMENTS
        }
        if len(refusals) == len(self.optimizers):
            raise BlockirError(f"coupling: {next(iter(refusals.values()))}")
        return refusals

    def _rewrite(
        self, result: CompiledResult, optimizer: Optimizer, coupling: str | None, task: str
    ) -> tuple[FrameworkCounts | None, dict[str, str | None]]:
        """Optimize or route a circuit, and return its counts and the notes for its row."""
        circuit, tick = result.circuit, partial(progress.report, task)
        is_small = circuit.system <= CHECKED_QUBITS and result.resources.gates <= CHECKED_GATES
        try:
            rewritten = optimizer.run(circuit, coupling, is_small, self.seconds, tick)
        except OptimizerError as error:
            return None, {"remark": str(error)}
        else:
            program = _logical_program(rewritten, len(circuit.roles["control"]))
            return rewritten.counts, judge(result, program, self.seconds) if program else {}
        finally:
            tick(1.0)


def size_label(per_axis: Sequence[int]) -> int | str:
    """Return one number if all axes agree, and otherwise a text such as `5x6`."""
    return per_axis[0] if len(set(per_axis)) == 1 else "x".join(map(str, per_axis))


def _logical_program(rewritten: Optimized, controls: int) -> Program | None:
    if rewritten.program is None or rewritten.placement is None:
        return rewritten.program
    return in_logical_order(rewritten.program, *rewritten.placement, controls)


def judge(result: CompiledResult, program: Program, seconds: float) -> dict[str, str | None]:
    """Verify a rewritten circuit, and return the `check` and `remark` of its row."""
    synthesis_error = provenance(result).precision or 0
    tolerance, clock = tolerances.OPTIMIZED_BLOCK + synthesis_error, start_clock(seconds)
    try:
        verdict = verify_rewritten(result, program, clock)
    except BlockirError as error:
        return {"remark": f"not checked: {error}"}
    if verdict.status == "unchecked":
        return {"remark": "not checked: the check was stopped at the time limit"}
    if verdict and synthesis_error > COARSE:
        remark = f"checked only to {tolerance:.2g}, since the Clifford+T precision is coarse"
        return {"check": verdict.status, "remark": remark}
    return {"check": verdict.status, "remark": None if verdict else verdict.message}
