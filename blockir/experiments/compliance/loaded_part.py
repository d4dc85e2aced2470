"""A part under its loads: the classical solve, the weight t of the load's row, and the filter."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from blockir.base import tolerances
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError
from blockir.experiments.compliance.load_row import LoadRow
from blockir.experiments.compliance.sources import PlacedLoad, nodal_forces
from blockir.experiments.multilevel import calls, classical
from blockir.experiments.multilevel.lattice import Lattice
from blockir.experiments.multilevel.medium import require_in_range
from blockir.experiments.multilevel.rigid_motions import RigidMotions
from blockir.experiments.multilevel.thin_features import has_thin_feature


class CoarseMeshError(BlockirError):
    """A load has no solution on the coarser mesh, although it may have one on the true mesh."""


class LoadedPart:
    """The equation K u = f."""

    def __init__(
        self,
        lattice: Lattice,
        sources: Sequence[PlacedLoad],
        field: str = "loads",
        keeps_field: bool = False,
        may_vanish: bool = False,
    ) -> None:
        """`field` names the loads in messages. Unless they `may_vanish`, they must do work."""
        self.lattice, self._field = lattice, field
        self.unprobed = self
        """The part under the user's loads alone."""
        self.given = sources
        """The loads that the user gave, which a plot shows."""
        self.probe: LoadedPart | None = None
        self._keeps_field, self._may_vanish = keeps_field, may_vanish
        self._kept: Array | None = None
        self.sources = [source for source in sources if self._acts(source)]
        if not (self.sources or may_vanish):
            raise BlockirError(
                f"{field}: nothing is loaded; give a value other than 0, and a region or face "
                "that has an element other than a void"
            )
        self._size = max((source.size for source in self.sources), default=1.0)
        require_in_range(f"{field}: a force", [self._size], "the loads")

    def plus(self, weight: float, probe: "LoadedPart") -> "LoadedPart":
        """Return the part with a multiple of a probe among its loads."""
        added = [source.times(weight) for source in probe.sources]
        result = LoadedPart(self.lattice, [*self.sources, *added])
        result.unprobed, result.probe = self, probe
        return result

    def _on(self, lattice: Lattice) -> "LoadedPart":
        return LoadedPart(lattice, self.sources)

    @property
    def _most_work(self) -> float | None:
        """The energy from which the compliance will be subtracted, in the units of the solve."""
        return None

    def _on_solution(self, field: Array) -> None:
        """Take what is needed from the solution, before it is discarded."""

    def _acts(self, source: PlacedLoad) -> bool:
        """Return whether a load may act. A coarser mesh can miss a small region."""
        lattice, medium = self.lattice, self.lattice.medium
        if not source.size:
            return False
        if lattice.is_coarse or not source.spread_axes(medium.dim):
            return True
        return bool(source.is_felt(medium, lattice.samples))

    def _solve(self) -> classical.Solution:
        lattice, medium = self.lattice, self.lattice.medium
        forces = nodal_forces(self.sources, lattice, self._size)
        doubt = " on the coarser mesh that sets the calls (to do without that mesh, give kappa)"
        doubt = doubt if lattice.is_coarse else ""
        # Only a void, a region or a field can make a load's balance depend on the mesh.
        is_resolved = not (medium.has_void or any(s.region or s.profile for s in self.sources))
        motion = RigidMotions(medium).driven(forces)
        solution = None if motion else classical.solve(lattice, forces, self._most_work)
        if not (solution and solution.is_balanced):
            doubt = "" if is_resolved else doubt
            cause = "It acts on an island or a hinge in a void, or in a void"
            if motion or not medium.has_void:
                cause = f"The part is free to {motion or 'move'}"
            if any(source.profile for source in self.sources):
                cause += ", and rounding a field to its bits can upset a balance"
            raise (CoarseMeshError if doubt else BlockirError)(
                f"{self._field}: nothing balances the load{doubt}. "
                f"{cause}. Hold it with a support, "
                "or make the forces and moments on each loose piece sum to zero"
            )
        if solution.work < tolerances.NULL**2 and not self._may_vanish:
            raise (CoarseMeshError if doubt else BlockirError)(
                f"{self._field}: the loads cancel or miss every element, or act only on fixed "
                f"unknowns{doubt}, so the solution is zero"
            )
        return solution

    @cached_property
    def _solved(self) -> tuple[classical.Lanczos, float]:
        """What is kept of a solve. The field is large, and only a plot needs it."""
        solution = self._solve()
        self._on_solution(solution.field)
        self._kept = solution.field if self._keeps_field else None
        return solution.lanczos, solution.work if solution.work >= tolerances.NULL**2 else 0.0

    @property
    def compliance(self) -> float:
        """fᵀK⁻¹f on the lattice, which may be a coarser mesh."""
        result = self._solved[1] * self._size / self.lattice.unit * self._size
        require_in_range(
            "the compliance", [result] if self._solved[1] else [], "the loads or the materials"
        )
        return result

    @property
    def value(self) -> float | None:
        """fᵀK⁻¹f, or None for a part past the limit."""
        return None if self.lattice.is_coarse else self.compliance

    def field(self) -> Array:
        """Return the temperature or displacement, as [component, z, y, x]."""
        self._solved  # noqa: B018
        field = self._solve().field if self._kept is None else self._kept
        return field * (self._size / self.lattice.unit)

    def known_field(self) -> Array:
        """Return what must be added to `field` to give the whole solution."""
        return np.zeros(self.lattice.shape)

    def estimate(self, row: Callable[[], LoadRow], is_required: bool) -> float:
        """Return the compliance, or an estimate that includes the levels that the lattice lacks."""
        if not (self.lattice.is_coarse and self.sources):
            return self.compliance
        try:
            coarse, levels = self.compliance, round(math.log2(self.lattice.ratios.max()))
        except CoarseMeshError:
            if is_required:
                raise
            coarse, levels = 0.0, len(row().layout.levels) + 1
        return coarse + row().fine_share(levels)

    def filter(self, gap: calls.Gap | None, alpha: float, odds: float, eps: float) -> calls.Filter:
        """Return a filter of relative accuracy eps, where `odds` is the compliance over t²."""
        regions = [source.region for source in self.sources if source.region]
        is_thin = has_thin_feature(self.lattice, regions)

        def for_gap(gap: calls.Gap) -> calls.Filter:
            """A new row makes no singular value smaller."""
            # The coarser mesh may have missed much of the compliance, but a proved gap bounds it.
            most = gap.value**-2 if is_thin and gap.source == calls.PROVED else odds
            return gap.filter(eps / (1 + most * (1 - eps)))

        def calibrate(lattice: Lattice) -> calls.Filter:
            part = self if lattice is self.lattice else self._on(lattice)
            return part._calibrated(alpha, odds, eps)

        return calls.filter_of_part(self.lattice, alpha, gap, for_gap, calibrate, is_thin)

    def _calibrated(self, alpha: float, odds: float, eps: float) -> calls.Filter:
        allowed = 1 / (1 + odds * (1 - eps)) - 1 / (1 + odds)
        lanczos, work = self._solved
        if not work:  # The row is zero, so every filter is exact.
            return calls.calibrated(self.lattice, [], alpha, allowed)
        # The row adds a matrix of rank one to FᵀKF, along the first Lanczos vector.
        weight, diagonal = lanczos.weight * odds / work, lanczos.diagonal.copy()
        diagonal[0] += weight
        # With the row, the odds x of the steps so far give the work x / (1 + x).
        missing = lanczos.remainders * odds / work
        remainders = missing / (1 + missing[0]) / (1 + missing[0] - missing)
        with_row = classical.Lanczos(diagonal, lanczos.off_diagonal, weight, remainders)
        return calls.calibrated(self.lattice, [with_row], alpha, allowed)
