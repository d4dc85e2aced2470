"""What the rows of a vibrating part must be on one element."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from blockir.base import tolerances
from blockir.experiments.estimation.amplified import Amplified, amplified_norm
from blockir.experiments.estimation.mixture import Mixture
from blockir.experiments.modes.vibration import Vibration
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.mesh_check import Element, Trial
from blockir.frontends.operators.quadrature import Cell
from blockir.ir.expressions.wires import read_bits


@dataclass(frozen=True, eq=False)
class VibrationReference:
    """The last block holds √ρ u / t, and the start is √ρ times a uniform displacement."""

    part: Vibration
    node: Mixture
    scale: float
    """1/t²."""
    regions = ()

    @property
    def medium(self) -> Medium:
        return self.part.lattice.medium

    def loaded_elements(self) -> Iterator[Element]:
        return iter(())

    def wrong_rows(self, trial: Trial) -> Iterator[str]:
        medium, node = self.medium, self.node
        own = {k: v for k, v in trial.image.items() if read_bits(k, node.selector) == node.block}
        yield from trial.wrong_energy({k: v for k, v in trial.image.items() if k not in own})
        yield from self._wrong_start(trial)
        is_inside = trial.reaches(range(medium.dim))
        density = self.part.density.at(trial.indices).item() if is_inside else 0.0
        corners = np.array([value for _, value in trial.at_corners()])
        # In these units, the rows and the start both have the square ρ for a displacement of 1.
        per_row = 1 / math.sqrt(self.scale * medium.volume)
        per_start = math.sqrt(math.prod(medium.placement.nodes))
        rows = {k: v.real * per_row for k, v in own.items()}
        start = {k: v.real * per_start for k, v in trial.start.items()}
        mean_square = np.vdot(corners, Cell([1.0] * medium.dim).mass() @ corners)
        checks = {
            "a function's mass": (rows, rows, mean_square),
            "the start's mass": (start, start, 1.0),
            "a function's momentum": (rows, start, corners[:, self.part.component].mean()),
        }
        for name, (first, second, factor) in checks.items():
            found = math.fsum(value * second.get(row, 0) for row, value in first.items())
            if not abs(found - factor * density) <= tolerances.POLYNOMIAL_BLOCK * density:
                yield f"{name} is {found:.9g}, but the density gives {factor * density:.9g}"

    def _wrong_start(self, trial: Trial) -> Iterator[str]:
        """The iterate must reflect about the rows of the start, which must have the norm 1."""
        start, reflected = self.node.operands[1], self.node.reflected.items()
        if any(row >> qubit & 1 != value for row in trial.start for qubit, value in reflected):
            yield "the iterate does not reflect about the rows of the start"
        assert isinstance(start, Amplified)
        root = math.sqrt(self.part.inertia.mean_density)
        norm = amplified_norm(root, start.known_unit, start.rounds)
        if not math.isclose(norm, 1, rel_tol=tolerances.POLYNOMIAL_BLOCK):
            yield f"the start has the norm {norm:.9g}, and not 1"
