"""Parse the key `boundary`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from blockir.base import values
from blockir.base.errors import BlockirError, brief, choose
from blockir.frontends.description import match_keys
from blockir.frontends.operators.ends import EndKind, Ends


@dataclass(frozen=True)
class Robin:
    """A Neumann end, plus this coefficient times the mass matrix of the face."""

    coefficient: complex
    ambient: float | tuple[float, ...] = 0.0
    """The value towards which the end draws the unknowns. It is no part of the operator."""

    def __repr__(self) -> str:
        h, ambient = self.coefficient, self.ambient
        shown = {"ambient": list(ambient) if isinstance(ambient, tuple) else ambient}
        return repr({"robin": h if h.imag else h.real} | (shown if ambient else {}))


EndWord: TypeAlias = Literal["periodic", "dirichlet", "neumann"]
End: TypeAlias = EndWord | Robin
Boundary: TypeAlias = End | Mapping[str, values.Numbers] | list[Any] | tuple[Any, ...]
"""The entries of a list are not typed, since a list in a variable loses its literal types."""


def parse_kind(value: object) -> EndKind:
    return EndKind(choose("boundary", value, (kind.value for kind in EndKind)))


def _end(value: object) -> End:
    if isinstance(value, Robin):
        return value
    if isinstance(value, Mapping) and value:
        if any(str(name).strip().lower() == "dirichlet" for name in value):
            raise BlockirError(
                'for a prescribed value, make the end "neumann", and add a support such as '
                '{face = "x-", value = 100} to supports'
            )
        keys = match_keys(value, ["robin", "ambient"], "an end")
        if "robin" not in keys:
            raise BlockirError("an ambient needs a Robin end, as in {robin = 2, ambient = 20}")
        ambient = values.named("ambient", values.one_or_many(values.real), keys.get("ambient", 0))
        return Robin(values.named("robin", values.number, keys["robin"]), ambient)
    if isinstance(value, str) and value.strip().lower() == "robin":
        raise BlockirError("a Robin end needs its coefficient, as in {robin = 2}")
    return parse_kind(value).value


def _pair(value: Any) -> tuple[End, End]:  # noqa: ANN401
    pair = list(value) if values.is_list(value) else [value, value]
    if len(pair) != 2:
        raise BlockirError(f"an axis takes one word or a [low, high] pair, not {brief(value)}")
    low, high = map(_end, pair)
    if (low == "periodic") != (high == "periodic"):
        raise BlockirError("an axis is periodic at both of its ends or at neither")
    return low, high


def parse_boundary(value: Any) -> End | tuple[tuple[End, End], ...]:  # noqa: ANN401
    """Return one end for all faces, or a pair of ends for each axis."""
    return tuple(map(_pair, value)) if values.depth(value) else _end(value)


def ends_of(pair: tuple[End, End]) -> Ends:
    """Return an axis's ends as the mesh sees them. A Robin end has unknowns, as Neumann has."""
    return Ends(*(EndKind.NEUMANN if isinstance(e, Robin) else EndKind(e) for e in pair))
