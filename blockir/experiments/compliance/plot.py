"""The picture of a loaded part: the problem, and its solution."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.compliance.loaded_part import LoadedPart
from blockir.experiments.compliance.sources import PlacedLoad, StressLoad
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.panels import Panels, solvable
from blockir.experiments.multilevel.symbols import Symbols

_LOAD, _PROBE = "#c0392b", "#1e8449"
_MOST_ARROWS = 9
"""The most arrows of one load along an axis."""


def part_fields(probed: LoadedPart, title: str) -> Any:  # noqa: ANN401
    """Draw the problem, and then the temperature, or the deformed shape with its stress."""
    part, lattice = probed.unprobed, solvable(probed.lattice)
    medium, varying = lattice.medium, part.field()
    field, is_solid = varying + part.known_field(), medium.mesh.is_solid(lattice.codes)
    panels = Panels.of_part(lattice, title, [field])
    symbols = panels.problem()
    _draw_loads(symbols, lattice, part.given, _LOAD)
    _draw_loads(symbols, lattice, probed.probe.given if probed.probe else [], _PROBE)
    if medium.components > 1:
        stress = _von_mises(lattice.fluxes(varying) - _taken_stress(part), medium.dim)
        panels.deformed("von Mises stress", field, np.where(is_solid, stress, np.nan))
    else:
        panels.nodal("temperature" if medium.dim > 1 else "temperature or displacement", field[0])
    return panels.figure


def _taken_stress(part: LoadedPart) -> Array | float:
    """Return the stress that a stress-free strain removes, less that of the affine field."""
    lattice, medium = part.lattice, part.lattice.medium
    to_voigt = medium.load_basis.T / medium.volume
    return sum(
        each.stresses(medium, lattice.samples, to_voigt) * each.factors(medium, lattice.samples)
        for each in part.sources
        if isinstance(each, StressLoad)
    )


def _von_mises(stress: Array, dim: int) -> Array:
    """In 2D this leaves out the stress across the plane, which is 0 in plane stress."""
    normal = np.concatenate([stress[:dim], np.zeros((3 - dim, *stress.shape[1:]))])
    differences = normal - np.roll(normal, 1, axis=0)
    return np.asarray(
        np.sqrt((differences**2).sum(axis=0) / 2 + 3 * (stress[dim:] ** 2).sum(axis=0))
    )


def _draw_loads(
    symbols: Symbols, lattice: Lattice, sources: Sequence[PlacedLoad], colour: str
) -> None:
    """A force is an arrow, and a source or a sink of heat is a plus or a minus sign."""
    medium = lattice.medium
    for source in sources:
        samples = list(_samples(source, lattice))
        largest = max((np.abs(force).max() for _, force in samples), default=0)
        length = 2.5 if len(samples) > 1 else 4
        for nodes, force in samples:
            place = symbols.place(nodes)
            if isinstance(source, StressLoad):
                symbols.dot(place, colour, "x")
            elif medium.components == 1:
                symbols.dot(place, colour, "P" if force[0] > 0 else "_")
            elif symbols.in_plane(force).any():
                symbols.arrow(place, symbols.in_plane(force) * length / largest, colour)
            else:  # The force points across the picture.
                symbols.dot(place, colour)
        if samples and (colour == _PROBE or isinstance(source, StressLoad)):
            place = symbols.place(samples[len(samples) // 2][0]) + symbols.size * np.array(
                [3, -1.5]
            )
            symbols.label(place, "probe" if colour == _PROBE else "strain", colour)


def _samples(source: PlacedLoad, lattice: Lattice) -> Iterator[tuple[Sequence[float], Array]]:
    """Yield some of the nodes or element centres at which a load acts, with its force there."""
    medium = lattice.medium
    if not source.spread_axes(medium.dim):
        for k in _evenly(np.arange(len(source.forces)), _MOST_ARROWS**2):
            yield [nodes[k] for nodes in source.nodes.values()], source.forces[k]
        return
    factors = source.factors(medium, lattice.samples).T
    lengths = np.multiply(lattice.counts, medium.spacing)
    chosen = []
    for axis, length in enumerate(lengths):
        loaded = np.flatnonzero(factors.any(axis=tuple(a for a in range(medium.dim) if a != axis)))
        share = len(loaded) / lattice.counts[axis] * length / lengths.max()
        chosen.append(_evenly(loaded, max(round(_MOST_ARROWS * share), 2)))
    for element in product(*chosen):
        if factors[element]:
            nodes = [
                source.nodes[a][0] if a in source.nodes else e + 0.5 for a, e in enumerate(element)
            ]
            yield nodes, factors[element] * source.forces[0]


def _evenly(items: Array, most: int) -> Array:
    count = min(most, len(items))
    return np.asarray(items[((np.arange(count) + 0.5) * len(items) / max(count, 1)).astype(int)])
