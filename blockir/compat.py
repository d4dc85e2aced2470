"""The interface of PyBlockEncode, as its paper documents it, on the `reference` method.

K. Suresh, "Quantum Block Encodings for Periodic Two-Phase Finite Element Operators: 2D Poisson and
2D Elasticity". There E1 is the inclusion's modulus and E2 the matrix's.
"""

from dataclasses import dataclass
from typing import Any

from blockir.api.compiling import compile
from blockir.backends.framework import framework
from blockir.frontends.microstructure.shapes import Square
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.physics import Elasticity, Poisson

__all__ = [
    "ELASTICITY2D",
    "ELASTICITY2D_2PHASE",
    "POISSON1D",
    "POISSON2D",
    "POISSON2D_2PHASE",
    "Info",
    "blockencode",
]


@dataclass(frozen=True)
class Info:
    """The figures of one circuit."""

    kind: str
    dofs: int
    L: int
    alpha: float
    qubits: int
    toffoli: int
    cx: int
    """After Qiskit's level 2, as the paper counts."""


def POISSON1D() -> Operator:
    """The second difference on a ring."""
    return Poisson(dim=1, name="poisson1d")


def POISSON2D(scheme: str = "fe") -> Operator:
    """The periodic Laplacian, by finite elements or differences."""
    cell = Poisson(dim=2, scheme=scheme)
    return cell._with(name=f"poisson2d_{cell.scheme}")


def ELASTICITY2D(nu: float = 0.3, E: float = 1.0) -> Operator:
    """Periodic plane stress."""
    return Elasticity(dim=2, nu=nu, E=E, name="elasticity2d")


def POISSON2D_2PHASE(vf: float = 0.25, E1: float = 3.0, E2: float = 1.0) -> Operator:
    """Conduction around a centred square inclusion."""
    return Poisson(
        dim=2, conductivity=[E2, E1], microstructure=Square(vf=vf), name="poisson2d_2phase"
    )


def ELASTICITY2D_2PHASE(
    nu: float = 0.3, vf: float = 0.25, E1: float = 3.0, E2: float = 1.0
) -> Operator:
    """Plane stress around a centred square inclusion."""
    square = Square(vf=vf)
    return Elasticity(dim=2, nu=nu, E=[E2, E1], microstructure=square, name="elasticity2d_2phase")


def blockencode(cell: Operator, N: int | None = None, m: int | None = None) -> tuple[Any, Info]:
    """The paper's circuit in Qiskit, on N = 2^m nodes per axis, and its figures."""
    encoding, qiskit = compile(cell, m, N=N, method="reference"), framework("qiskit")
    circuit, report = encoding.to_qiskit(), encoding.report()
    counts = (report[key] for key in ("dofs", "terms", "alpha", "qubits", "toffoli"))
    dofs, terms, alpha, qubits, toffoli = counts
    cx = qiskit.census(qiskit.optimize(circuit)).cx
    return circuit, Info(report["name"] or cell._kind, dofs, terms, alpha, qubits, toffoli, cx)
