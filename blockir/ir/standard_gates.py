"""The matrices of the gates that QASM files use without defining them.

`U` has Qiskit's phase: its first entry is real. Readers disagree on that, by a global phase.
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

from blockir.ir.program import Apply, TwoByTwo

X: TwoByTwo = (0, 1, 1, 0)
_ROOT = math.sqrt(0.5)


class Standard(NamedTuple):
    angles: int
    qubits: int
    body: Callable[..., list[Apply]]
    """From the angles, the instructions on qubits 0, 1, ..."""


def phase_gate(angle: float) -> TwoByTwo:
    return (1, 0, 0, cmath.exp(1j * angle))


def _u(theta: float, phi: float, lam: float, gamma: float = 0.0) -> TwoByTwo:
    c, s = (f(theta / 2) * cmath.exp(1j * gamma) for f in (math.cos, math.sin))
    return (c, -cmath.exp(1j * lam) * s, cmath.exp(1j * phi) * s, cmath.exp(1j * (phi + lam)) * c)


def _rx(angle: float) -> TwoByTwo:
    c, s = math.cos(angle / 2), -1j * math.sin(angle / 2)
    return (c, s, s, c)


def _rz(angle: float) -> TwoByTwo:
    return (cmath.exp(-0.5j * angle), 0, 0, cmath.exp(0.5j * angle))


_FIXED: dict[str, TwoByTwo] = {
    "id": (1, 0, 0, 1),
    "x": X,
    "y": (0, -1j, 1j, 0),
    "z": (1, 0, 0, -1),
    "h": (_ROOT, _ROOT, _ROOT, -_ROOT),
    "s": (1, 0, 0, 1j),
    "sdg": (1, 0, 0, -1j),
    "t": phase_gate(math.pi / 4),
    "tdg": phase_gate(-math.pi / 4),
    "sx": (0.5 + 0.5j, 0.5 - 0.5j, 0.5 - 0.5j, 0.5 + 0.5j),
    "sxdg": (0.5 - 0.5j, 0.5 + 0.5j, 0.5 + 0.5j, 0.5 - 0.5j),
}
_ONE_QUBIT: dict[str, tuple[int, Callable[..., TwoByTwo]]] = {
    **{name: (0, lambda matrix=matrix: matrix) for name, matrix in _FIXED.items()},
    "rx": (1, _rx),
    "ry": (1, lambda angle: _u(angle, 0, 0)),
    "rz": (1, _rz),
    **dict.fromkeys(["p", "phase", "u1"], (1, phase_gate)),
    "u2": (2, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    **dict.fromkeys(["U", "u", "u3"], (3, _u)),
}


def _controlled(controls: int, angles: int, matrix: Callable[..., TwoByTwo]) -> Standard:
    def body(*values: float) -> list[Apply]:
        return [Apply(matrix(*values), controls, tuple(range(controls)))]

    return Standard(angles, controls + 1, body)


def _swap(*controls: int) -> list[Apply]:
    a, b = len(controls), len(controls) + 1
    return [Apply(X, a, (b,)), Apply(X, b, (*controls, a)), Apply(X, a, (b,))]


def _rccx() -> list[Apply]:
    return [Apply(_FIXED["z"], 2, (0,)), Apply((0, 1j, 1j, 0), 2, (0, 1))]


STANDARD = {
    **{name: _controlled(0, *gate) for name, gate in _ONE_QUBIT.items()},
    **{f"c{name}": _controlled(1, *gate) for name, gate in _ONE_QUBIT.items()},
    **{f"cc{name}": _controlled(2, *_ONE_QUBIT[name]) for name in "xz"},
    **{f"c{count}x": _controlled(count, *_ONE_QUBIT["x"]) for count in (3, 4)},
    "cu": _controlled(1, 4, _u),
    "swap": Standard(0, 2, _swap),
    "cswap": Standard(0, 3, lambda: _swap(0)),
    "rccx": Standard(0, 3, _rccx),
    "c3sqrtx": _controlled(3, *_ONE_QUBIT["sx"]),
    "rzz": Standard(1, 2, lambda a: [Apply(X, 1, (0,)), Apply(_rz(a), 1), Apply(X, 1, (0,))]),
    "rxx": Standard(1, 2, lambda a: [Apply(X, 1, (0,)), Apply(_rx(a), 0), Apply(X, 1, (0,))]),
}
_BRAKET = {"cnot": "cx", "ccnot": "ccx", "si": "sdg", "ti": "tdg", "i": "id", "v": "sx"}
_BRAKET |= {"vi": "sxdg", "phaseshift": "p", "cphaseshift": "cp"}
STANDARD |= {alias: STANDARD[name] for alias, name in (_BRAKET | {"CX": "cx"}).items()}


def instruction(name: str, qubits: tuple[int, ...], *angles: float) -> list[Apply]:
    return place(STANDARD[name].body(*angles), qubits)


def place(body: list[Apply], qubits: tuple[int, ...]) -> list[Apply]:
    return [Apply(m, qubits[t], tuple(qubits[c] for c in controls)) for m, t, controls in body]
