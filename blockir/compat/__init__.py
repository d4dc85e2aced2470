"""The interface of PyBlockEncode, as its README and its paper document it, on `reference`.

K. Suresh, "Quantum Block Encodings for Periodic Two-Phase Finite Element Operators: 2D Poisson and
2D Elasticity". There E1 is the inclusion's modulus and E2 the matrix's.
"""

from blockir.compat.cells import (
    ELASTICITY2D,
    ELASTICITY2D_2PHASE,
    POISSON1D,
    POISSON2D,
    POISSON2D_2PHASE,
)
from blockir.compat.circuits import PeriodicBlockEncoding, blockencode, increment_circuit
from blockir.compat.info import Info

EncodingInfo = Info

__all__ = [
    "ELASTICITY2D",
    "ELASTICITY2D_2PHASE",
    "POISSON1D",
    "POISSON2D",
    "POISSON2D_2PHASE",
    "EncodingInfo",
    "Info",
    "PeriodicBlockEncoding",
    "blockencode",
    "increment_circuit",
]
