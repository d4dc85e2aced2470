"""Find a layer, a gap or an inclusion that is too thin for a coarser mesh.

A point lies in a thin feature if the material differs from it on both sides, at the distance of one
coarse element. Only a few points need this test: the centre of each box between the flat edges of
the oracles, and the places where a ball nearly touches something. The work therefore does not grow
with the mesh.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations, product

import numpy as np

from blockir.base.arrays import Array, integers
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import Medium
from blockir.frontends.microstructure.shapes import Microstructure, ShapeView
from blockir.ir.grid import Grid
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.rows import edges
from blockir.ir.oracles.shapes import Ball, Interval

_BOXES_PER_ELEMENT = 16
"""The most boxes that are tested, for each element of the coarser mesh."""
_RANDOM_POINTS = 2**14
"""The number of points that are tested if the edges are unknown, or too many."""
_JUMP = 2
"""The factor by which a graded material must change to count as another material."""

Points = Sequence[Array]
"""An array of element indices for each axis. The arrays broadcast against each other."""
Probe = tuple[Points, Points, Points]
"""Some points, and their neighbours on either side."""


def has_thin_feature(
    lattice: Lattice, regions: Sequence[Microstructure] = (), media: Sequence[Medium] = ()
) -> bool:
    """Return whether a coarser mesh misses a material, a support, a region or one of `media`."""
    if not lattice.is_coarse:
        return False
    medium, sizes = lattice.medium, lattice.medium.placement.nodes

    for support in medium.supports:
        narrow = [
            high - low < r for (low, high), r in zip(support.spans, lattice.ratios, strict=True)
        ]
        if sum(narrow) > 1:  # A pin holds less and less as the mesh gets finer.
            return True

    if any(_has_thin_material(each, lattice) for each in (medium, *media)):
        return True
    grid = Grid.of_nodes(*sizes)
    loaded = (_Geometry(ShapeView(each).planes(sizes), grid, lattice) for each in regions)
    return any(region.is_thin(_is_another_phase) for region in loaded)


def _has_thin_material(medium: Medium, lattice: Lattice) -> bool:
    def stands_out_of_ramp(*levels: Array) -> Array:
        ends = np.abs(medium.matrices).max(axis=(1, 2), keepdims=True)
        own, before, after = (medium.blend(ends, k.ravel()).reshape(k.shape) for k in levels)
        is_stiffer = own > _JUMP * np.maximum(before, after)
        return np.asarray(is_stiffer | (_JUMP * own < np.minimum(before, after)))

    materials = _Geometry(medium.planes, medium.mesh.element_grid, lattice)
    return materials.is_thin(stands_out_of_ramp if medium.mesh.ramp else _is_another_phase)


def _is_another_phase(own: Array, before: Array, after: Array) -> Array:
    return np.asarray((own != before) & (own != after))


class _Geometry:
    """The binary digits of a phase on their own grid, beside the elements of a coarser mesh."""

    def __init__(self, planes: Sequence[Oracle], grid: Grid, lattice: Lattice) -> None:
        self.planes, self.grid, self.lines = planes, grid, lattice.lines
        self.counts = np.array(lattice.counts)

    def is_thin(self, stands_out: Callable[[Array, Array, Array], Array]) -> bool:
        """Return whether the phase at some point stands out from those at its two neighbours."""
        if self._has_close_corners():
            return True
        for points, *neighbours in self._probes() if self.planes else ():
            own, before, after = map(self._codes, (points, *neighbours))
            # Beyond a wall there is no material, so the other side alone decides.
            before = np.where(self._is_outside(neighbours[0]), after, before)
            after = np.where(self._is_outside(neighbours[1]), before, after)
            if (stands_out(own, before, after) & ~self._is_outside(points)).any():
                return True
        return False

    def _has_close_corners(self) -> bool:
        """Return whether two corners nearly touch, across a narrow gap or at a narrow neck.

        There two flat edges are nearer than a coarse element, and the four diagonal neighbours
        alternate as on a checkerboard.
        """
        grid, leaves = self.grid, (leaf for plane in self.planes for leaf in plane.leaves())
        spans = [leaf for leaf in leaves if isinstance(leaf, Interval)]
        cuts = [integers(edges(spans, a, grid, 2) or [0], x.width) for a, x in enumerate(grid.axes)]
        steps = [n // line.elements for n, line in zip(grid.sizes, self.lines, strict=True)]
        for a, b in permutations(range(grid.dim), 2):
            places = [*cuts]
            places[a] = cuts[a][:-1][np.diff(cuts[a]) < steps[a]]
            if not 0 < math.prod(map(len, places)) <= _BOXES_PER_ELEMENT * self.counts.prod():
                continue
            points, codes = np.meshgrid(*places, indexing="ij", sparse=True), []
            for along_a, along_b in ((-1, -1), (1, 1), (-1, 1), (1, -1)):
                moved = list(points)
                moved[a], moved[b] = points[a] + along_a * steps[a], points[b] + along_b * steps[b]
                codes.append(self._codes(moved))
            if ((codes[0] == codes[1]) & (codes[2] == codes[3]) & (codes[0] != codes[2])).any():
                return True
        return False

    def _codes(self, points: Points) -> Array:
        axes = zip(points, self.grid.sizes, self.lines, strict=True)
        index = [e % n if line.is_periodic else e.clip(0, n - 1) for e, n, line in axes]
        codes = np.zeros(np.broadcast_shapes(*(e.shape for e in index)), np.int32)
        for j, plane in enumerate(self.planes):
            codes += plane.holds(index, self.grid).astype(np.int32) << j
        return codes

    def _is_outside(self, points: Points) -> Array:
        outside = np.array(False)
        for e, size, line in zip(points, self.grid.sizes, self.lines, strict=True):
            if not line.is_periodic:
                outside = outside | (e < 0) | (e >= size)
        return outside

    def _probes(self) -> Iterator[Probe]:
        grid, most = self.grid, _BOXES_PER_ELEMENT * int(self.counts.prod())
        leaves = list({leaf: None for plane in self.planes for leaf in plane.leaves()})
        balls = [leaf for leaf in leaves if isinstance(leaf, Ball)]
        found = [edges(leaves, axis, grid, most) for axis in range(grid.dim)]
        cuts = [[*cut, size] for cut, size in zip(found, grid.sizes, strict=True) if cut]
        boxes = math.prod(len(cut) - 1 for cut in cuts)
        if len(cuts) < grid.dim or boxes * max(len(balls), 1) > most:
            rng = random.Random(0)
            draws = [map(rng.randrange, [size] * _RANDOM_POINTS) for size in grid.sizes]
            points = [integers(draw, a.width) for draw, a in zip(draws, grid.axes, strict=True)]
            yield from self._along(range(grid.dim), points)
            cuts = [[0, size] for size in grid.sizes]
        ends = [integers(cut, axis.width) for cut, axis in zip(cuts, grid.axes, strict=True)]
        centres = np.meshgrid(*((e[:-1] + e[1:]) // 2 for e in ends), indexing="ij", sparse=True)
        # If the coarser mesh has a node on every edge, it has the same geometry along that axis.
        misfits = [a for a, e in enumerate(ends) if (e * self.lines[a].elements % e[-1]).any()]
        yield from self._along(misfits, centres)
        if balls:
            yield self._around(balls, [(e / e[-1]).astype(float) for e in ends])

    def _along(self, axes: Sequence[int], points: Points) -> Iterator[Probe]:
        for axis in axes:
            step = max(self.grid.sizes[axis] // self.lines[axis].elements, 1)
            before, after = list(points), list(points)
            before[axis], after[axis] = points[axis] - step, points[axis] + step
            yield points, before, after

    def _around(self, balls: Sequence[Ball], ends: Sequence[Array]) -> Probe:
        """Return the probes across the narrow gaps beside the balls.

        A ball can come close to another ball, to its own periodic image, or to a face, an edge or
        a corner of a box. Of those three, the nearest point counts as a ball of radius 0.
        """
        centres = np.array([ball.center for ball in balls], dtype=float)
        radii = np.array([ball.radius for ball in balls], dtype=float)
        shifts = np.array(list(product((-1, 0, 1), repeat=self.grid.dim)))
        images = (centres + shifts[:, None]).reshape(-1, self.grid.dim)
        image_radii = np.tile(radii, len(shifts))
        parts = []
        for centre, radius in zip(centres, radii, strict=True):
            axes = zip(map(np.subtract, ends, centre), self.lines, strict=True)
            near = [[0, *(x - np.rint(x) if line.is_periodic else x)] for x, line in axes]
            corners = np.stack(np.meshgrid(*near), axis=-1).reshape(-1, self.grid.dim)
            # The near side of another ball faces this one from outside, its far side from inside.
            offsets = np.vstack([images - centre, images - centre, corners])
            beyond = np.concatenate([-image_radii, image_radii, np.zeros(len(corners))])
            parts += [(centre + at, step) for at, step in self._gaps(radius, offsets, beyond)]
        points, steps = (np.vstack(arrays) for arrays in zip(*parts, strict=True))
        return self._index(points), self._index(points - steps), self._index(points + steps)

    def _gaps(self, radius: float, offsets: Array, beyond: Array) -> Iterator[tuple[Array, Array]]:
        """Yield points in the narrow gaps around a ball at the origin, and the steps across them.

        Each gap ends at a surface that lies `beyond` the point at its offset, seen from the origin.
        """
        distances = np.linalg.norm(offsets, axis=1)
        coarsest_axis = np.eye(self.grid.dim)[self.counts.argmin()]
        normals = np.where(distances[:, None] > 0, offsets, coarsest_axis)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        lengths, reach = 1 / np.abs(normals * self.counts).max(axis=1), distances + beyond
        is_narrow = np.abs(reach - radius) < 2 * lengths
        normals, lengths = normals[is_narrow], lengths[is_narrow, None]
        middles, steps = normals * (reach[is_narrow, None] + radius) / 2, normals * lengths
        yield middles, steps
        # Where two surfaces touch, the gap opens to about one element at this distance aside.
        for tangents in np.linalg.svd(normals[:, None])[2].swapaxes(0, 1)[1:]:
            for sign in (1, -1):
                yield middles + sign * np.sqrt(radius * lengths) * tangents, steps

    def _index(self, points: Array) -> Points:
        """Convert rows of coordinates, as fractions of the domain, to elements."""
        axes = zip(points.T, self.grid.axes, strict=True)
        return [integers(map(math.floor, x * float(axis.size)), axis.width) for x, axis in axes]
