"""Check the circuit of a whole estimate, once its run is known to be right."""

import math
from collections.abc import Callable

import numpy as np

from blockir.backends.to_program import to_program
from blockir.base import limits
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.options import Options
from blockir.compiler.pipeline import finish
from blockir.experiments.estimation.phase import Estimation, estimation_circuit, outcome_qubits
from blockir.experiments.estimation.run_check import TOLERANCE, unchecked_run
from blockir.experiments.estimation.window import Window
from blockir.ir.circuits.circuit import Circuit, Gate
from blockir.ir.circuits.program import Program
from blockir.ir.grid import Grid
from blockir.verify.claim import PARTS, Verification
from blockir.verify.composite.calls import wrong_calls
from blockir.verify.composite.final_passes import keeps_unitary
from blockir.verify.simulation.simulator import OUTCOME_DEPENDENT, OutcomeError, Simulator
from blockir.verify.time_limit import OutOfTimeError, TimeLimit

_MOST_WORK = 2**27
"""A circuit of ours is run whole if its gates, times its window and its rows, are no more."""
_STAND_IN_STEP_QUBITS = 2
_STAND_IN_ANGLES = (1.9, 0.8, 0.7)


def check_estimation(
    circuit: Circuit, root: CompiledNode, options: Options, clock: TimeLimit
) -> Verification:
    """Run the circuit whole if it is small. Otherwise check its calls, and the gates between."""
    node = root.node
    assert isinstance(node, Estimation)
    is_ours = finish(root.circuit(), options) == circuit
    rows = next(iter(node.operand.children), node).target.size
    if not is_ours or circuit.body.size * node.window.length * rows <= _MOST_WORK:
        result = check_outcomes(
            lambda: to_program(circuit, clock.tick), circuit, root, clock.share(0.5)
        )
        if not is_ours or result.status != "unchecked":
            return result
    fault = wrong_calls(root, False, None)
    if not (fault or keeps_unitary(root.circuit(), circuit)):
        fault = "the last passes have changed the circuit that joins the runs"
    if fault:
        return Verification(False, "wrong-parts", fault, 0, 1, 0.0, engine=PARTS)
    window, has_start = node.window.shortened(_STAND_IN_STEP_QUBITS), len(root.parts) > 1
    result = (_around_mixed_stand_in if has_start else _around_stand_in)(window, options, clock)
    if not result:
        return result
    message = (
        f"the circuit calls its run {node.runs:,} times; the gates between the runs were checked "
        "only around a small stand-in, with the same steps in the window"
    )
    return Verification(True, "exact", message, 1, 1, result.error, engine=PARTS)


def _around_stand_in(window: Window, options: Options, clock: TimeLimit) -> Verification:
    """The stand-in entangles its read-out with a system qubit, and has a complex phase."""
    first, second, phase = _STAND_IN_ANGLES
    gates = [Gate("ry", (0,), first), Gate("ry", (1,), second), Gate("cx", (0, 1))]
    run = Circuit(1, 1, 0, (*gates, Gate("rz", (1,), phase)))
    angles = [(math.acos(math.cos(first) * math.cos(second)) / 2, 1.0)]
    circuit = finish(estimation_circuit(run, Grid.of(1), window, options), options)
    return _compare(lambda: to_program(circuit), circuit, window, lambda: angles, clock, 0)


def _around_mixed_stand_in(window: Window, options: Options, clock: TimeLimit) -> Verification:
    """Qubit 0 chooses one of two angles. Qubit 1 starts at 1, and is the one that is reflected."""
    first, second, share = _STAND_IN_ANGLES
    start = Circuit(2, 0, 0, (Gate("ry", (0,), share), Gate("x", (1,))))
    gates = [Gate("ry", (2,), second), Gate("cz", (0, 2)), Gate("ry", (2,), first)]
    run = Circuit(2, 1, 0, (*gates, Gate("cx", (2, 1))))
    angles = [((first + k * second) / 2, (1 + k * math.cos(share)) / 2) for k in (1, -1)]
    circuit = finish(estimation_circuit(run, Grid.of(2), window, options, start, {1: 1}), options)
    return _compare(lambda: to_program(circuit), circuit, window, lambda: angles, clock, 0)


def check_outcomes(
    program: Callable[[], Program],
    layout: Circuit,
    root: CompiledNode,
    clock: TimeLimit,
    tolerance: float = 0.0,
) -> Verification:
    """Simulate a program that has the qubits of `layout`, and check the outcomes of its register.

    `tolerance` is the error in norm that is allowed beside that of rounding.
    """
    node = root.node
    assert isinstance(node, Estimation)
    run = node.operand
    return _compare(program, layout, node.window, lambda: run.angles(root.alpha), clock, tolerance)


def _compare(
    program: Callable[[], Program],
    layout: Circuit,
    window: Window,
    angles: Callable[[], list[tuple[float, float]]],
    clock: TimeLimit,
    tolerance: float,
) -> Verification:
    tolerance += TOLERANCE * window.length
    try:
        limits.SUPPORT.check(window.outcomes)
        state = Simulator(program(), tolerance, clock).run([(0, 0, 1.0)])
    except (OutOfTimeError, limits.LimitError):
        return unchecked_run("it is too large to run in the time limit")
    except OutcomeError:
        return Verification(False, "outcome-dependent", OUTCOME_DEPENDENT, 1, 1, 0.0)
    digits = enumerate(outcome_qubits(layout, window))
    outcomes = np.sum([state.bit(qubit).astype(np.int64) << j for j, qubit in digits], axis=0)
    found = np.bincount(outcomes, np.abs(state.amplitudes) ** 2, window.outcomes)
    wanted = sum(
        weight * (window.distribution(angle) + window.distribution(-angle)) / 2
        for angle, weight in angles()
    )
    error = float(np.abs(found - wanted).sum() / 2)
    if not error <= tolerance:
        message = f"the distribution of the outcomes is wrong by {error:.3g} in total variation"
        return Verification(False, "wrong-block", message, 1, 1, error)
    message = f"the distribution of the outcomes matches to {error:.1e}"
    return Verification(True, "exact", message, 1, 1, error)
