"""From a part and its density to the expression of its experiment."""

import math
import warnings
from typing import Any

from blockir.base import limits, values
from blockir.base.errors import BlockirError
from blockir.compiler.driver import Compiler
from blockir.experiments.common.settings import Settings, simulated_amplitudes
from blockir.experiments.estimation.mixture import Mixture
from blockir.experiments.modes.density import Density
from blockir.experiments.modes.mass_rows import MassRows
from blockir.experiments.modes.request import ModesRequest
from blockir.experiments.modes.vibration import Vibration
from blockir.experiments.multilevel.calls import known_gap
from blockir.experiments.multilevel.lattice import Lattice, warn_of_voids_on_robin_ends
from blockir.experiments.multilevel.layout import multilevel_compiler
from blockir.experiments.multilevel.medium import Medium
from blockir.experiments.multilevel.rigid_motions import RigidMotions
from blockir.experiments.multilevel.rows import best_scale
from blockir.frontends.microstructure.shapes import axis_name
from blockir.frontends.operators.operator import Operator, at_size, describe
from blockir.frontends.operators.phase_report import field_errors
from blockir.frontends.operators.physics import Assembled
from blockir.ir.grid import AXIS_NAMES

_WEAK = 0.01
"""The user is told if the lowest excited mode has a smaller effective mass than this."""


class VibratingBody(Medium):
    """A medium whose modes are sought."""

    command, otherwise = "modes", ""

    @property
    def classical_limit(self) -> limits.Limit:
        return limits.CLASSICAL_MODES


def plan_modes(
    operator: object, settings: Settings, density: object, direction: object, count: object
) -> tuple[Mixture, Compiler, ModesRequest, Vibration]:
    """Return the fields of the experiment. A density of None is taken from the problem."""
    if not isinstance(operator, Operator):
        raise BlockirError("modes needs the part's materials: give the problem, not its IR")
    part = _vibration(at_size(operator, *settings.size), density, direction, count)
    body, compiler = part.lattice.medium, multilevel_compiler(settings)
    warn_of_voids_on_robin_ends(part.lattice)
    rows = MassRows(part.density, compiler)
    if settings.will_simulate:
        simulated_amplitudes(rows.layout.rows)
    lowest = part.lowest
    t_squared = best_scale(1 / lowest.eigenvalue, rows, rows.stiffness)
    basis = compiler.operand(rows.operator(math.sqrt(t_squared)))
    start = rows.start(basis.node.target, part.component, part.inertia.mean_density)
    gap = known_gap(body, basis.alpha, settings.kappa, settings.calibrate)
    plan = part.filter(gap, basis.alpha, 1 / t_squared, settings.eps)
    request = ModesRequest(
        name=operator.name,
        operator=describe(operator, *settings.size),
        **_rounding_errors(part.density),
        N=body.mesh.grid.sizes,
        eps=settings.eps,
        scale=1 / t_squared,
        gap_source=plan.source,
        density=part.density.text,
        direction=AXIS_NAMES[part.component] if body.components > 1 else None,
        eigenvalues=tuple(mode.eigenvalue for mode in part.modes),
        masses=tuple(mode.effective_mass for mode in part.modes),
        is_coarse=part.lattice.is_coarse,
    )
    if lowest.effective_mass < _WEAK:
        warnings.warn(
            f"the lowest excited mode has an effective mass of only {lowest.effective_mass:.2g}, "
            "so it takes many repetitions; another direction may excite it more strongly",
            stacklevel=1,
        )
    operands, block = (basis.node, compiler.operand(start).node), len(rows.stiffness)
    node = Mixture(operands, basis.alpha, plan.gap, plan.calls, rows.layout.selector, block)
    return node, compiler, request, part


def _rounding_errors(density: Density) -> dict[str, Any]:
    """Return the larger of each error of the materials and the density."""
    of_body = field_errors(density.body.mesh)
    of_density = field_errors(density.distribution.mesh)
    return {
        key: max(filter(None, (error, of_density[key])), default=error)
        for key, error in of_body.items()
    }


def _vibration(operator: Operator, density: object, direction: object, count: object) -> Vibration:
    listed = values.named("count", values.count, count)
    limits.MODES.check(listed, "give a smaller count")
    body = VibratingBody.of(operator)
    assert isinstance(operator, Assembled)
    axis = body.dim - 1 if direction is None else values.named("direction", _axis, direction)
    if axis >= body.dim:
        raise BlockirError(f"direction: a grid of {body.dim} axes has no {AXIS_NAMES[axis]}")
    motions = RigidMotions(body)
    if len(motions.free):
        motion = motions.describe(motions.free.sum(axis=0)) if body.components > 1 else "move"
        raise BlockirError(
            f"the part can move rigidly, so its lowest frequency is zero: it is free to {motion}. "
            'Hold it with a support, or with a "dirichlet" or Robin end in boundary'
        )
    given = next(each for each in (density, operator.density, 1.0) if each is not None)
    component = axis if body.components > 1 else 0
    return Vibration(
        Lattice.within_limit(body), Density.of(given, operator, body), component, listed
    )


def _axis(value: object) -> int:
    return AXIS_NAMES.index(axis_name(value))
