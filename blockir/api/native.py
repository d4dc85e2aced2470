"""An encoding as the native object of a tool that has its own algorithms on block encodings."""

import importlib
from abc import abstractmethod
from typing import Any

from blockir.api.exporting import Exportable
from blockir.backends.handover import Handover


class Native(Exportable):
    """The members of `Encoding` that hand it to PennyLane, Qualtran and Qrisp."""

    @property
    @abstractmethod
    def alpha(self) -> float: ...

    @property
    @abstractmethod
    def hermitian(self) -> bool: ...

    def _handed_to(self, tool: str) -> Any:  # noqa: ANN401
        """The tool is imported with its backend, which takes seconds."""
        backend = importlib.import_module(f"blockir.backends.to_{tool}")
        return backend.convert(Handover(self.circuit, self.alpha, self.hermitian))

    def to_pennylane(self) -> Any:  # noqa: ANN401
        """One PennyLane operator on wires 0 to n - 1, where qubit i is wire n - 1 - i.

        Its block is the top left corner, so `qml.QSVT` takes it between the projectors
        `qml.PCPhase(angle, dim=2**self.system_qubits, wires=range(self.qubits))`.
        """
        return self._handed_to("pennylane")

    def to_qualtran(self) -> Any:  # noqa: ANN401
        """A Qualtran `BlockEncoding`: its `ancilla` register holds the block qubits."""
        return self._handed_to("qualtran")

    def to_qrisp(self) -> Any:  # noqa: ANN401
        """A Qrisp `BlockEncoding` of one operand, a variable of `system_qubits` qubits."""
        return self._handed_to("qrisp")
