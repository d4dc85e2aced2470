"""Choose the polynomial, and the shift of the operator, with which to apply a function."""

import warnings
from collections.abc import Callable

import numpy as np

from blockir.algorithms.bounded_fit import bounded_series
from blockir.algorithms.spectral_interval import (
    Extent,
    is_small,
    mean_eigenvalue,
    reached,
    spectral_interval,
)
from blockir.algorithms.spectrum import Known
from blockir.base import limits
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.nodes import require_hermitian
from blockir.frontends.operators.rows import row_count
from blockir.ir.expressions.function import MatrixFunction, fitted_series, sampled
from blockir.ir.expressions.lcu import LCU, Term
from blockir.ir.expressions.nodes import Expression, Sum
from blockir.ir.expressions.series import largest_magnitude

Function = Callable[[float], complex]
_NEAR, _FAR = 1.1, 4
"""An α within the first factor of f's largest value is kept, and one past the second is told."""


def function_node(
    compiler: Compiler,
    node: Expression,
    lcu: LCU | None,
    known: Known,
    f: Function,
    eps: float,
    domain: object,
) -> MatrixFunction:
    """Return the node for f of an operator, whose merged LCU is `lcu` if it has one.

    The circuit needs a polynomial that is small on all of [-α, α]. If f itself is not, then the
    operator is shifted, or the polynomial leaves f outside the spectrum, or both.
    """
    part = compiler.operand(node)
    require_hermitian(part, compiler)
    spectrum = spectral_interval(node, part.alpha, lcu, compiler.lcus, known, domain)
    direct = _fit(f, Extent(-part.alpha, part.alpha), eps)
    # Programs may rely on f(0) in the rows of the padding, which a shift would change.
    keeps_padding = direct is not None and domain is None and row_count(node) < node.grid.dofs
    if keeps_padding:
        spectrum = Extent(min(spectrum.low, 0), max(spectrum.high, 0))
    own = fitted_series(f, spectrum, eps)
    size = max(largest_magnitude(np.array(own)), eps)
    found: list[tuple[float, MatrixFunction]] = []

    def add(operand: CompiledNode, series: Array | list[complex] | None) -> None:
        if series is not None and np.any(series):
            new = MatrixFunction(operand.node, list(series), unit=operand.alpha)
            # The expected cost of one success, if the circuit is repeated.
            gates = (new.calls + 1) * operand.circuit().body.size
            found.append(((new.alpha / size) ** 2 * gates, new))

    def is_settled() -> bool:
        """A given domain may allow a lower degree, even if α is near its least value already."""
        return domain is None and any(each.alpha <= _NEAR * size for _, each in found)

    add(part, direct)
    operand, shift = part, 0.0
    if not is_settled() and lcu and not keeps_padding:
        operand, shift = _shifted(compiler, part, lcu)
        if shift:
            add(operand, _fit(f, Extent(shift - operand.alpha, shift + operand.alpha), eps))
    if not is_settled():
        add(operand, _bounded(f, spectrum, shift, operand.alpha, eps, len(own) - 1))
    if not found:
        raise _refusal(own, spectrum, part.alpha)
    best = min(found, key=lambda pair: pair[0])[1]
    if spectrum.low < 0 and domain is None and not is_small(node):
        # The proved interval may be far wider than the spectrum.
        inner = reached(node, known).within(spectrum)
        if inner.low <= inner.high:
            size = float(np.abs(sampled(f, np.linspace(*inner, 1025))).max())
    if best.alpha > _FAR * max(size, eps):
        warnings.warn(
            f"f(K) gets an alpha of {best.alpha:.3g}, but f is only about {size:.3g} on the "
            "spectrum. The circuit is right, but it will rarely succeed. If you know an interval "
            f"narrower than {spectrum} that holds the spectrum, give it as domain",
            stacklevel=1,
        )
    return best


def _fit(f: Function, ends: Extent, eps: float) -> list[complex] | None:
    """Return None if f has no fit between the ends. Outside the spectrum, it may be anything."""
    try:
        return fitted_series(f, ends, eps)
    except BlockirError:
        return None


def _shifted(compiler: Compiler, part: CompiledNode, lcu: LCU) -> tuple[CompiledNode, float]:
    """Return K - c with the shift c, if that has a smaller α, and otherwise K with the shift 0."""
    shift = mean_eigenvalue(lcu)
    if not shift:
        return part, 0.0
    try:
        shifted = compiler.operand(Sum([part.node, LCU(lcu.grid, [Term(-shift)])]))
    except BlockirError:  # The difference is zero, or the chosen method does not apply to it.
        return part, 0.0
    return (shifted, shift) if shifted.alpha < part.alpha else (part, 0.0)


def _bounded(
    f: Function, spectrum: Extent, shift: float, alpha: float, eps: float, least_degree: int
) -> Array | None:
    def in_units(x: Array) -> Array:
        return sampled(f, (shift + alpha * x).clip(*spectrum))

    low, high = (min(max((end - shift) / alpha, -1), 1) for end in spectrum)
    return bounded_series(in_units, (low, high), eps, least_degree)


def _refusal(own: list[complex], spectrum: Extent, alpha: float) -> BlockirError:
    if not any(own):
        return BlockirError("the function is zero, which has no block encoding")
    return limits.LimitError(
        f"f: it is smooth on {spectrum}, but no polynomial within the limit of degree "
        f"{limits.DEGREE.most:,} fits it there and stays small on [{-alpha:.6g}, {alpha:.6g}]; "
        "use a larger eps, or a function that varies less at the ends"
    )
