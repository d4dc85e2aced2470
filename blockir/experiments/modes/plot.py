"""The picture of a part's modes."""

from typing import Any

import numpy as np

from blockir.experiments.modes.vibration import Vibration, frequency
from blockir.experiments.multilevel.panels import Panels

_MOST_PANELS = 7


def mode_shapes(part: Vibration, title: str) -> Any:  # noqa: ANN401
    """Draw the supports, and then each mode, scaled so that its largest value is 1."""
    lattice, modes = part.lattice, part.modes[:_MOST_PANELS]
    shapes = [mode.shape / mode.shape.flat[np.abs(mode.shape).argmax()] for mode in modes]
    if lattice.is_coarse:
        title += f", on a coarser mesh of {' x '.join(map(str, lattice.counts))} elements"
    if len(modes) < len(part.modes):
        title += f", the first {len(modes)} modes"
    panels = Panels.of_part(lattice, title, shapes)
    panels.problem()
    for number, (mode, shape) in enumerate(zip(modes, shapes, strict=True), 1):
        name = f"mode {number}: frequency {frequency(mode.eigenvalue):.5g}"
        name += f"\neffective mass {100 * mode.effective_mass:.3g}%"
        if len(shape) == 1:
            panels.nodal(name, shape[0])
        else:
            panels.face_moving(shape)
            panels.deformed(name, shape, panels.on_elements(np.linalg.norm(shape, axis=0)))
    return panels.figure
