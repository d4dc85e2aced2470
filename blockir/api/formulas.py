"""`cost_formulas`: the counts of an encoding as polynomials in m."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from blockir.api.compile import compile, compile_transformed
from blockir.api.load import Problem, resolve
from blockir.backends.costs.resources import count
from blockir.base import progress
from blockir.base.errors import BlockirError
from blockir.frontends.description import match_keys
from blockir.frontends.operators.operator import SIZE_KEYS, Operator

COUNTS = ("qubits", "toffoli", "cx", "t", "rotations")
_OPTIONS = "method objective uncompute max_qubits passes circuit_passes transform"
_FITTED = (12, 11, 10, 9)
"""A polynomial of degree d is fitted at the first d + 1 of these values of m."""
_CONFIRMED = (13, 14, 15, 16, 23, 42, 64)
"""Consecutive values reveal a count with a short period, and large ones a change of method."""
_TASK = "cost formulas"


@dataclass(frozen=True)
class CostFormula:
    """A count as a polynomial in m, the number of qubits per axis. `cost_formulas` finds it.

    Call it with m to evaluate it. Below `valid_from`, that value need not be the count.

    Attributes
    ----------
    coefficients : tuple of Fraction
        The exact coefficients, starting with the constant term.
    valid_from : int
        The least m from which the polynomial equals the count.

    Examples
    --------
    >>> toffoli = cost_formulas("poisson2d-2phase", method="reference")["toffoli"]
    >>> print(toffoli, "gives", toffoli(20))
    16m - 7 gives 313
    """

    coefficients: tuple[Fraction, ...]
    valid_from: int

    def __call__(self, m: int) -> int:
        """Return the value of the polynomial. It is the count only from m = `valid_from` on."""
        return round(_value(self.coefficients, m))

    def __str__(self) -> str:
        text = ""
        for power, coefficient in reversed(list(enumerate(self.coefficients))):
            if coefficient:
                text += (" - " if coefficient < 0 else " + ") + _term(abs(coefficient), power)
        return "-" + text[3:] if text.startswith(" - ") else text[3:] or "0"

    def __repr__(self) -> str:
        return f"<{self}, for m >= {self.valid_from}>"


def cost_formulas(problem: Problem, **options: Any) -> dict[str, CostFormula | None]:  # noqa: ANN401
    """Find the counts of a problem's encoding as polynomials in m, the number of qubits per axis.

    A polynomial of degree at most 3 is fitted, in rational arithmetic, to the exact counts at
    m = 12 and just below. It must then equal the counts at m = 13 to 16, 23, 42 and 64. This
    confirmation is evidence, and not a proof. Every m from `valid_from` to 16 is checked.

    Parameters
    ----------
    problem : Operator, dict, str or path
        The problem, as for `compile`. Its own size is ignored.
    **options
        The options of `compile`, except for the size, and `transform` as for `compare`.

    Returns
    -------
    dict of str to CostFormula or None
        The formulas of `qubits`, `toffoli`, `cx`, `t` and `rotations`, as `Resources` defines them.
        A formula is None if no such polynomial holds, as when a count depends on the parity of m,
        or when the method changes at a larger m.

    Raises
    ------
    BlockirError
        If the problem or an option is invalid, if a size is given, or if the problem is an IR file.

    Warns
    -----
    UserWarning
        If the problem cannot be compiled at a size that is needed. There is then no formula.

    Examples
    --------
    >>> formulas = cost_formulas("elasticity2d-2phase", method="reference")
    >>> formulas["toffoli"], formulas["rotations"]
    (<16m - 1, for m >= 1>, <1022, for m >= 2>)
    """
    problem = resolve(problem)
    if not isinstance(problem, Operator):
        raise BlockirError("an IR file or a compiled result has one size; give its problem")
    for key in SIZE_KEYS:
        if key in options:
            raise BlockirError(f"{key}: a formula covers every m; leave the size out")
    counts = _Counts(problem, match_keys(options, _OPTIONS.split(), "cost_formulas"))
    try:
        formulas = {name: _formula(partial(counts.at, name)) for name in COUNTS}
    finally:
        progress.report(_TASK, 1.0)
    if (failed := max(counts.errors, default=0)) >= _FITTED[0]:
        with progress.silenced():
            counts.require_any_size()
        reason = f"the problem cannot be compiled at m = {failed}: {counts.errors[failed]}"
        warnings.warn(f"no formula was confirmed, since {reason}", stacklevel=2)
    return formulas


class _Counts:
    """The counts of one problem. Each m is compiled once, when it is first needed."""

    def __init__(self, problem: Operator, options: dict[str, Any]) -> None:
        self._build = partial(compile, problem)
        if transform := options.pop("transform", None):
            budget = options.pop("max_qubits", None)
            self._build = partial(compile_transformed, problem, transform, budget)
        self._options = options
        self._known: dict[int, dict[str, int]] = {}
        self.errors: dict[int, BlockirError] = {}

    def at(self, name: str, m: int) -> int | None:
        """Return one count, or None if the problem cannot be compiled at this m."""
        if m not in self._known:
            progress.report(_TASK, len(self._known) / (_FITTED[0] + len(_CONFIRMED)))
            try:
                circuit = self._build(m=m, **self._options).circuit
            except BlockirError as error:
                self._known[m], self.errors[m] = {}, error
            else:
                gates = count(circuit)
                self._known[m] = {key: gates[key] for key in COUNTS} | {"qubits": circuit.qubits}
        return self._known[m].get(name)

    def require_any_size(self) -> None:
        """Raise the error of an input that fails at every size, even at a picture's own."""
        if any(self.at("qubits", m) for m in (_FITTED[0], *range(1, _FITTED[0]))):
            return
        try:
            self._build(**self._options)
        except BlockirError:
            raise self.errors[_FITTED[0]] from None


def _formula(count_at: Callable[[int], int | None]) -> CostFormula | None:
    """Return the polynomial of least degree that the counts confirm, if there is one."""
    points: dict[int, int] = {}
    for fitted in _FITTED:
        if (found := count_at(fitted)) is None:
            return None
        points[fitted] = found
        coefficients = _interpolate(points)
        if all(count_at(m) == _value(coefficients, m) for m in _CONFIRMED):
            first = fitted
            while first > 1 and count_at(first - 1) == _value(coefficients, first - 1):
                first -= 1
            return CostFormula(coefficients, first)
    return None


def _interpolate(points: dict[int, int]) -> tuple[Fraction, ...]:
    """Return the polynomial through the points, in Newton's way: each point adds one term."""
    zero = Fraction()
    result: list[Fraction] = []
    basis = [Fraction(1)]  # The product of (m - x) over the earlier points x.
    for x, y in points.items():
        weight = (y - _value(result, x)) / _value(basis, x)
        result = [old + weight * new for old, new in zip([*result, zero], basis, strict=True)]
        basis = [a - x * b for a, b in zip([zero, *basis], [*basis, zero], strict=True)]
    return tuple(result)


def _value(coefficients: Sequence[Fraction], m: int) -> Fraction:
    return sum((c * m**power for power, c in enumerate(coefficients)), Fraction())


def _term(coefficient: Fraction, power: int) -> str:
    if power == 0:
        return str(coefficient)
    variable = "m" if power == 1 else f"m^{power}"
    if coefficient == 1:
        return variable
    return (
        f"{coefficient}{variable}" if coefficient.denominator == 1 else f"({coefficient}){variable}"
    )
