"""The figures that `blockencode` returns beside its circuit."""

from dataclasses import asdict, dataclass, field
from typing import Any

from blockir.frontends.operators.operator import Operator


@dataclass(frozen=True)
class Info:
    """The figures of one circuit. `print` gives a summary."""

    kind: str
    dofs: int
    L: int
    alpha: float
    qubits: int
    toffoli: int
    cx: int | None
    """After Qiskit's level 2, as the paper counts. None with `costs=False`."""
    depth: int | None = None
    """Likewise."""
    operator: Operator | None = None
    m: int | None = None
    N: int | None = None
    alpha_closed: float | None = None
    """By the paper's closed form. None for an operator that is not one of its cells."""
    system: int | None = None
    prep: int | None = None
    carry: int | None = None
    """The work qubits, less the one that switches a shift on."""
    verification: dict[str, float] | None = field(default=None, hash=False)
    """With `materialize=True`, what `PeriodicBlockEncoding.verify` gives."""

    def as_dict(self) -> dict[str, Any]:
        """The figures by name."""
        return asdict(self) | {"operator": self.operator}

    def __str__(self) -> str:
        closed = (
            "" if self.alpha_closed is None else f"; the closed form is {self.alpha_closed:.6f}"
        )
        parts = f"{self.system} system, {self.prep} prep, 1 select, {self.carry} carry"
        rows = {
            "operator": f"{self.kind}, N = {self.N}, m = {self.m}, {self.dofs:,} dofs",
            "L": self.L,
            "alpha": f"{self.alpha:.6f}{closed}",
            "qubits": f"{self.qubits}: {parts}",
            "Toffoli": self.toffoli,
            "CX": self.cx,
            "depth": self.depth,
        }
        for check, result in (self.verification or {}).items():
            rows[check] = result if isinstance(result, bool) else f"{result:.1e}"
        rows = {label: value for label, value in rows.items() if value is not None}
        width = max(map(len, rows))
        return "\n".join(f"{label:<{width}} = {value}" for label, value in rows.items())
