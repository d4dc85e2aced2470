"""`modes`."""

from collections.abc import Mapping
from typing import Any

from blockir.api.compile import Size
from blockir.api.load import Problem, resolve
from blockir.base.choices import ObjectiveName, Uncompute
from blockir.base.values import Reals
from blockir.experiments.common.settings import Settings
from blockir.experiments.modes.result import Modes, found_modes
from blockir.frontends.microstructure.field import FieldLike
from blockir.frontends.microstructure.shapes import AxisName


def modes(
    problem: Problem,
    m: Size = None,
    *,
    N: Size = None,
    elements: Size | str = None,
    density: Reals | Mapping[Any, Any] | FieldLike | None = None,
    direction: AxisName | int | None = None,
    count: int = 3,
    eps: float = 1e-3,
    kappa: float | None = None,
    objective: ObjectiveName | None = None,
    uncompute: Uncompute | None = None,
    max_qubits: int | None = None,
) -> Modes:
    """Build the experiment that finds the lowest natural frequency of a held part.

    It gives eigenvalues of K u = λ M u, for the consistent mass matrix M. It does not give the mode
    shapes, nor a mode that has no effective mass.

    Parameters
    ----------
    problem : Operator, dict, str or path
        A membrane (`Poisson`) or an elastic part, with its supports and Robin ends. Its loads,
        prescribed values and ambients are ignored.
    m, N, elements : optional
        The size, as in `compile`.
    density : float, sequence, mapping or Field, optional
        The mass per unit volume: one number, one for each phase, or a field. The default is the
        problem's `density`, or else 1. A void has no mass.
    direction : {"x", "y", "z"}, optional
        The axis along which the start displaces the whole part. The default is the last axis. It
        has no effect on a membrane.
    count : int, default 3
        The number of modes that the classical solver lists.
    eps : float
        The relative accuracy of an eigenvalue in the circuit, and again of reading out the lowest.
    kappa : float, optional
        Your own estimate of the preconditioned problem's condition number, as in `solve`.
    objective, uncompute, max_qubits : optional
        As in `solve`.

    Returns
    -------
    Modes
        The experiment. Its `phase_estimation` is the circuit to measure.

    Raises
    ------
    BlockirError
        If the part can move rigidly, a solid has no positive density, or the direction excites none
        of the listed modes.

    Examples
    --------
    >>> from blockir import Poisson
    >>> membrane = Poisson(boundary="dirichlet", spacing=1 / 64)
    >>> round(modes(membrane, elements=64).classical, 6)
    19.743173
    """
    settings = Settings(
        m=m,
        N=N,
        elements=elements,
        eps=eps,
        kappa=kappa,
        objective=objective,
        uncompute=uncompute,
        max_qubits=max_qubits,
    )
    return found_modes(resolve(problem), settings, density, direction, count)
