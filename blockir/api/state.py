"""`State`: a normalized vector, to which an encoding can be applied."""

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from blockir.api.state_on_grid import GivenState, Prepared, on_grid, unit_vector
from blockir.base import values
from blockir.base.errors import BlockirError, brief
from blockir.frontends.loads import Load, loads_of
from blockir.ir.expressions.nodes import Product, require_operand
from blockir.ir.expressions.series import accuracy
from blockir.ir.grid import AXIS_NAMES
from blockir.results.base import provenance
from blockir.results.encoding import AppliedState, Encoding, as_operand, encode
from blockir.results.files.encoding_file import Label
from blockir.results.joining import Operand, joined


class State:
    """A normalized vector, for `encoding @ state` and `expectation`.

    It takes its grid from the encoding. A smooth function takes a number of gates that is linear in
    m. An array takes up to about one CX for each entry, and twice that if it is complex.

    Parameters
    ----------
    source : array_like, list of callables, or load
        An array has one number for each of `Encoding.rows`. A list has one function for each axis,
        of a node's position in fractions of the domain, and the state is their product. After them
        may come the list of the components, which are equal by default. A load, or a list of
        loads, gives its nodal forces.
    eps : float
        The distance that is allowed from a product of functions. An array is prepared exactly. From
        m = 16 on, a function is sampled, so a feature narrower than 2^-15 of an axis may be missed.

    Raises
    ------
    BlockirError
        If the vector is zero or not finite. A wrong length is reported when the state is used.

    Examples
    --------
    >>> import blockir, math
    >>> gaussian = blockir.State([lambda x: math.exp(-50 * (x - 0.5) ** 2)], eps=1e-4)
    >>> (blockir.compile("poisson1d", m=12) @ gaussian).resources.cx < 600
    True
    """

    _is_state = True
    __array_ufunc__ = None

    def __init__(self, source: Any, eps: float = 1e-6) -> None:  # noqa: ANN401
        self._given = _read(source, accuracy(eps))

    def __repr__(self) -> str:
        given = self._given
        if given.loads:
            return f"State({', '.join(map(repr, given.loads))})"
        if given.array is not None and not given.functions:
            return f"State({len(given.array):,} amplitudes)"
        names = ", ".join(AXIS_NAMES[: len(given.functions)])
        return f"State(functions of {names}, eps={given.eps:g})"

    def __rmatmul__(self, encoding: Encoding) -> AppliedState:
        if not isinstance(encoding, Encoding):
            raise BlockirError(f"apply a result of compile to a State, not {brief(encoding)}")
        operand = as_operand(encoding)
        require_operand(operand.node)
        node = prepared(self, operand).node
        own = operand._replace(node=node, label=Label(None, repr(self), node))
        result = encode(*joined([operand, own], Product, "({} @ {})"), from_zero=True)
        precision = provenance(encoding).precision
        assert isinstance(result, AppliedState)
        return result.to_clifford_t(precision) if precision else result


def _read(source: Any, eps: float) -> GivenState:  # noqa: ANN401
    entries = list(source) if isinstance(source, list | tuple) else [source]
    if any(isinstance(each, Load | Mapping) for each in entries):
        return GivenState(eps, loads=loads_of("state", entries))
    if not any(map(callable, entries)):
        return GivenState(eps, array=values.named("state", unit_vector, source))
    functions = list(takewhile(callable, entries))
    rest = entries[len(functions) :]
    if any(map(callable, rest)):
        raise BlockirError("state: give one function for each axis, and the components last")
    if not rest:
        return GivenState(eps, functions=functions)
    components = rest if len(rest) > 1 else rest[0]
    array = values.named("the state's components", unit_vector, components)
    return GivenState(eps, functions=functions, array=array)


def prepared(state: State, operand: Operand) -> Prepared:
    """Return the state on the grid of an encoding."""
    return on_grid(state._given, operand)
