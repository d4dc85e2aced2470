"""Supports: the unknowns that are held at a given value."""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any, ClassVar, NamedTuple, TypeAlias

from blockir.base import limits, values
from blockir.base.arrays import Array, integers
from blockir.base.errors import BlockirError, brief, choose
from blockir.base.values import Reals, Whole
from blockir.frontends import places
from blockir.frontends.description import Description, Key, key
from blockir.frontends.operators.ends import EndKind
from blockir.frontends.operators.mesh import MeshModel
from blockir.frontends.places import Face, Position, Span
from blockir.ir.expressions.supports import FreeUnknowns, NodeRange
from blockir.ir.grid import Grid, width_for
from blockir.ir.spaces import Space

SupportLike: TypeAlias = "Support | Mapping[str, Any]"
_MOST_TESTED_ELEMENTS = 2**20
_SAMPLES = 64
"""Of a support that touches more elements than that, about so many on each axis are tested."""


def _component(value: object) -> int:
    if isinstance(value, str) and not value.strip().isdecimal():
        return "xyz".index(choose("component", value, "xyz"))
    return values.bounded(values.whole, lambda k: k >= 0, '"x", "y", "z" or a number from 0')(value)


def _components(value: object) -> tuple[int, ...]:
    is_run_together = isinstance(value, str) and value.lower() in ("xy", "xz", "yz", "xyz")
    parsed = values.one_or_many(_component)(list(str(value)) if is_run_together else value)
    listed = parsed if isinstance(parsed, tuple) else (parsed,)
    if len(set(listed)) < len(listed):
        raise BlockirError(f"{brief(value)} names a component twice")
    if listed == (1, 0) and "x" not in str(value).lower():
        raise BlockirError('[1, 0] may be meant as a mask; name the components, as in ["x"]')
    return listed


class Support(Description):
    """Unknowns that are held at a given value: a clamp, a roller, a pin, or a wall's temperature.

    Give one place: `face`, `at`, or `low` and `high`. Positions are fractions of the domain, and
    move to the nearest node. In `compile` and `assemble`, a held unknown keeps its row and its
    column, which are zero.

    Parameters
    ----------
    face : {"x-", "x+", "y-", "y+", "z-", "z+"}, optional
        A face of the domain. Its axis must not be periodic.
    at : float or sequence of float, optional
        A point.
    low, high : float or sequence of float, optional
        The opposite corners of a box, which may be flat. With `face`, they select a part of it.
    components : str or sequence, optional
        The components that are held, such as `["x"]` for a roller. By default, all are held.
    value : float or sequence of float, default 0
        The prescribed value: one number, or one for each held component. Only `solve` uses it.

    Raises
    ------
    BlockirError
        If the place is missing, is given twice, or lies outside the domain.

    Examples
    --------
    >>> from blockir import Poisson
    >>> rod = Poisson(dim=1, boundary="neumann", supports=[Support(at=0.5)])
    >>> rod.assemble(elements=3).diagonal().round(12).tolist()
    [1.0, 2.0, 0.0, 1.0]
    """

    _tag: ClassVar[str] = "kind"
    _kind: ClassVar[str] = "support"

    face: Key[Face | None, Face | None] = key(places.face_name, default=None, kw_only=False)
    at: Key[Reals | None, Position | None] = key(places.position, default=None)
    low: Key[Reals | None, Position | None] = key(places.position, default=None)
    high: Key[Reals | None, Position | None] = key(places.position, default=None)
    components: Key[str | Whole | Sequence[str | Whole] | None, tuple[int, ...] | None] = key(
        _components, default=None
    )
    value: Key[Reals, float | tuple[float, ...]] = key(values.one_or_many(values.real), default=0.0)

    def _check(self) -> None:
        given = self._given().keys() & {"face", "at", "low", "high"}
        is_on_face = "face" in given and "at" not in given
        if not (is_on_face or given in ({"at"}, {"low", "high"})):
            raise BlockirError(
                'give a support one place: a face such as face = "x-", a point such as '
                "at = [1, 0], or a box with both low and high"
            )

    def _shown(self) -> dict[str, Any]:
        shown = self._given()
        if self.components:
            shown["components"] = tuple("xyz"[k] if k < 3 else k for k in self.components)
        return shown


def supports_of(given: object) -> tuple[Support, ...]:
    """Build supports from one `Support` or table of keys, or from a list of them."""

    def one(entry: object) -> Support:
        if isinstance(entry, Mapping):
            if any(str(name).strip().lower() in ("kind", "type") for name in entry):
                raise BlockirError('a support has no kind; for a roller, give components = ["x"]')
            return Support(**{str(name): value for name, value in entry.items()})
        if not isinstance(entry, Support):
            raise BlockirError(f'must be a support such as {{face = "x-"}}, not {brief(entry)}')
        return entry

    entries = given if isinstance(given, list | tuple) else [given]
    limits.SUPPORTS.check(len(entries))
    return tuple(map(one, entries))


class PlacedSupport(NamedTuple):
    """A box of nodes. Each axis has the nodes 0 to its number of elements, whatever its ends."""

    spans: tuple[tuple[int, int], ...]
    """The first and the last node on each axis."""
    held: Mapping[int, float]
    """The value of each component that is held."""
    name: str

    @property
    def unknowns(self) -> tuple[Any, ...]:
        """The index of the held unknowns in an array [component, z, y, x]."""
        return (list(self.held), *(slice(low, high + 1) for low, high in self.spans[::-1]))


def placed_supports(supports: Sequence[Support], mesh: MeshModel) -> tuple[PlacedSupport, ...]:
    """Return the supports on the nodes of a mesh, or raise an error if they cannot hold it so."""
    placed = tuple(
        values.named(f"supports: {each!r}", lambda one: _place(one, mesh), each)
        for each in supports
    )
    for first, second in combinations([*placed, *fixed_faces(mesh)], 2):
        differ = any(second.held.get(k, value) != value for k, value in first.held.items())
        if differ and _overlap(first, second, mesh):
            raise BlockirError(
                f"supports: {first.name} and {second.name} give two values to one unknown; keep "
                'them apart, give them the same value, or make a "dirichlet" end "neumann"'
            )
    return placed


def fixed_faces(mesh: MeshModel) -> list[PlacedSupport]:
    """Return the Dirichlet ends, as supports."""
    elements = mesh.placement.by_element().nodes
    faces = []
    for axis, end in product(range(len(elements)), (0, 1)):
        if mesh.ends[axis][end] is EndKind.DIRICHLET:
            spans = tuple((end * n,) * 2 if a == axis else (0, n) for a, n in enumerate(elements))
            held = dict.fromkeys(range(mesh.components), 0.0)
            name = f'the "dirichlet" end {places.FACES[2 * axis + end]}'
            faces.append(PlacedSupport(spans, held, name))
    return faces


def _place(support: Support, mesh: MeshModel) -> PlacedSupport:
    axes = zip(_spans(support, mesh), mesh.placement.by_element().nodes, strict=True)
    spans = tuple((places.nearest_node(a, n), places.nearest_node(b, n)) for (a, b), n in axes)
    components = support.components or tuple(range(mesh.components))
    if max(components) >= mesh.components:
        raise BlockirError(
            f"components: this problem has only {mesh.components} for each node; leave the key "
            "out to hold all of them"
        )
    given = support.value
    listed = given if isinstance(given, tuple) else (given,) * len(components)
    if len(listed) != len(components):
        raise BlockirError(
            f"value: has {len(listed)} entries, but {len(components)} of the components are held; "
            "give one number, or one for each of those"
        )
    _require_solid(spans, mesh)
    return PlacedSupport(spans, dict(zip(components, listed, strict=True)), repr(support))


def _spans(support: Support, mesh: MeshModel) -> list[Span]:
    dim = mesh.grid.dim
    if support.face:
        if mesh.ends[places.side_of(support.face, dim)[0]].is_periodic:
            raise BlockirError(
                f"the face {support.face} does not exist on a periodic axis; for a part with free "
                'faces, set boundary = "neumann"'
            )
        return places.face_spans(support.face, support.low, support.high, dim)
    if support.at is None:
        return places.box_spans(support.low or 0.0, support.high or 0.0, dim)
    return [(at, at) for at in values.per_axis("at", support.at, dim)]


def _require_solid(spans: Sequence[tuple[int, int]], mesh: MeshModel) -> None:
    """Refuse a box whose nodes belong only to voids. A large box is sampled, and gets a warning."""
    if mesh.solid_phases.all() or mesh.grid.design_qubits:
        return
    placement, indices = mesh.placement.by_element(), list[Array]()
    is_whole = math.prod(last - first + 2 for first, last in spans) <= _MOST_TESTED_ELEMENTS
    for (first, last), ends, n in zip(spans, mesh.ends, placement.nodes, strict=True):
        step = 1 if is_whole else max((last - first) // _SAMPLES, 1)
        around = [*range(first - 1, last, step), last]
        elements = (e % n for e in around if ends.is_periodic or 0 <= e < n)
        indices.append(integers(elements, width_for(n) + 1))
    if mesh.is_solid(mesh.phases_at(placement.own_indices(indices))).any():
        return
    if is_whole:
        raise BlockirError(
            "it touches only void elements, so it holds nothing; move it to the part"
        )
    warnings.warn("supports: on a sample of its nodes, a support touches only voids", stacklevel=1)


def _overlap(first: PlacedSupport, second: PlacedSupport, mesh: MeshModel) -> bool:
    def on_axis(one: tuple[int, int], other: tuple[int, int], period: int) -> bool:
        shifts = (0, period, -period)
        return any(one[0] <= other[1] + k and other[0] + k <= one[1] for k in shifts)

    periods = (n if e.is_periodic else 0 for n, e in zip(mesh.grid.sizes, mesh.ends, strict=True))
    return all(map(on_axis, first.spans, second.spans, periods))


def projector(
    support: PlacedSupport,
    space: Space,
    ranges: Sequence[NodeRange],
    component: Sequence[int],
    components: int,
    levels: tuple[int, ...] = (),
) -> FreeUnknowns:
    """Return the node that removes a support's unknowns. It tests no more than it must."""
    tested = tuple(each for each in ranges if each.low or each.high is not None)
    if len(support.held) == components:
        return FreeUnknowns(space, tested, levels=levels)
    return FreeUnknowns(space, tested, tuple(component), tuple(sorted(support.held)), levels)


def projectors(supports: Sequence[Support], mesh: MeshModel, grid: Grid) -> list[FreeUnknowns]:
    """Return the projectors on the grid of `compile`, which has no node on a Dirichlet end."""
    found = []
    for support in placed_supports(supports, mesh):
        ranges = []
        for axis, (span, ends, n) in enumerate(
            zip(support.spans, mesh.ends, grid.sizes, strict=True)
        ):
            low, high = (node - ends.first_node for node in span)
            if ends.is_periodic and low == n:
                low = high = 0
            if high < 0 or low >= n:
                break
            wraps = 0 if ends.is_periodic and high == n else None
            last = None if high >= n - 1 else high
            ranges.append(NodeRange(tuple(grid.wires(axis)), max(low, 0), last, wraps))
        else:
            dof = grid.wires(grid.dim)
            found.append(projector(support, Space(grid), ranges, dof, mesh.components))
    return found
