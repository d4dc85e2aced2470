"""Build the result of `solve`."""

from blockir.experiments.common.settings import Settings
from blockir.experiments.compliance.energy import StoredEnergy
from blockir.experiments.compliance.plan import PartPlanner
from blockir.experiments.compliance.request import EnergyRequest
from blockir.experiments.compliance.result import Compliance, ProbeResponse
from blockir.results.base import built


def solved(
    operator: object, settings: Settings, loads: object = None, probe: object = None
) -> Compliance | ProbeResponse:
    """Return the experiment for the compliance or the energy, or the two for a response."""
    plans = PartPlanner(operator, settings, loads, probe).plans()
    kind = StoredEnergy if isinstance(plans[0][2], EnergyRequest) else Compliance
    experiments = tuple(built(kind(*plan)) for plan in plans)
    return ProbeResponse(experiments) if len(experiments) > 1 else experiments[0]
