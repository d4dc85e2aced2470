"""Generalized quantum signal processing on the qubitization walk.

The walk W has the eigenvalues z = exp(±i arccos x), and T_k(x) = (z^k + z^-k)/2. So a Chebyshev
series is a Laurent polynomial in z. Any such polynomial of magnitude below 1 results from rotations
of one signal qubit, between steps that multiply its |1> by z.

One call of the operand can apply W for the signal 1 and W† for 0, which is a step of z². That
suffices for an even or odd series. For any other, a second qubit lets one call do two steps of z.
docs/explanation/constructions.md derives this.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from blockir.ir.circuits.circuit import Block, Op
from blockir.ir.spaces import Space
from blockir.synthesis.builder import ONE, Bit, Builder, bit
from blockir.synthesis.composite.transforms import Callee, Source, reflect_about_block
from blockir.synthesis.logic.boolean import toggle
from blockir.synthesis.rotations.multiplexed import rotate


def function(
    b: Builder,
    source: Source,
    space: Space,
    has_parity: bool,
    angles: Sequence[tuple[float, float]],
    repeats: int = 1,
) -> None:
    """Emit RY(θ) about the azimuth φ for each pair of `angles`, with a step between the pairs.

    The source must be its own inverse. For an outline, the last step `repeats` with its angles.
    """
    callee, signal = Callee(b, source), b.ancilla()
    half = None if has_parity else b.ancilla()
    calls = (len(angles) - 1) // (1 if has_parity else 2)
    steps = [_both_ways(b, callee, space, signal, ONE)] * calls
    is_odd = (calls + repeats - 1) % 2 == 1
    if is_odd and b.control != ONE:  # All other calls cancel where the control is 0.
        steps[0] = _both_ways(b, callee, space, signal, b.control)
    # RZ commutes with the steps, so the two that surround each RY merge with their neighbours.
    azimuths = iter(np.diff([0, *(phi for _, phi in angles), 0]).tolist())
    thetas = iter(theta for theta, _ in angles)

    def turn_azimuth() -> None:
        rotate(b, "rz", signal, [], np.array([-next(azimuths)]), control=b.control)

    def turn(theta: float, where: Bit = ONE) -> None:
        select, values = ([], [theta]) if where == ONE else ([where], [0, theta])
        rotate(b, "ry", signal, select, np.array(values), control=b.control)

    def split() -> None:
        """Prepare z|0> + |1>. On it, X followed by z² on |0> acts as the factor z."""
        if half is not None:
            b.gate("h", half)
            b.ops.append(callee.call(~bit(half)))
            reflect_about_block(b, callee, space, [~bit(half)])

    def advance(step: list[Op]) -> None:
        turn_azimuth()
        if half is None:
            b.ops += step
        else:
            theta = next(thetas)
            with b.within(partial(b.gate, "cx", signal, half)):
                turn(theta, bit(half))
                b.ops += step
                turn(theta, ~bit(half))
            turn_azimuth()
        turn(next(thetas))

    with b.within(split):
        turn_azimuth()
        turn(next(thetas))
        for step in steps[:-1] if repeats > 1 else steps:
            advance(step)
        if repeats > 1:
            with b.recording() as last:
                advance(steps[-1])
            b.ops.append(Block("rounds", tuple(last), repeats))
        turn_azimuth()
    toggle(b, [b.control], signal)


def _both_ways(b: Builder, callee: Callee, space: Space, signal: int, control: Bit) -> list[Op]:
    """Return W = R U where the signal is 1, and W† = U R where it is 0, for the reflection R."""
    with b.recording() as ops:
        reflect_about_block(b, callee, space, [b.control, ~bit(signal)])
        b.ops.append(callee.call(control))
        reflect_about_block(b, callee, space, [b.control, bit(signal)])
    return ops
