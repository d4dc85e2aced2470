"""The functions of each level along one axis, as formulas that hold at any size.

They restate the table in docs/explanation/multilevel.md, and are the reference for the circuit.
"""

import math
from collections.abc import Mapping

from blockir.experiments.multilevel.lines import Line

Coefficients = Mapping[int, float]
"""A combination of the functions of one level, as a mapping from their nodes to weights."""


def is_admissible(line: Line, level: int, node: int) -> bool:
    """Return whether a level has a function at this node."""
    n, step = line.elements, line.step(level)
    if node < 0 or node % step:
        return False
    if level > line.width:
        return node == 0
    if line.is_periodic:
        return node == 0 or node + step <= n
    if line.ends.is_low_fixed and node == 0:
        return False
    return node + step <= n if line.ends.is_high_fixed else node - step < n


def value(line: Line, level: int, node: int, x: int) -> float:
    """Return the value of a level's function at the node x of the finest level."""
    n, step = line.elements, line.step(level)
    if not is_admissible(line, level, node):
        return 0.0
    if level > line.width or (line.is_periodic and level == line.width):
        return 1.0
    hat = max(step - abs(x - node), 0) / step
    if node or not line.is_periodic:
        return hat
    # Node 0 also has the function that rises to 1 at the last multiple of the step, and stays 1.
    last = n // step * step
    rise = min(max(step - (last - x), 0), step) / step
    return (hat + rise) * (1 if line.is_power_of_two else math.sqrt(1 / 2))


def evaluate(line: Line, level: int, coefficients: Coefficients, x: int) -> float:
    return sum(weight * value(line, level, node, x) for node, weight in coefficients.items())


def on_finer_level(line: Line, level: int, coefficients: Coefficients) -> Coefficients:
    """Return the same function as a combination of those of the level below."""
    n, fine = line.elements, level - 1
    step, centres = line.step(fine), set(coefficients)
    if line.is_periodic and 0 in centres:
        centres |= {n // each * each for each in (step, line.step(level))}
    near = {centre + offset for centre in centres for offset in (-step, 0, step)}
    return {
        node: evaluate(line, level, coefficients, node) / value(line, fine, node, node)
        for node in sorted(near)
        if is_admissible(line, fine, node)
    }


def scale(lines: tuple[Line, ...], level: int) -> float:
    """Return the factor that gives the gradient of a level's function the norm of a fine one's."""
    return float(2**level / math.prod(math.sqrt(line.step(level)) for line in lines))


def reaches(line: Line, level: int, node: int, span: tuple[int, int]) -> bool:
    """Return whether a level's function is other than zero on any node of a span."""
    low, high = span
    return any(value(line, level, node, x) for x in (low, min(max(node, low), high), high))
