"""The circuit that tests whether an element lies in a ball.

Only a window of 2^w elements around the centre matters on each axis. Let d be the element's place
in it, and V = 2d + 1 - 2^w. Then V² = (2^w - 1)² - 4 Σ_{i<j} 2^(i+j) (d_i ⊕ d_j), which has no
product of bits. A centre that is not at a node adds a multiple of V.
"""

import math
from fractions import Fraction
from functools import reduce

from blockir.ir.grid import Grid
from blockir.ir.oracles.shapes import Ball
from blockir.synthesis.arithmetic.comparisons import (
    Monomial,
    at_least,
    in_signed_digits,
    plus,
    sum_is_below,
)
from blockir.synthesis.builder import ONE, ZERO, Bit, Builder, bit, bits
from blockir.synthesis.logic.boolean import all_of, copy
from blockir.synthesis.oracles.ball_constants import AxisWindow, parities, quadric


def in_ball(b: Builder, ball: Ball) -> Bit:
    """Compute whether the element's centre lies in the ball, with about w²/2 ANDs for each axis."""
    windows = tuple(_window(b.grid, axis, ball) for axis in range(b.grid.dim))
    places, in_windows = [], []
    for axis, window in enumerate(windows):
        place = _place(b, axis, ball, window)
        in_windows += [~value for value in place[window.bits :]]
        # Each digit is read many times, so copy it to a single qubit if the work qubits allow.
        if b.holdable_work >= window.bits**2:
            place = [v if v.mask.bit_count() < 2 else bit(copy(b, v)) for v in place[: window.bits]]
        places.append(place)
    weights, bound = quadric(windows, ball.radius)
    terms: list[Monomial] = [
        (weight, (reduce(Bit.__xor__, (places[axis][j] for j in digits)),))
        for weight, (axis, digits) in zip(weights, parities(windows), strict=True)
    ]
    return all_of(b, [*in_windows, sum_is_below(b, in_signed_digits(terms), bound)])


def _window(grid: Grid, axis: int, ball: Ball) -> AxisWindow:
    """Return the narrowest window whose middle is the node nearest to the centre."""
    size, centre = grid.sizes[axis], ball.center[axis] * grid.sizes[axis]
    middle = math.floor(centre + Fraction(1, 2))
    farthest = max(middle, size - middle) if axis in ball.walls else (size + 1) // 2
    reach = min(math.ceil(ball.radius * size + abs(centre - middle) - Fraction(1, 2)), farthest)
    return AxisWindow((2 * max(reach, 1) - 1).bit_length(), middle, centre - middle, size)


def _place(b: Builder, axis: int, ball: Ball, window: AxisWindow) -> list[Bit]:
    """Return the element's place in the window, followed by bits that are 0 inside the window.

    If N = 2^m, the addition wraps around the cell by itself. On any other periodic axis, an element
    that is nearer through the end of the cell gets N added or subtracted.
    """
    size, index = window.size, bits(b.grid.wires(axis))
    first = window.middle - (1 << window.bits) // 2
    last = first + (1 << window.bits) - 1
    is_periodic, is_padded = axis not in ball.walls, b.grid.axes[axis].padding > 0
    is_near, detour = ZERO, 0
    centre = window.middle + window.offset - Fraction(1, 2)
    if is_periodic and is_padded and first < 0 and 2 * centre < size - 1:
        is_near, detour = at_least(b, index, math.ceil(centre + Fraction(size, 2))), -size
    elif is_periodic and is_padded and last >= size:
        is_near, detour = ~at_least(b, index, max(math.ceil(centre - Fraction(size, 2)), 0)), size
    if is_padded or not is_periodic:
        # The place must not wrap around into the window.
        span = max(last + 1, size + max(detour, 0)) - min(first, detour, 0)
        index += [ZERO] * (max((span - 1).bit_length(), window.bits) - len(index))
    direct, around = -first, detour - first
    addend = [
        (ONE if direct >> j & 1 else ZERO) ^ (is_near if (direct ^ around) >> j & 1 else ZERO)
        for j in range(len(index))
    ]
    return plus(b, index, addend)
