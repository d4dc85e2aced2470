"""The oracles that test the sign of a whole number, which they compute from the element's index."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from blockir.base import limits
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.ir.grid import Grid, width_for
from blockir.ir.oracles.base import Oracle
from blockir.ir.tags import json_tag

Step = tuple[Any, ...]
Range = tuple[int, int]
_MOST_DIGITS = 4096


class _AnywhereOnAxes(Oracle):
    def boundaries(self, axis: int, grid: Grid, most: int) -> Iterable[int] | None:
        return range(grid.sizes[axis]) if grid.sizes[axis] <= most else None


def _require_integers(numbers: Iterable[object], owner: str) -> None:
    for number in numbers:
        if type(number) is not int or number.bit_length() > _MOST_DIGITS:
            raise BlockirError(f"{owner} takes whole numbers, not {brief(number)}")


@json_tag("halfplane", since=4)
@dataclass(frozen=True)
class HalfPlane(_AnywhereOnAxes):
    """The oracle that is true where a weighted sum of the element's indices is at least `bound`.

    Parameters
    ----------
    weights : sequence of int
        One whole number for each axis.
    bound : int
        The least sum for which the oracle is true.

    Raises
    ------
    BlockirError
        If a number is not whole.

    Examples
    --------
    >>> HalfPlane([1, -1], 1).holds([np.arange(4), np.full(4, 1)], Grid.of(2, 2)).tolist()
    [False, False, True, True]
    """

    weights: tuple[int, ...]
    bound: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(self.weights))
        _require_integers([*self.weights, self.bound], "a HalfPlane")

    def check(self, grid: Grid) -> None:
        if len(self.weights) != grid.dim:
            raise BlockirError(f"{self} needs one weight per axis of the grid ({grid})")

    def reads(self) -> frozenset[int]:
        return frozenset(axis for axis, weight in enumerate(self.weights) if weight)

    def holds(self, index: Sequence[Array], grid: Grid) -> Array:
        first, edge = self.weights[0], first_beyond(self, index[1:], grid)
        if not first:
            return np.asarray((edge == 0) & np.ones(index[0].shape, bool))
        return np.asarray((index[0] % grid.sizes[0] >= edge) == (first > 0))

    def __str__(self) -> str:
        return (
            f"({' '.join(f'{w:+}*e{a}' for a, w in enumerate(self.weights) if w)} >= {self.bound})"
        )


def first_beyond(plane: HalfPlane, others: Sequence[Array], grid: Grid) -> Array:
    """Return for each row the first element along x that lies beyond the plane, or the size.

    If the plane is parallel to x, the result is 0 where it holds.
    """
    first, *rest = plane.weights
    largest = sum(abs(w) * n for w, n in zip(plane.weights, grid.sizes, strict=True))
    kind = object if max(largest + abs(plane.bound), *grid.sizes) >> 62 else np.int64
    missing = np.full((), plane.bound, kind)
    for weight, e, size in zip(rest, others, grid.sizes[1:], strict=False):
        missing = missing - weight * (e % size).astype(kind)
    if first > 0:
        edge = -(-missing // first)
    elif first < 0:
        edge = missing // first + 1
    else:
        edge = missing
    size = grid.sizes[0]
    return np.array(np.clip(edge, 0, size), object if size >> 62 else np.int64)


@json_tag("fixedpoint", since=4)
@dataclass(frozen=True, repr=False)
class FixedPoint(_AnywhereOnAxes):
    """The oracle that computes whole numbers in steps, and is true where the last is at least 0.

    A step refers to the numbers of earlier steps by their positions. It is one of these:

    - `("index", axis, size)`: the element's index on an axis of `size` elements.
    - `("table", axis, values)`: the entry that the highest bits of that index select.
    - `("sum", terms, constant, shift)`: the constant plus the terms, over `2**shift`, rounded down.
      A term is a weight, followed by the one or two steps by which it is multiplied.
    - `("positive", step)`: the number of that step, or 0 if it is negative.

    Parameters
    ----------
    steps : sequence
        The steps, in order.

    Raises
    ------
    BlockirError
        If a step is of none of these forms.

    Examples
    --------
    >>> square = FixedPoint([("index", 0, 4), ("sum", [(1, 0, 0)], -4, 0)])
    >>> square.holds([np.arange(4)], Grid.of(2)).tolist()
    [False, False, True, True]
    """

    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", _frozen(self.steps))
        try:
            self.ranges[-1]
        except (IndexError, TypeError, ValueError) as error:
            if isinstance(error, BlockirError):
                raise
            raise BlockirError(f"a FixedPoint has a malformed step: {error}") from None

    @cached_property
    def ranges(self) -> list[Range]:
        """For each step, a lower and an upper bound on its number."""
        ranges: list[Range] = []
        for step in self.steps:
            ranges.append(range_of(step, ranges))
            digits = max(map(abs, ranges[-1])).bit_length()
            limits.WIDTH.check(digits // 2, "a number of a FixedPoint is too long")
        return ranges

    def check(self, grid: Grid) -> None:
        for kind, axis, *rest in self.steps:
            if kind in ("index", "table"):
                size = grid.sizes[axis] if 0 <= axis < grid.dim else 0
                if kind == "table" and size:
                    size = ((size - 1) >> max(width_for(size) - width_for(len(rest[0])), 0)) + 1
                if not size or size != (rest[0] if kind == "index" else len(rest[0])):
                    raise BlockirError(f"{self} does not fit the grid ({grid})")

    def reads(self) -> frozenset[int]:
        return frozenset(step[1] for step in self.steps if step[0] in ("index", "table"))

    @cached_property
    def _tables(self) -> dict[int, Array]:
        numbered = enumerate(self.steps)
        return {k: np.array(step[2], self._type) for k, step in numbered if step[0] == "table"}

    @cached_property
    def _type(self) -> type:
        """Machine integers, if no sum can overflow them."""
        shifts = (step[3] if step[0] == "sum" else 0 for step in self.steps)
        sizes = (max(-low, high) << k for (low, high), k in zip(self.ranges, shifts, strict=True))
        constants = (abs(step[2]) for step in self.steps if step[0] == "sum")
        return np.int64 if max(*sizes, *constants, 0) < 2**56 else object

    def holds(self, index: Sequence[Array], grid: Grid) -> Array:
        numbers: list[Any] = []
        for k, step in enumerate(self.steps):
            match step:
                case "index", axis, size:
                    numbers.append((index[axis] % size).astype(self._type))
                case "table", axis, values:
                    unread = grid.axes[axis].width - width_for(len(values))
                    entries = (index[axis] % grid.sizes[axis]) >> unread
                    numbers.append(self._tables[k][entries.astype(np.int64)])
                case "sum", terms, constant, shift:
                    products = (math.prod((numbers[j] for j in at), start=w) for w, *at in terms)
                    numbers.append(sum(products, constant) >> shift)
                case _, operand:
                    numbers.append(np.maximum(numbers[operand], 0))
        shape = np.broadcast_shapes(*(e.shape for e in index[: grid.dim]))
        return np.broadcast_to(np.asarray(numbers[-1] >= 0, bool), shape)

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr(self.steps).encode()).hexdigest()[:12]

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"fixed_point({len(self.steps)} steps, {self._digest})"


def _frozen(value: Any) -> Any:  # noqa: ANN401
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def range_of(step: Step, earlier: Sequence[Range]) -> Range:
    """Return bounds on the number of a step, given those of the earlier steps."""
    match step:
        case "index", axis, size:
            _require_integers([axis, size], "a step")
            return 0, size - 1
        case "table", axis, values:
            _require_integers([axis, *values], "a step")
            return min(values), max(values)
        case "sum", terms, constant, shift:
            _require_integers([constant, shift, *(number for t in terms for number in t)], "a step")
            limits.WIDTH.check(shift // 4)
            ranges = [term_range(term, earlier) for term in terms]
            low, high = (constant + sum(each[end] for each in ranges) for end in (0, 1))
            return low >> shift, high >> shift
        case "positive", operand:
            _require_integers([operand], "a step")
            low, high = term_range((1, operand), earlier)
            return max(low, 0), max(high, 0)
    raise BlockirError(f"{brief(step)} is not a step of a FixedPoint")


def term_range(term: Sequence[int], ranges: Sequence[Range]) -> Range:
    weight, *factors = term
    if len(factors) not in (1, 2) or min(factors) < 0:
        raise BlockirError("a term of a FixedPoint multiplies one or two earlier steps")
    first, second = ranges[factors[0]], ranges[factors[1]] if factors[1:] else (1, 1)
    if factors[0] == factors[-1] and factors[1:] and first[0] < 0 < first[1]:
        corners = [0, first[0] ** 2, first[1] ** 2]
    else:
        corners = [a * b for a in first for b in second]
    return min(weight * each for each in corners), max(weight * each for each in corners)
