"""The report of `blockir estimate`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from blockir.api.compile import compile, transformed
from blockir.api.load import Problem
from blockir.backends.costs.resources import ROSS_SELINGER, cost_keys, priced
from blockir.base import limits
from blockir.base.choices import RotationModelName
from blockir.base.errors import BlockirError
from blockir.compiler.budget import BudgetError

if TYPE_CHECKING:
    from blockir.algorithms.inverse import Estimate


def estimate_report(
    problem: Problem,
    *,
    eps: float,
    kappa: float | None = None,
    transform: Sequence[str] = (),
    precision: float | None = None,
    rotation_model: RotationModelName = ROSS_SELINGER,
    hardware: str | None = None,
    **options: Any,  # noqa: ANN401
) -> dict[str, Any]:
    """Count the inverse. If the best method leaves it too few qubits, try the narrowest method."""
    if "walk" in transform:
        raise BlockirError("--transform: estimate counts an inverse, its adjoint or its control")

    def counted(**changes: Any) -> "Estimate":  # noqa: ANN401
        return transformed(compile(problem, **options | changes), transform).estimate(eps, kappa)

    try:
        counts = counted()
    except BudgetError as error:
        narrowest = counted(objective="qubits", max_qubits=limits.QUBITS.most)
        if narrowest.qubits > error.most:
            raise BudgetError(error.most, narrowest.qubits) from None
        counts = counted(method=narrowest.method)
    report = cost_keys(counts, precision, rotation_model)
    if hardware is not None:
        report["physical"] = priced(hardware, counts, report["t_total"]).as_dict()
    return report
