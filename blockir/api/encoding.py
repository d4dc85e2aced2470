"""The result of `compile`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from blockir.algorithms import spectrum
from blockir.algorithms.estimate import Estimate, assumptions
from blockir.algorithms.polynomials import accuracy
from blockir.algorithms.steps import Adjoint, Inverse, Qsvt, Stage, Step, Walk
from blockir.api import summary
from blockir.api.checking import Checker
from blockir.api.saved import Origin, dump_encoding, load_encoding
from blockir.api.subject import Subject
from blockir.backends import formats, qasm
from blockir.backends.framework import framework
from blockir.backends.output import PathLike, encode_lines, write_file
from blockir.backends.resources import Resources, count_by_stage, resources
from blockir.ir import limits, values
from blockir.ir.arrays import Array
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError, choose
from blockir.ir.lcu import LCU
from blockir.passes.transforms import Source, with_controls
from blockir.verify.check import Verification


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """A circuit whose block, times `alpha`, is an operator. `compile` and `load` make these.

    The block is the action on the system qubits, with all others in |0> before and after.
    """

    _subject: Subject
    _origin: Origin
    _steps: tuple[Step, ...] = ()
    _controls: int = 0
    _saved: Circuit | None = None

    @cached_property
    def _stage(self) -> Stage:
        first = self._subject.stage(self._origin.alpha, self._origin.hermitian)
        return reduce(lambda stage, step: step(stage), self._steps, first)

    def _finished(self, source: Source) -> Circuit:
        circuit = source(self._controls > 0)
        circuit = with_controls(circuit, self._controls) if self._controls > 1 else circuit
        return self._subject.options.finish(circuit)

    @cached_property
    def circuit(self) -> Circuit:
        """The circuit IR."""
        return self._saved or self._finished(self._stage.circuit)

    @cached_property
    def resources(self) -> Resources:
        return resources(self.circuit)

    @property
    def alpha(self) -> float:
        return self._stage.alpha

    @property
    def lcu(self) -> LCU:
        """The merged LCU of the operator, before any transform."""
        return self._subject.lcu

    @property
    def method(self) -> str:
        """The method that built the circuit: never `auto`."""
        return self._origin.method

    @property
    def hermitian(self) -> bool:
        """Whether the circuit is its own inverse, given clean work qubits."""
        return self._stage.hermitian

    @property
    def qubits(self) -> int:
        return self.circuit.qubits

    @property
    def system_qubits(self) -> int:
        """Their number: they are the lowest qubits."""
        return self.circuit.system

    @property
    def block_qubits(self) -> list[int]:
        return list(self.circuit.roles["block"])

    @property
    def work_qubits(self) -> list[int]:
        return list(self.circuit.roles["work"])

    @property
    def control_qubits(self) -> list[int]:
        return list(self.circuit.roles["control"])

    def _facts(self) -> dict[str, Any]:
        subject = self._subject
        return {
            "name": subject.name,
            "operator": subject.description,
            "m": [axis.width for axis in self.lcu.grid.axes],
            "dofs": self.lcu.grid.dofs,
            "terms": len(self.lcu),
            **asdict(subject.options),
            "method": self.method,
            "transforms": [*map(str, self._steps), *["controlled"] * self._controls],
            "alpha": self.alpha,
            "hermitian": self.hermitian,
        }

    def report(self, precision: float = 1e-10) -> dict[str, Any]:
        """What `blockir compile --json` prints. `precision` is that of `Resources.t_total`."""
        roles = ("system_qubits", "block_qubits", "work_qubits", "control_qubits")
        return {
            **self._facts(),
            **self.resources.as_dict(),
            **{role: getattr(self, role) for role in roles},
            "t_total": self.resources.t_total(precision),
            "precision": precision,
            **self._subject.phases,
        }

    def _cost_by_stage(self) -> dict[str, dict[str, int]]:
        stages = count_by_stage(self.circuit).items()
        keys = ("cx", "toffoli", "t", "rotations")
        return {s: {k: c[k] for k in keys} for s, c in stages if s != "other" or c["cx"]}

    def __repr__(self) -> str:
        return summary.as_text(summary.encoding_rows(self.report()))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.encoding_rows(self.report()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self.to_json(),)

    def to_qiskit(self, *, readable: bool = False) -> Any:  # noqa: ANN401
        """A `QuantumCircuit`. With `readable`, PREP, SELECT and the shifts are named gates."""
        return framework("qiskit").convert(self.circuit, readable)

    def to_cirq(self, *, readable: bool = False) -> Any:  # noqa: ANN401
        """A `cirq.Circuit` on `cirq.LineQubit.range(self.qubits)`."""
        return framework("cirq").convert(self.circuit, readable)

    def to_tket(self, *, readable: bool = False) -> Any:  # noqa: ANN401
        """A `pytket.Circuit`."""
        return framework("tket").convert(self.circuit, readable)

    def to_qasm(
        self, format: str = "qasm3", *, phase: str = "gates", readable: bool = False
    ) -> str:
        """OpenQASM text: `qasm3`, `qasm2` or `braket`. A global `phase` is `gates` or `gphase`."""
        lines = self._qasm(choose("format", format, qasm.DIALECTS), phase, readable)
        return "\n".join([*lines, ""])

    def _header(self) -> Iterator[str]:
        yield from formats.header(self._facts(), self.lcu.grid, self.circuit)

    def _qasm(self, dialect: str, phase: str, readable: bool) -> Iterator[str]:
        phase = choose("phase", phase, formats.PHASES)
        return qasm.write(self.circuit, dialect, self._header(), phase, readable)

    def to_json(self) -> str:
        """The IR file, which `load` opens."""
        return dump_encoding(self._subject, self._origin, self._steps, self.circuit)

    def _bytes(self, format: str, phase: str, readable: bool) -> Iterable[bytes]:
        if format in qasm.DIALECTS:
            return encode_lines(self._qasm(format, phase, readable))
        if format == "ir":
            return [self.to_json().encode()]
        if readable and format == "cirq":
            raise BlockirError(
                "readable: Cirq's JSON cannot hold named gates; use to_cirq, or QASM"
            )
        backend = framework(formats.FRAMEWORK_OF[format])
        return [backend.serialize(backend.convert(self.circuit, readable))]

    def save(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        phase: str = "gates",
        readable: bool = False,
    ) -> None:
        """Write a file, whole or not at all. By default its extension gives the format."""
        write_file(path, self._bytes(formats.file_format(path, format), phase, readable))

    @property
    def _checker(self) -> Checker:
        first = self._subject.stage(self._origin.alpha, self._origin.hermitian)
        return Checker(self._subject, first, self._steps, self._controls)

    def verify(
        self,
        columns: int | Sequence[int] | None = None,
        *,
        qasm: PathLike | None = None,
        alpha: float | None = None,
        tolerance: float | None = None,
        allow_phase: bool = False,
    ) -> Verification:
        """Simulate the circuit, and compare its block with a direct assembly of the operator.

        `columns` is how many to check, or which. With `qasm`, a path or the text itself, that
        circuit is checked in place of this one, against `alpha`.
        """
        if qasm is not None:
            return self._checker.of_qasm(
                qasm, self._header(), alpha, columns, tolerance, allow_phase
            )
        return self._checker.of_circuit(self.circuit, alpha, columns, tolerance, allow_phase)

    def apply(self, vector: Array | Sequence[complex]) -> Array:
        """α times the block times a vector, by simulating the circuit. For small grids."""
        return self._checker.apply(self.circuit, np.asarray(vector))

    def _live(self) -> "Encoding":
        """A file holds one circuit. To build others on it, its LCU is compiled again."""
        if self._saved is None:
            return self
        return replace(self, _origin=Origin.of(self._subject.recipe), _saved=None)

    def _then(self, step: Step) -> "Encoding":
        limits.TRANSFORMS.check(len(self._steps) + 1)
        result = replace(self._live(), _steps=(*self._steps, step))
        result.circuit  # noqa: B018  Refuse now what cannot be built.
        return result

    def adjoint(self) -> "Encoding":
        """The inverse circuit, which encodes the operator's adjoint."""
        if self._steps[-1:] == (Adjoint(),):
            return replace(self._live(), _steps=self._steps[:-1])
        return self._then(Adjoint())

    def controlled(self) -> "Encoding":
        """The same circuit where a new highest qubit is 1, and the identity where it is 0.

        A control stays outermost: `controlled().walk()` is `walk().controlled()`.
        """
        return replace(self._live(), _controls=self._controls + 1)

    def walk(self, steps: int = 1) -> "Encoding":
        """The qubitization operator of a Hermitian K. Its k-th power has the block T_k(K/α)."""
        even = any(isinstance(step, Qsvt) and len(step.series) % 2 for step in self._steps)
        if not (even or self._subject.is_hermitian):
            raise BlockirError(
                "walk: the operator is not Hermitian, so no walk encodes its Chebyshev "
                "polynomials; use qsvt, which transforms its singular values"
            )
        return self._then(Walk(values.whole(steps)))

    def qsvt(self, polynomial: Any) -> "Encoding":  # noqa: ANN401
        """Encodes p(K/α), for Chebyshev coefficients or a NumPy polynomial of one parity.

        With K = W Σ V†, that is W p(Σ/α) V† for an odd p, and V p(Σ/α) V† for an even one.
        """
        return self._then(Qsvt(polynomial))

    def _inverse(self, eps: float, kappa: float | None) -> tuple[Inverse, str]:
        if any(step not in (Adjoint(), Walk(1)) for step in self._steps):
            raise BlockirError("inverse: takes an operator's encoding, not a polynomial of one")
        eps = accuracy(eps)
        floor = spectrum.singular_floor(self._subject.model, self.lcu, kappa)
        return Inverse(eps, floor.value), floor.source

    def inverse(self, eps: float, kappa: float | None = None) -> "Encoding":
        """Encodes the pseudo-inverse K⁺ to within eps ‖K⁺‖.

        `kappa`, ‖K‖ over the smallest nonzero singular value, is needed where no bound is known.
        """
        return self._then(self._inverse(eps, kappa)[0])

    def estimate(self, eps: float, kappa: float | None = None) -> Estimate:
        """The cost of `inverse(eps, kappa)` at any size, without building it."""
        (step, source), stage = self._inverse(eps, kappa), self._live()._stage
        p = step.reciprocal(stage)
        return Estimate(
            **resources(self._finished(step.outline(stage))).as_dict(),
            method=self._live().method,
            eps=step.eps,
            kappa=1 / p.gap,
            degree=p.degree,
            alpha=p.scale / stage.alpha,
            smallest_singular_value=step.floor,
            assumptions=assumptions(source),
        )


def from_document(data: dict[str, Any]) -> Encoding:
    subject, origin, steps, circuit = load_encoding(data)
    return Encoding(subject, origin, steps, circuit.controls, circuit)


def _from_json(text: str) -> Encoding:
    return from_document(json.loads(text))
