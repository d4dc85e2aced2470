"""From a part and its loads to the expressions of their experiments."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from blockir.base import values
from blockir.base.errors import BlockirError
from blockir.compiler.driver import Compiler
from blockir.experiments.common.settings import Settings, simulated_amplitudes
from blockir.experiments.compliance.displaced_part import DisplacedPart
from blockir.experiments.compliance.load_row import LoadRow
from blockir.experiments.compliance.loaded_part import LoadedPart
from blockir.experiments.compliance.placing import place
from blockir.experiments.compliance.prescribed import AffineField
from blockir.experiments.compliance.request import (
    ComplianceRequest,
    EnergyRequest,
    planned_compliance,
)
from blockir.experiments.compliance.sources import PlacedLoad
from blockir.experiments.estimation.residual import Residual
from blockir.experiments.multilevel.calls import known_gap
from blockir.experiments.multilevel.lattice import Lattice, warn_of_voids_on_robin_ends
from blockir.experiments.multilevel.layout import multilevel_compiler
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.rows import best_scale, rounded
from blockir.frontends.loads import Load, loads_of
from blockir.frontends.microstructure.shapes import ShapeView
from blockir.frontends.operators.operator import Operator, at_size, describe
from blockir.frontends.operators.phase_report import field_errors

PartPlan = tuple[Residual, Compiler, ComplianceRequest, LoadedPart]
"""The fields of one experiment."""
BOUNDARY_VALUES = "the boundary values"
"""What a report calls the load of the prescribed values and the ambients."""
ENERGY_PROBE = "the probe for the energy"
_LEAST_LOAD = 0.01
"""A probe is weighted as if the loads had at least this share of the energy of the affine field."""


class PartPlanner:
    """Plans the experiment for the loads on one part, or the two for a probe."""

    def __init__(self, operator: object, settings: Settings, loads: object, probe: object) -> None:
        """If `loads` or `probe` is None, it is taken from the problem."""
        if not isinstance(operator, Operator):
            raise BlockirError("solve needs the part's materials: give the problem, not its IR")
        self._operator, self._settings = operator, settings
        self._loads = _given_or_own("loads", loads, operator)
        self._probes = _given_or_own("probe", probe, operator)
        self._medium = medium = Medium.of(at_size(operator, *settings.size))
        self._has_values = any(any(support.held.values()) for support in medium.supports)
        self._has_ambient = any(face.ambient.any() for face in medium.robin)
        self._is_driven = self._has_values or self._has_ambient
        if not (self._loads or self._is_driven):
            raise BlockirError(
                "loads: there is no load. Add a table [[loads]] to the problem file, such as one "
                'with kind = "body" and value = 1. In Python, give loads=BodyLoad(1)'
            )
        if self._loads and self._is_driven and not self._probes:
            raise BlockirError(
                "probe: a part with both loads and a prescribed value or an ambient has no "
                "compliance. Add a table [probe] for the result that you want, such as one with "
                'kind = "point", at and value = 1. In Python, give probe=PointLoad(1, at=...)'
            )
        self._compiler = multilevel_compiler(settings)
        self._lattice = Lattice.within_limit(medium)
        warn_of_voids_on_robin_ends(self._lattice)
        self._row = cache(lambda part: LoadRow(medium, part.sources, self._compiler))

    def plans(self) -> list[PartPlan]:
        keeps_field, sources = self._settings.will_plot, self._placed("loads", self._loads)
        probed = self._placed("probe", self._probes)
        if not self._is_driven:
            part = LoadedPart(self._lattice, sources, "loads", keeps_field)
        elif self._has_values or self._probes:
            part = DisplacedPart(self._lattice, sources, AffineField.of(self._medium), keeps_field)
        else:
            ambients = AffineField.of(self._medium).loads(0)
            part = LoadedPart(self._lattice, ambients, "ambient", keeps_field)
            part.given = []
        if self._settings.will_simulate and part.sources:
            simulated_amplitudes(self._row(part).layout.rows)
        if self._probes:
            probe = LoadedPart(self._lattice, probed, "probe")
            offset = part.affine_response(probe) if isinstance(part, DisplacedPart) else 0.0
            return self._pair(part, probe, list(map(repr, self._probes)), offset)
        if not isinstance(part, DisplacedPart):
            return [self._plan(part, self._estimate(part), self._settings.eps)]
        if not self._has_ambient:
            return [self._energy(part)]
        # With f for the ambients and k = K u₀, uᵀKu = u₀ᵀk + (f + k)ᵀK⁻¹(f - k).
        probe = LoadedPart(self._lattice, part.affine.loads(1), "ambient", may_vanish=True)
        probe.given = []
        return self._pair(part, probe, [ENERGY_PROBE], part.affine_energy, part.reaction)

    def _placed(self, key: str, loads: Sequence[Load]) -> list[PlacedLoad]:
        placing = partial(place, medium=self._medium)
        return [source for load in loads for source in values.named(key, placing, load)]

    def _estimate(self, part: LoadedPart) -> float:
        return part.estimate(partial(self._row, part), is_required=self._settings.kappa is None)

    def _pair(
        self,
        part: LoadedPart,
        probe: LoadedPart,
        names: Sequence[str],
        offset: float,
        reaction: float | None = None,
    ) -> list[PartPlan]:
        """With half the compliance of the loads, the probe can never cancel them."""
        of_loads, of_probe = self._estimate(part), self._estimate(probe)
        if isinstance(part, DisplacedPart):  # The affine field may be the solution already.
            of_loads = max(of_loads, _LEAST_LOAD * part.strain_energy)
        if of_probe and not of_loads:  # Then the error is to be small beside the offset.
            of_loads = _LEAST_LOAD * offset / of_probe * offset
        weight = 1.0
        if of_loads and of_probe:
            weight = rounded(math.sqrt(of_loads / 2) / math.sqrt(of_probe))

        def plan(signed: float) -> PartPlan:
            both, texts = part.plus(signed, probe), [f"{signed!r} * {name}" for name in names]
            known: dict[str, Any] = {"probe_weight": signed, "offset": offset, "reaction": reaction}
            return self._plan(both, self._estimate(both), self._settings.eps, texts, **known)

        return [plan(weight), plan(-weight)]

    def _energy(self, part: DisplacedPart) -> PartPlan:
        """uᵀKu is u₀ᵀKu₀ less a compliance, whose error must be small beside that difference."""
        offset, eps = part.affine_energy, self._settings.eps
        compliance = planned_compliance(offset, offset * part.remaining_share(), eps)
        eps *= (offset - compliance) / compliance
        known = {"offset": offset, "reaction": part.reaction}
        return self._plan(part, compliance, eps, (), EnergyRequest, **known)

    def _plan(
        self,
        part: LoadedPart,
        compliance: float,
        eps: float,
        probes: Sequence[str] = (),
        request_type: type[ComplianceRequest] = ComplianceRequest,
        **known: Any,  # noqa: ANN401
    ) -> PartPlan:
        """`eps` is the relative accuracy of the compliance, and `known` goes into the request."""
        settings, compiler, row = self._settings, self._compiler, self._row(part)
        scale = best_scale(compliance, row, row.stiffness)
        basis = compiler.operand(row.operator(math.sqrt(scale)))
        start = compiler.operand(row.start(basis.node.target))
        gap = known_gap(self._medium, basis.alpha, settings.kappa, settings.calibrate)
        plan = part.filter(gap, basis.alpha, compliance / scale, eps)
        driven, whole = [BOUNDARY_VALUES] if self._is_driven else [], part.unprobed
        request = request_type(
            name=self._operator.name,
            operator=describe(self._operator, *settings.size),
            **self._field_errors(part),
            loads=(*map(repr, self._loads), *driven, *probes),
            N=self._medium.mesh.grid.sizes,
            eps=settings.eps,
            scale=scale,
            estimate=compliance,
            gap_source=plan.source,
            finds_energy=self._has_values and not self._probes,
            is_offset_estimated=isinstance(whole, DisplacedPart) and whole.is_offset_estimated,
            **known,
        )
        residual = Residual((basis.node, start.node), basis.alpha, plan.gap, plan.calls)
        return residual, compiler, request, part

    def _field_errors(self, part: LoadedPart) -> dict[str, Any]:
        """These keys cover the fields and the regions of the loads too."""
        errors = field_errors(self._medium.mesh)
        if of_loads := [each.profile.field_error for each in part.sources if each.profile]:
            errors["field_error"] = max(*of_loads, errors["field_error"] or 0.0)
        sizes = self._medium.placement.nodes
        regions = (ShapeView(each.region) for each in part.sources if each.region)
        of_shapes = [errors["shape_error"], *(view.rounding_error(sizes) for view in regions)]
        return errors | {"shape_error": max((e for e in of_shapes if e is not None), default=None)}


def _given_or_own(key: str, given: object, operator: Operator) -> list[Load]:
    loads = getattr(operator, key, None) if given is None else given
    return loads_of(key, [] if loads is None else loads)
