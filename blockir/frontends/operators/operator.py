"""The base class of operators, with the keys that they all have: the grid and its boundaries."""

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from blockir.base import limits, values
from blockir.base.errors import BlockirError, brief, choose
from blockir.base.values import Number, Reals, Whole, Wholes
from blockir.frontends.description import Description, Key, build, key
from blockir.frontends.operators.boundary import Boundary, End, ends_of, parse_boundary
from blockir.frontends.operators.ends import Ends
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Expression, Sum
from blockir.ir.grid import width_for

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Size = int | Sequence[int] | None
Elements = Size | str
SIZE_KEYS = ("m", "N", "elements")
Pixels = Literal["pixels"]
PIXELS: Pixels = "pixels"


def _width(value: object) -> int:
    m: int = values.count(value)
    limits.WIDTH.check(m, "m counts qubits; for a number of nodes, give N")
    return m


def _nodes(value: object) -> int:
    n = values.whole(value)
    if n < 2:
        raise BlockirError(f"must be at least 2, not {brief(value)}")
    limits.WIDTH.check(width_for(n))
    return n


def _elements(value: object) -> int | tuple[int, ...] | str:
    if isinstance(value, str) and value.strip().isalpha():
        return choose("size", value, [PIXELS])
    return values.one_or_many(_element_count)(value)


def _element_count(value: object) -> int:
    count: int = values.count(value)
    limits.WIDTH.check(width_for(count))
    return count


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise BlockirError(f"must be text, not {brief(value)}")
    return value


_dim = values.bounded(values.whole, lambda dim: 1 <= dim <= 3, "1, 2 or 3")


class Operator(Description):
    """The base class of `Poisson`, `Stencil` and the other matrices on a regular grid.

    Operators are immutable. `+`, `-`, `*`, `/`, `@` and `adjoint()` return new operators. A
    number that is added to an operator stands for that multiple of the identity.

    Every operator takes the keyword arguments below. Give at most one of `m`, `N` and `elements`,
    or leave the size to `compile`.

    Parameters
    ----------
    dim : int, optional
        The number of axes: 1, 2 or 3. The default is what the other arguments imply, or else 2.
    m : int or sequence of int, optional
        The number of qubits per axis, which gives `2**m` nodes. Give one number, or one per axis.
    N : int or sequence of int, optional
        The number of nodes per axis. The matrix is padded with zero rows and columns, so that each
        axis has a power of two.
    elements : int, sequence of int or "pixels", optional
        The number of elements per axis, from one end of the domain to the other. The microstructure
        lies on exactly those elements. `"pixels"` takes the size of the picture.
    boundary : str or sequence, default "periodic"
        `"periodic"`, `"dirichlet"` or `"neumann"`. A list gives each axis one such word or a
        `[low, high]` pair of them. An end may also be `{"robin": h}`, which is a Neumann end plus
        h times the mass matrix of the face. h may be complex. `solve` also takes an `"ambient"`.
    bloch : float or sequence of float, optional
        The phase k of each periodic axis, in radians, with `u(x + period) = exp(ik) u(x)`.
    scale : complex, default 1
        A factor that multiplies the whole operator.
    name : str, optional
        A label for reports and files.

    Raises
    ------
    BlockirError
        If an argument is unknown or invalid, or two arguments contradict each other.

    Examples
    --------
    >>> from blockir import Mass, Poisson
    >>> shifted = Poisson(dim=1) + 6 * Mass(dim=1)
    >>> shifted.assemble(m=2).toarray().round(12)[0].tolist()
    [6.0, 0.0, 0.0, 0.0]
    """

    _tag: ClassVar[str] = "operator"
    _kind: ClassVar[str] = "operator"
    __array_ufunc__: ClassVar[None] = None

    dim: Key[Whole | None, int | None] = key(_dim, default=None)
    m: Key[Wholes | None, int | tuple[int, ...] | None] = key(
        values.one_or_many(_width), default=None
    )
    N: Key[Wholes | None, int | tuple[int, ...] | None] = key(
        values.one_or_many(_nodes), default=None
    )
    elements: Key[Wholes | Pixels | None, int | tuple[int, ...] | Pixels | None] = key(
        _elements, default=None
    )
    boundary: Key[Boundary, End | tuple[tuple[End, End], ...]] = key(
        parse_boundary, default="periodic"
    )
    bloch: Key[Reals | None, float | tuple[float, ...] | None] = key(
        values.one_or_many(values.real), default=None
    )
    scale: Key[Number, complex] = key(values.number, default=1)
    name: Key[str | None, str | None] = key(_text, default=None)

    def _check(self) -> None:
        require_one_size(m=self.m, N=self.N, elements=self.elements)
        if self._axes is not None:
            if self._axes > 3:
                raise BlockirError(f"a grid has 1 to 3 axes, not {self._axes}")
            self._ends(self._axes)
            self._sizes(self._axes)

    def _implied_dim(self) -> int | None:
        """Return the number of axes that the subclass's own keys imply, if any."""
        return None

    @property
    def _axes(self) -> int | None:
        """The number of axes, if any key fixes it."""
        per_axis = (self.m, self.N, self.elements, self.boundary, self.bloch)
        lengths = (len(value) for value in per_axis if isinstance(value, tuple))
        return self.dim or self._implied_dim() or next(lengths, None)

    def _ends(self, dim: int) -> tuple[Ends, ...]:
        return tuple(map(ends_of, self._given_ends(dim)))

    def _given_ends(self, dim: int) -> tuple[tuple[End, End], ...]:
        if not isinstance(self.boundary, tuple):
            return ((self.boundary, self.boundary),) * dim
        advice = (
            'the two ends of an axis go in a list of their own, as in [["dirichlet", "neumann"]]'
        )
        return values.per_axis("boundary", self.boundary, dim, advice)

    def _sizes(self, dim: int) -> tuple[int, ...] | None:
        """Return the number of nodes on each axis, or None if the operator has no size."""
        if (elements := self._element_counts(dim)) is not None:
            return nodes_of(elements, self._ends(dim))
        if self.m is not None:
            return tuple(1 << m for m in values.per_axis("m", self.m, dim))
        return None if self.N is None else values.per_axis("N", self.N, dim)

    def _element_counts(self, dim: int) -> tuple[int, ...] | None:
        """Return the number of elements on each axis, if the size is given as `elements`."""
        if self.elements is None:
            return None
        if not isinstance(self.elements, str):
            return values.per_axis("elements", self.elements, dim)
        pixels = self._pixels(dim)
        if pixels is None:
            raise BlockirError('elements: "pixels" needs a picture as the microstructure')
        return pixels

    def _pixels(self, dim: int) -> tuple[int, ...] | None:
        """Return the number of pixels on each axis of the operator's picture, if it has one."""
        return None

    def _require_sizes(self, dim: int) -> tuple[int, ...]:
        sizes = self._sizes(dim)
        if sizes is None:
            raise BlockirError(
                "the size is missing: give m (qubits per axis), N (nodes per axis) or elements"
            )
        return sizes

    def _unscaled(self) -> Expression:
        raise NotImplementedError

    def _model(self, m: "Size" = None, N: "Size" = None, elements: "Elements" = None) -> Expression:
        """Return the operator as an IR expression, at the given size or else at its own size."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            sized = at_size(self, m, N, elements)
            model = sized._with_robin_ends(sized._unscaled())
        model = model if self.scale == 1 else Sum([model], [self.scale])
        return sized._with_bloch_phases(sized._with_supports(model))

    def _with_supports(self, model: Expression) -> Expression:
        """Only an operator that is made of elements has supports."""
        return model

    def _with_robin_ends(self, model: Expression) -> Expression:
        """Only an operator with a flux has Robin terms. For the others, such an end is Neumann."""
        return model

    def _with_bloch_phases(self, model: Expression) -> Expression:
        if self.bloch is None and not model.children:
            return model
        from blockir.frontends.operators import bloch

        dim = model.grid.dim
        phases = None if self.bloch is None else values.per_axis("bloch", self.bloch, dim)
        bloch.require_periodic(phases or (), self._ends(dim))
        return bloch.with_bloch_phases(model, phases)

    def lower(self, m: "Size" = None, N: "Size" = None, *, elements: "Elements" = None) -> LCU:
        """Expand the operator into one linear combination of unitaries (LCU).

        Parameters
        ----------
        m, N, elements : int or sequence of int, optional
            The size, by default the operator's own. With neither, `BlockirError` is raised.

        Returns
        -------
        blockir.ir.LCU
            The terms before any compiler pass, so like terms are not yet merged.
        """
        lcu: LCU = self._model(m, N, elements).lower()
        return lcu

    def assemble(
        self, m: "Size" = None, N: "Size" = None, *, elements: "Elements" = None
    ) -> "csr_array[Any]":
        """Assemble the operator's matrix directly, without a circuit. Use it on small grids.

        Parameters
        ----------
        m, N, elements : int or sequence of int, optional
            The size, by default the operator's own. With neither, `BlockirError` is raised.

        Returns
        -------
        scipy.sparse.csr_array
            The matrix, including the zero rows and columns that pad it.
        """
        return self._model(m, N, elements).to_sparse()

    def adjoint(self) -> "Operator":
        """Return the conjugate transpose of the operator."""
        return _combined("adjoint", self)

    def __add__(self, other: "Operator | complex") -> "Operator":
        return _combined("sum", self, other)

    def __radd__(self, other: complex) -> "Operator":
        # Python's `sum` starts from 0.
        return self if other == 0 else _combined("sum", other, self)

    def __sub__(self, other: "Operator | complex") -> "Operator":
        return self + -other

    def __rsub__(self, other: complex) -> "Operator":
        return other + -self

    def __neg__(self) -> "Operator":
        return -1 * self

    def __mul__(self, scalar: complex) -> "Operator":
        if not isinstance(scalar, numbers.Number):
            raise BlockirError("* scales an operator by a number; a product of operators is @")
        return self._with(scale=self.scale * scalar, name=None)

    __rmul__ = __mul__

    def __truediv__(self, scalar: complex) -> "Operator":
        if not isinstance(scalar, numbers.Number) or not scalar:
            raise BlockirError(
                f"/ divides an operator by a number other than 0, not {brief(scalar)}"
            )
        return self * (1 / scalar)

    def __matmul__(self, other: "Operator") -> "Operator":
        if getattr(other, "_is_state", False):
            raise BlockirError("a State takes an encoding; compile the operator first")
        return _combined("product", self, other)


def at_size(operator: Operator, m: "Size", N: "Size", elements: "Elements") -> Operator:
    """Return the operator at the given size, or unchanged if no size is given."""
    if m is None and N is None and elements is None:
        return operator
    return operator._with(m=m, N=N, elements=elements)


def ends_on(operator: Operator, dim: int) -> tuple[Ends, ...]:
    return operator._ends(dim)


def model_of(
    operator: Operator, m: "Size" = None, N: "Size" = None, elements: "Elements" = None
) -> Expression:
    return operator._model(m, N, elements)


def sizes_of(operator: Operator, dim: int) -> tuple[int, ...] | None:
    return operator._sizes(dim)


def describe(operator: Operator, m: "Size", N: "Size", elements: "Elements") -> str:
    """Return the description for reports.

    It omits `m` and `N`. It keeps `elements`, because that key changes where a microstructure lies.
    """
    kept = operator.elements if m is None and N is None and elements is None else elements
    return repr(operator._with(name=None, m=None, N=None, elements=kept))


def require_one_size(**sizes: object) -> None:
    """Refuse a size that is given in more than one way."""
    given = [name for name, size in sizes.items() if size is not None]
    if len(given) > 1:
        raise BlockirError(f"give {given[0]} or {given[1]}, not both")


def nodes_of(elements: Sequence[int], ends: Sequence[Ends]) -> tuple[int, ...]:
    for count, pair in zip(elements, ends, strict=True):
        if count + pair.extra_nodes < 2:
            raise BlockirError(
                f"elements: an axis with {' and '.join(dict.fromkeys(pair))} ends needs at least "
                f"{2 - pair.extra_nodes} elements, to have 2 nodes with an unknown; not {count}"
            )
    return tuple(count + pair.extra_nodes for count, pair in zip(elements, ends, strict=True))


def _combined(kind: str, *operands: object) -> Operator:
    return build({"operator": kind, "operands": operands}, Operator)
