"""The panels on which a classical solution is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from blockir.base.arrays import Array
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.symbols import Symbols
from blockir.results.display import plots

_MOST_CELLS = 256
"""The most cells along an axis of a deformed mesh."""


def solvable(lattice: Lattice) -> Lattice:
    lattice.medium.classical_limit.check(lattice.medium.unknowns, "plot a coarser grid")
    return lattice


class Panels:
    """A figure with a number of panels. A volume is drawn as its middle section across `normal`."""

    def __init__(
        self, lattice: Lattice, title: str, count: int, normal: int = 2, is_flipped: bool = False
    ) -> None:
        """If the figure `is_flipped`, y runs downwards, as an image viewer shows a picture."""
        self._lattice, self._medium = lattice, lattice.medium
        self._cut_across(normal)
        is_wide = self._sides[0] > 2 * self._sides[-1]
        rows = 2 if count > 4 else 1
        if is_wide:
            rows = count if count < 5 else -(-count // 2)
        self._shape = rows, -(-count // rows)
        width = min(2.5 + 2 * self._sides[0] / self._sides[-1], 9) if is_wide else 3.7
        self.figure = plots.new_figure(max(width * self._shape[1], 7 if is_wide else 9), title)
        self.figure.set_figheight((2.6 if is_wide else 3.8) * rows)
        self._drawn, self._is_flipped = 0, is_flipped

    @classmethod
    def of_cell(cls, lattice: Lattice, title: str, fields: int) -> "Panels":
        """Return a figure that starts with the phases, if there are several."""
        has_phases, is_flipped = (
            bool(np.ptp(lattice.codes)),
            plots.runs_downwards(lattice.medium.mesh),
        )
        panels = cls(lattice, title, fields + 1 if has_phases else fields, is_flipped=is_flipped)
        if has_phases:
            panels._phases()
        return panels

    @classmethod
    def of_part(cls, lattice: Lattice, title: str, fields: Sequence[Array]) -> "Panels":
        """Return a figure for the problem and for each field. Here y always runs upwards.

        The section of a volume leaves out the axis along which the first field moves least.
        """
        return cls(lattice, title, len(fields) + 1, _stillest_axis(fields[0]))

    def _cut_across(self, normal: int) -> None:
        lattice, self._normal = self._lattice, normal
        self._plane = [axis for axis in range(self._medium.dim) if axis != normal]
        self._sides = (lattice.ratios * lattice.counts * self._medium.spacing)[self._plane]

    def face_moving(self, field: Array) -> None:
        """Let the next panels of a volume show the plane in which this field moves most."""
        self._cut_across(_stillest_axis(field))

    def _phases(self, name: str | None = None) -> Any:  # noqa: ANN401
        """Voids are left blank, and no phase is white."""
        codes, ramp = self._lattice.codes, self._medium.mesh.ramp
        is_solid, top = self._medium.mesh.is_solid(codes), ramp or max(codes.max(), 1)
        colours = {"cmap": "Blues", "vmin": -top / 2, "vmax": 1.2 * top}
        shown, label = np.where(is_solid, codes, np.nan), "level" if ramp else "phase"
        if self._medium.dim == 1 and not name:
            return self._image(label, shown, colours)
        axes, present = self._axes(name or label), np.unique(codes[is_solid])
        image = self._show(axes, np.atleast_2d(shown), colours)
        bar = {"boundaries": np.linspace(0, top, 65)} if ramp else _steps(present)
        self._finish(axes, image if len(present) > 1 else None, label=label if name else "", **bar)
        return axes

    def problem(self) -> Symbols:
        """Draw the phases and the supports, and return the means to add the loads."""
        normal = self._normal
        if self._medium.dim == 3:  # It is seen along its shortest side.
            self._cut_across(2 - int((self._medium.spacing * self._lattice.counts)[::-1].argmin()))
        axes = self._phases("problem")
        is_solid = self._medium.mesh.is_solid(self._lattice.codes)
        shadow = is_solid.any(axis=2 - self._normal) if is_solid.ndim == 3 else is_solid
        symbols = Symbols(axes, self._medium, self._plane, self._extent, np.atleast_2d(shadow))
        symbols.boundary()
        axes.use_sticky_edges = False
        axes.autoscale()
        if symbols.hidden:
            axes.set_title(f"problem\n(not drawn: {', '.join(symbols.hidden)})", wrap=True)
        self._cut_across(normal)
        return symbols

    @property
    def _extent(self) -> Array:
        """The sides of the picture. A rod is drawn as a thin bar."""
        return np.append(self._sides, self._sides[0] / 10)[:2]

    def nodal(self, name: str, values: Array) -> None:
        """Draw a field that has one value at each node."""
        if self._medium.dim == 1:
            self.rod(name, values, self._medium.mesh.is_solid(self._lattice.codes))
        else:
            self.elements(name, self.on_elements(values))

    def on_elements(self, values: Array) -> Array:
        """Return the mean of each element's nodal values, or NaN for a void."""
        lattice = self._lattice
        mean = sum(values[at] for at in lattice.corners) / len(lattice.corners)
        return np.where(self._medium.mesh.is_solid(lattice.codes), mean, np.nan)

    def elements(self, name: str, values: Array) -> None:
        """Draw a field that has one value on each element."""
        colours: dict[str, object] = {"cmap": "viridis"}
        if np.nanmin(values) < 0 < np.nanmax(values):
            reach = np.nanmax(np.abs(values))
            colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        self._image(name, values, colours)

    def rod(self, name: str, values: Array, is_solid: Array) -> None:
        """Draw a field in 1D that has one value at each node."""
        is_known = np.append(is_solid, False) | np.append(False, is_solid)
        places = np.linspace(0, self._sides[0], len(values))
        self._axes(name).plot(places, np.where(is_known, values, np.nan))

    def deformed(self, name: str, field: Array, stress: Array) -> None:
        """Draw values of the elements on the displaced mesh, which moves a tenth of its size."""
        counts = (self._lattice.counts[axis] for axis in self._plane)
        x, y = (np.linspace(0, n, min(n, _MOST_CELLS) + 1).astype(int) for n in counts)
        stress = self._section(stress)[np.ix_(y[:-1], x[:-1])]
        moved = np.array([self._section(field[axis])[np.ix_(y, x)] for axis in self._plane])
        # A node in a void has no displacement of its own.
        largest = np.abs(moved[:, :-1, :-1][:, ~np.isnan(stress)]).max(initial=0)
        factor = float(f"{self._sides.max() / (10 * largest):.2g}") if largest else 1.0
        at_rest = np.meshgrid(x / x[-1] * self._sides[0], y / y[-1] * self._sides[1])
        axes = self._axes(f"{name}\n(displacement × {factor:g})")
        axes.set_aspect("equal")
        self._finish(axes, axes.pcolormesh(*(at_rest + factor * moved), stress, rasterized=True))

    def _section(self, values: Array) -> Array:
        if self._medium.dim < 3:
            return values
        axis = 2 - self._normal
        return np.asarray(values.take(values.shape[axis] // 2, axis))

    def _axes(self, name: str) -> Any:  # noqa: ANN401
        self._drawn += 1
        label = "xyz"[self._plane[0]]
        return self.figure.add_subplot(*self._shape, self._drawn, title=name, xlabel=label)

    def _image(self, name: str, values: Array, colours: Mapping[str, object]) -> Any:  # noqa: ANN401
        axes = self._axes(name)
        if self._medium.dim == 1:
            axes.stairs(values, np.linspace(0, self._sides[0], len(values) + 1), baseline=None)
            axes.set_ylim(min(0, 1.1 * np.nanmin(values)), max(1.1 * np.nanmax(values), 1e-300))
            return axes
        self._finish(axes, self._show(axes, values, colours))
        return axes

    def _show(self, axes: Any, values: Array, colours: Mapping[str, object]) -> object:  # noqa: ANN401
        extent = 0, self._extent[0], 0, self._extent[1]
        placing = {"extent": extent, "origin": "lower", "interpolation": "nearest"}
        return axes.imshow(self._section(values), **placing, **colours)

    def _finish(self, axes: Any, image: object, **bar: object) -> None:  # noqa: ANN401
        """Label the vertical axis, and add a colour bar for an image."""
        if image:
            self.figure.colorbar(image, ax=axes, shrink=0.8, **bar)
            axes.set_anchor("C")  # A colour bar pulls its panel to the right.
        if self._medium.dim == 1:
            axes.set_yticks([])
            return
        vertical = "xyz"[self._plane[1]]
        if vertical == "y" and self._is_flipped:
            axes.invert_yaxis()
        section = f", at the middle of {'xyz'[self._normal]}"
        axes.set_ylabel(vertical + section if self._medium.dim == 3 else vertical)


def _stillest_axis(field: Array) -> int:
    return 2 - int(np.abs(field).max(axis=(1, 2, 3))[::-1].argmin()) if len(field) == 3 else 2


def _steps(phases: Array) -> dict[str, Array]:
    """Return the arguments for a colour bar that has one step for each phase."""
    edges = np.append(phases, phases[-1] + 1) - 0.5
    return {"boundaries": edges, "values": phases, "ticks": phases[:12]}
