"""The usual symbols for supports, Robin ends and loads, on the picture of a part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.operators.supports import PlacedSupport, fixed_faces
from blockir.ir.grid import AXIS_NAMES

_INK = "0.15"
_SIZE = 0.03
"""The size of a symbol, as a share of the picture's longest side."""


class Symbols:
    """Draws in the plane of two axes. A volume's symbols are projected on it, and a rod is a line.

    A place is a pair of coordinates in that plane.
    """

    def __init__(
        self,
        axes: Any,  # noqa: ANN401
        medium: Medium,
        plane: Sequence[int],
        sides: Array,
        is_solid: Array,
    ) -> None:
        self._axes, self._medium, self._plane, self._sides = axes, medium, plane, sides
        self._is_solid = is_solid.T
        self.size = _SIZE * sides.max()
        self.hidden: list[str] = []
        """What lies parallel to the picture, and so is not drawn."""

    def place(self, nodes: Sequence[float]) -> Array:
        """Return the place of a node, which is given on every axis."""
        fractions = [nodes[a] / self._medium.lines[a].elements for a in self._plane]
        return np.asarray(np.append(fractions, 0.5)[:2] * self._sides)

    def in_plane(self, vector: Array) -> Array:
        return np.append(vector[self._plane], 0.0)[:2]

    def boundary(self) -> None:
        """Draw the Dirichlet ends, the supports and the Robin ends."""
        medium = self._medium
        for support in (*fixed_faces(medium.mesh), *medium.supports):
            self._support(support)
        for face in medium.robin:
            if face.axis in self._plane:
                spans = [(0, line.elements) for line in medium.lines]
                spans[face.axis] = (face.end * medium.lines[face.axis].elements,) * 2
                outward = np.eye(2)[self._plane.index(face.axis)] * (2 * face.end - 1)
                for place in self._places(spans):
                    self._spring(place, outward)
            else:
                self.hidden.append(f"the Robin end {face.name}")

    def _places(self, spans: Sequence[tuple[int, int]]) -> list[Array]:
        """Return evenly spaced places on a box of nodes."""
        low, high = (self.place(corner) for corner in zip(*spans, strict=True))
        counts = np.ceil((high - low) / (2.5 * self.size)).astype(int) + 1
        x, y = map(np.linspace, low, high, counts)
        return [np.array([a, b]) for a in x for b in y]

    def _touches_part(self, place: Array) -> bool:
        at = place / self._sides * self._is_solid.shape
        return bool(self._is_solid[*(slice(max(round(x) - 1, 0), round(x) + 1) for x in at)].any())

    def _outward(self, place: Array, axis: int) -> Array:
        return np.asarray(np.eye(2)[axis] * (1 if place[axis] > self._sides[axis] / 2 else -1))

    def _support(self, support: PlacedSupport) -> None:
        """A wall is hatched, a pin is a triangle, and a roller is a triangle on a wheel."""
        medium, spans = self._medium, support.spans
        across = [k for k, axis in enumerate(self._plane) if spans[axis][0] == spans[axis][1]]
        flat = [axis for axis, (low, high) in enumerate(spans) if low == high]
        if flat and not across:  # It is parallel to the picture, and would hide all of it.
            at = spans[flat[0]][0] / medium.lines[flat[0]].elements
            self.hidden.append(f"a support at {AXIS_NAMES[flat[0]]} = {at:.3g} of the depth")
            return
        held = [k for k, axis in enumerate(self._plane) if axis in support.held]
        is_clamped = len(support.held) == medium.components
        places = list(filter(self._touches_part, self._places(spans))) or self._places(spans)
        for place in places:
            if is_clamped and len(across) == 1:
                self._wall(place, self._outward(place, across[0]))
            elif is_clamped:
                self._triangle(place, self._outward(place, 1), has_wheel=False)
            for axis in [] if is_clamped else held:
                self._triangle(place, self._outward(place, axis), has_wheel=True)
        if any(support.held.values()):
            middle = np.mean(places, axis=0)
            text = ", ".join(f"{value:g}" for value in support.held.values())
            self.label(
                middle + 2.5 * self.size * self._outward(middle, (across or [1])[-1]), f"u = {text}"
            )

    def _line(self, place: Array, outward: Array, points: Sequence[tuple[float, float]]) -> None:
        """Draw a line through points that are given outwards and sideways, in symbol sizes."""
        corners = place + self.size * np.array(points) @ [outward, outward[::-1]]
        self._axes.plot(*corners.T, color=_INK, linewidth=0.9)

    def _wall(self, place: Array, outward: Array) -> None:
        self._line(place, outward, [(0, -1.25), (0, 1.25)])
        for start in (-0.8, 0.0, 0.8):
            self._line(place, outward, [(0, start + 0.3), (0.7, start - 0.3)])

    def _triangle(self, place: Array, outward: Array, has_wheel: bool) -> None:
        self._line(place, outward, [(0, 0), (0.8, -0.5), (0.8, 0.5), (0, 0)])
        turns = np.linspace(0, 2 * np.pi, 17)
        for side in (-0.27, 0.27) if has_wheel else ():
            self._line(place, outward, [(1 + np.cos(t) / 5, side + np.sin(t) / 5) for t in turns])

    def _spring(self, place: Array, outward: Array) -> None:
        """A foundation is a spring, and convection is a wavy line."""
        if self._medium.components > 1:
            zigzag = [(0.3 + 0.2 * k, 0.3 * (-1) ** k) for k in range(5)]
            self._line(place, outward, [(0, 0), (0.2, 0), *zigzag, (1.2, 0), (1.5, 0)])
        else:
            self._line(place, outward, [(t, np.sin(9 * t) / 5) for t in np.linspace(0.1, 1.5, 30)])

    def arrow(self, place: Array, vector: Array, colour: str) -> None:
        """Draw a vector that is given in symbol sizes. On an edge, it lies outside the part."""
        length = self.size * vector
        is_pushing = np.all((place + length > 0) & (place + length < self._sides) | (length == 0))
        is_on_edge = np.any(((place == 0) | (place == self._sides)) & (length != 0))
        start = place - length if is_pushing and is_on_edge else place
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        self._axes.annotate("", start + length, start, arrowprops=style, annotation_clip=False)
        self._axes.update_datalim([start, start + length])

    def dot(self, place: Array, colour: str, marker: str = "o") -> None:
        self._axes.plot(*place, marker, color=colour, markersize=6, markeredgewidth=1.5)

    def label(self, place: Array, text: str, colour: str = _INK) -> None:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        self._axes.text(*place, text, color=colour, ha="center", va="center", size=8, bbox=box)
        self._axes.update_datalim([place - 2 * self.size, place + 2 * self.size])
