"""What `modes` states about its part and its result, and how that is checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from blockir.base import tolerances
from blockir.base.errors import BlockirError
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.modes.vibration import LEAST_MASS
from blockir.experiments.multilevel.result import FilterRequest

_MOST_MASS_ERROR = 0.1
"""How far the filter may move a probability between two close modes, as a share of it."""


@dataclass(frozen=True, kw_only=True)
class ModesRequest(FilterRequest):
    """A part with its density. Its `scale` is 1/t²."""

    N: tuple[int, ...]
    """The nodes with an unknown on each axis."""
    density: str
    direction: str | None
    eigenvalues: tuple[float, ...]
    masses: tuple[float, ...]
    """The effective mass of each mode, as a fraction."""
    is_coarse: bool
    """Whether the modes are those of a coarser mesh."""

    def __post_init__(self) -> None:
        super().__post_init__()
        is_paired = len(self.eigenvalues) == len(self.masses) and min(self.eigenvalues) > 0
        if not (is_paired and max(self.masses) >= LEAST_MASS):
            raise BlockirError(
                "each mode needs a positive eigenvalue and a mass, and one is excited"
            )

    @property
    def lowest(self) -> int:
        """The position of the lowest mode that the start excites."""
        return next(k for k, mass in enumerate(self.masses) if mass >= LEAST_MASS)

    @property
    def angles(self) -> list[float]:
        return [math.atan(math.sqrt(value / self.scale)) for value in self.eigenvalues]

    def false_claims(self, node: Residual, classical: float | None) -> Iterator[str]:
        yield from super().false_claims(node, classical)
        stated = self.eigenvalues[self.lowest]
        if classical is not None and abs(classical - stated) > tolerances.TIE * classical:
            yield f"classical is stated as {classical:.12g}, but the modes give {stated:.12g}"

    def false_results(self, node: Residual, classical: float | None) -> Iterator[str]:
        """No outcome may lie below the lowest mode, and that mode must have its probability."""
        if classical is None:
            return
        low, high = classical * (1 - tolerances.TIE), classical * (1 + self.eps)
        found = [(self.scale * math.tan(angle) ** 2, weight) for angle, weight in node.angles(1)]
        below = sum(weight for value, weight in found if value < low)
        within = sum(weight for value, weight in found if value <= high) - below
        wanted = self.masses[self.lowest]
        is_missed = within < wanted * (1 - _MOST_MASS_ERROR) and not self.is_bound_only
        if is_missed or below > self.eps + LEAST_MASS * self.lowest:
            yield (
                f"the eigenvalue {classical:.12g} is stated to have the probability {wanted:.4g}, "
                f"but the circuit gives it {within:.4g}, and a lower one {below:.4g}"
            )
