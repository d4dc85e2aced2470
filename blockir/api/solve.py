"""`solve`."""

from collections.abc import Sequence
from typing import TypeAlias, Unpack, overload

from blockir.api.compile import Size
from blockir.api.load import Problem, resolve
from blockir.base.choices import ObjectiveName, Uncompute
from blockir.experiments.common.settings import Keywords, Settings
from blockir.experiments.compliance.result import Compliance, ProbeResponse
from blockir.experiments.compliance.solved import solved
from blockir.frontends.loads import LoadLike
from blockir.frontends.operators.operator import Operator

Loads: TypeAlias = "LoadLike | Sequence[LoadLike] | None"


@overload
def solve(
    problem: Problem,
    m: Size = None,
    *,
    loads: Loads = None,
    probe: LoadLike,
    **keys: Unpack[Keywords],
) -> ProbeResponse: ...
@overload
def solve(
    problem: Operator,
    m: Size = None,
    *,
    loads: Loads = None,
    probe: None = None,
    **keys: Unpack[Keywords],
) -> Compliance: ...
@overload
def solve(
    problem: Problem,
    m: Size = None,
    *,
    loads: Loads = None,
    probe: Loads = None,
    **keys: Unpack[Keywords],
) -> Compliance | ProbeResponse: ...
def solve(
    problem: Problem,
    m: Size = None,
    *,
    N: Size = None,
    elements: Size | str = None,
    loads: Loads = None,
    probe: Loads = None,
    eps: float = 1e-3,
    calibrate: bool = False,
    kappa: float | None = None,
    objective: ObjectiveName | None = None,
    uncompute: Uncompute | None = None,
    max_qubits: int | None = None,
) -> Compliance | ProbeResponse:
    """Build the circuit that finds the response of a held and loaded part.

    The circuit gives one number, and not the solution field.

    Parameters
    ----------
    problem : Operator, dict, str or path
        A conduction or elasticity problem, in any form that `compile` takes. It may have `supports`
        and Robin ends, with prescribed values and ambients.
    m, N, elements : optional
        The size, as in `compile`.
    loads : load or list of loads, optional
        The loads f, as objects such as `BodyLoad` or as tables of their keys. The default is the
        problem file's `loads`.
    probe : load or list of loads, optional
        A load g whose response gᵀK⁻¹f is sought, such as a unit force for the displacement at a
        point. The default is the problem file's `probe`. An empty list leaves that out.
    eps : float
        The relative accuracy of a compliance in one run, and again of reading it out.
    calibrate : bool
        Whether to take the calls from the load's spectrum even where a proved bound exists.
    kappa : float, optional
        Your own estimate of the preconditioned problem's condition number, which is the α of the
        multilevel gradient, with the load's row, over its smallest nonzero singular value. It sets
        the number of calls, and a compliance is then only a lower bound. Do not give the `kappa` of
        a report whose calls come from the load's spectrum: that is no condition number.
    objective : str, optional
        As in `compile`. The default is `t`, since rotations would otherwise dominate the cost.
    uncompute, max_qubits : optional
        As in `compile`.

    Returns
    -------
    Compliance or ProbeResponse
        The experiment for fᵀK⁻¹f or, with a probe, the two experiments for gᵀu. With a prescribed
        value or an ambient, and no load or probe, the result is uᵀKu. That takes a `StoredEnergy`,
        or two experiments if there are both prescribed values and ambients.

    Raises
    ------
    BlockirError
        If there is no load, nothing balances it, or the operator is not conduction or elasticity.

    Examples
    --------
    >>> from blockir import BodyLoad, Poisson
    >>> square = Poisson(dim=2, boundary="dirichlet", spacing=1 / 16)
    >>> round(solve(square, elements=16, loads=BodyLoad(1)).classical, 9)
    0.034940171
    """
    settings = Settings(
        m=m,
        N=N,
        elements=elements,
        eps=eps,
        kappa=kappa,
        calibrate=calibrate,
        objective=objective,
        uncompute=uncompute,
        max_qubits=max_qubits,
    )
    return solved(resolve(problem), settings, loads, probe)
