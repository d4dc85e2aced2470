"""The base classes of all results. A subclass inherits reports, files, export and printing."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from blockir.backends import clifford_t
from blockir.backends.costs.resources import (
    PRECISION,
    ROSS_SELINGER,
    Resources,
    cost_keys,
    priced,
    resources,
)
from blockir.backends.files import formats
from blockir.backends.files.output import PathLike, write_file
from blockir.backends.frameworks.framework import framework
from blockir.backends.lowering import Lowering
from blockir.backends.qasm import qasm_writer
from blockir.base import limits, tolerances, values
from blockir.base.choices import (
    DialectName,
    PhaseStyle,
    RotationModelName,
)
from blockir.base.errors import BlockirError, choose
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.options import Options
from blockir.compiler.stages import Stage
from blockir.ir.circuits.circuit import Circuit
from blockir.ir.circuits.program import Program
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.polynomials import Transform
from blockir.ir.serialize import operands_first
from blockir.results.display import summary

if TYPE_CHECKING:
    from blockir.backends.costs.hardware import Hardware
    from blockir.backends.costs.physical import PhysicalResources
    from blockir.verify.claim import Verification
    from blockir.verify.time_limit import TimeLimit


class EmittedGate(NamedTuple):
    """One gate as the backends receive it."""

    name: str
    qubits: tuple[int, ...]
    """The controls come first."""
    angle: float
    """In radians. It is 0 for a gate that is not a rotation."""


class Result(ABC):
    """Anything that prints a summary, in a terminal and in a notebook."""

    @abstractmethod
    def _summary(self, report: Mapping[str, Any] | None = None) -> summary.LabelledRows:
        """Return a report of this result as rows. By default it is the plain report."""

    def __repr__(self) -> str:
        return summary.as_text(self._summary(), type(self).__name__)

    def _repr_html_(self) -> str:
        return summary.as_html(self._summary(), type(self).__name__)


@dataclass(frozen=True, eq=False, repr=False)
class CompiledResult(Result):
    """A result that has one circuit."""

    _expression: Expression
    _compiler: Compiler
    _saved: Circuit | None = field(default=None, kw_only=True)
    """The circuit that an IR file holds, if the result was read from one."""
    _approximation: clifford_t.Approximation | None = field(default=None, kw_only=True)
    """The Clifford+T circuit, if the result has one in place of the exact circuit."""

    @classmethod
    @abstractmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        """Rebuild the result from the parsed text of `to_json`."""

    @abstractmethod
    def _document(self) -> str: ...

    @abstractmethod
    def _header(self) -> Iterator[str]:
        """Yield the comments that open a QASM file."""

    @property
    @abstractmethod
    def _name(self) -> str | None: ...

    @abstractmethod
    def _verify_rewritten(
        self, program: Program, tolerance: float, clock: "TimeLimit"
    ) -> "Verification":
        """Check what a framework has made of the circuit, to `tolerance` plus its precision."""

    @classmethod
    def _from_json(cls, text: str) -> Self:
        return cls._from_document(json.loads(text))

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the IR file, so that it opens in later releases as that file does."""
        return self._from_json, (self.to_json(),)

    def __copy__(self) -> Self:
        """A result never changes, so it is its own copy, and keeps what an IR file would lose."""
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @property
    def _options(self) -> Options:
        return self._compiler.options

    @cached_property
    def _compiled(self) -> CompiledNode:
        return self._compiler.compile(self._expression)

    @cached_property
    def _last_stages(self) -> list[Stage[Circuit]]:
        return self._compiler.last_stages(self._compiled)

    @cached_property
    def _exact_outline(self) -> Circuit:
        """The exact circuit. Past the limit on the degree it has placeholder angles."""
        if self._approximation:
            return self._approximation.exact
        return self._saved or self._last_stages[-1].ir

    @property
    def _outline(self) -> Circuit:
        """The circuit that is counted."""
        return self._approximation.circuit if self._approximation else self._exact_outline

    @cached_property
    def _outlined_calls(self) -> int:
        """The calls of the longest evolution that can only be counted, or 0 if there is none."""
        steps = (node for node in operands_first(self._expression) if isinstance(node, Transform))
        return max((step.calls for step in steps if step.is_outline), default=0)

    def _require_gates(self) -> None:
        advice = "this evolution can be counted, but its gates need a shorter time t"
        limits.DEGREE.check(self._outlined_calls, advice)

    @cached_property
    def _exact_circuit(self) -> Circuit:
        self._require_gates()
        return self._exact_outline

    @cached_property
    def circuit(self) -> Circuit:
        """The circuit IR."""
        return self._approximation.circuit if self._approximation else self._exact_circuit

    @property
    def _precision(self) -> float | None:
        """The precision of a Clifford+T circuit, or None for an exact one."""
        return self._approximation.precision if self._approximation else None

    @property
    def _simulator_tolerance(self) -> float:
        """Approximate rotations make the outcomes of measurements matter, up to their error."""
        return max(tolerances.BLOCK, self._precision or 0)

    def _default_precision(self) -> float:
        return PRECISION

    def to_clifford_t(self, precision: float | None = None) -> Self:
        """Replace every rotation by Clifford and T gates. This needs the extra `clifford-t`.

        The same input gives the same gates. Toffoli gates are decomposed too. A global phase that
        is no multiple of π/4 takes one more rotation, on an ancilla, which is added if none exists.

        Parameters
        ----------
        precision : float, optional
            The distance allowed from the exact circuit in the operator norm, global phase included.
            It is at least 1e-12 and below 1. By default, it is 1e-10 for an encoding, and follows
            from `eps` for an experiment.

        Returns
        -------
        Encoding, Homogenization, Compliance or PhaseEstimation
            A result of the same class. Its `resources` have no rotations and the true T count, and
            its `verify` checks it to that precision.

        Raises
        ------
        BlockirError
            If the precision is out of range, or the extra is missing.

        Examples
        --------
        >>> import blockir
        >>> discrete = blockir.compile("poisson2d", m=2).to_clifford_t(1e-4)
        >>> discrete.resources.rotations, discrete.verify().ok
        (0, True)
        """
        precision = self._default_precision() if precision is None else precision
        precision = values.named("precision", clifford_t.valid_precision, precision)
        return self._with_approximation(clifford_t.approximate(self._exact_circuit, precision))

    def _with_approximation(self, approximation: clifford_t.Approximation) -> Self:
        """Return a copy that has this Clifford+T circuit, and reuses what was compiled."""
        most = self._options.max_qubits
        if most is not None and approximation.circuit.qubits > max(
            most, approximation.exact.qubits
        ):
            raise BlockirError(
                "in Clifford and T gates, the global phase of this circuit takes a work qubit; "
                f"raise max_qubits to {most + 1}"
            )
        result = replace(self, _approximation=approximation)
        known = vars(self).keys() & {"_compiled", "_last_stages"}
        vars(result).update({name: vars(self)[name] for name in known})
        return result

    @property
    def expression(self) -> Expression:
        """The tree of `blockir.ir` nodes that the circuit was compiled from."""
        return self._expression

    @cached_property
    def resources(self) -> Resources:
        """The gate counts of the circuit as it is emitted."""
        return resources(self._outline)

    @property
    def qubits(self) -> int:
        """The number of qubits of all roles."""
        return self._outline.qubits

    @property
    def global_phase(self) -> float:
        """The phase, in radians, by which the circuit differs from the product of `gates()`."""
        return Lowering(self.circuit).phase

    def gates(self) -> list[EmittedGate]:
        """List the gates that every backend receives, in the order of time.

        Their names are `x`, `z`, `h`, `s`, `sdg`, `t`, `tdg`, `ry`, `rz`, `cx`, `cz` and `ccx`. A
        circuit that uncomputes by measurement also has `measure`, which writes its one classical
        bit, `if_cz`, which acts if that bit is 1, and `reset`.

        Returns
        -------
        list
            Named tuples with the fields `name`, `qubits` and `angle`.

        Raises
        ------
        BlockirError
            If the circuit has more gates than can be emitted.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile(blockir.PauliSum({"XI": 1})).gates()
        [EmittedGate(name='x', qubits=(1,), angle=0.0)]
        """
        return list(map(cache(EmittedGate._make), Lowering(self.circuit).gates()))

    def stages(self) -> list[tuple[str, Expression | Circuit]]:
        """List the IR after each stage of the compiler, as recorded when the circuit was made.

        Returns
        -------
        list of tuple
            The name of each stage, and the expression or circuit that it produced. The last IR is
            `circuit`. A result that was read from a file has only its expression and its circuit.

        Examples
        --------
        >>> import blockir
        >>> [name for name, ir in blockir.compile("poisson1d", m=3).stages()]
        ['lower', 'fuse', 'merge', 'prune', 'factor', 'synthesize', 'peephole']
        """
        stages: list[tuple[str, Expression | Circuit]]
        self._require_gates()
        if self._saved:
            kind = "expression" if self._expression.children else "LCU"
            stages = [Stage(f"saved {kind}", self._expression), Stage("circuit", self._saved)]
        else:
            stages = [*self._compiler.first_stages(self._compiled), *self._last_stages[1:]]
        if self._approximation:
            stages.append(Stage(clifford_t.CLIFFORD_T, self.circuit))
        return stages

    def _grid_and_options(self) -> dict[str, Any]:
        """Return the keys of a report that state how the circuit was asked for."""
        grid = self._expression.grid
        sizes = {"m": [axis.width for axis in grid.axes], "N": list(grid.sizes)}
        return sizes | asdict(self._options)

    def _counts(self, precision: float | None, rotation_model: RotationModelName) -> dict[str, Any]:
        """Return the keys of a report that state the cost."""
        counts = cost_keys(self.resources, precision, rotation_model)
        if self._outlined_calls:
            counts["estimated"] = True
        if not self._approximation:
            return counts | {"gate_set": "rotations"}
        clifford_t.require_unitary_model(rotation_model)
        return counts | {"precision": self._precision, "gate_set": clifford_t.CLIFFORD_T}

    def physical(self, hardware: "Hardware") -> "PhysicalResources":
        """Estimate the error-corrected machine that runs the circuit.

        The figures come from Microsoft's resource estimator, which the extra `hardware` installs.
        For an experiment, they are those of the whole estimate.

        Parameters
        ----------
        hardware : str or path
            `superconducting`, `trapped-ion`, or a TOML file with the keys `error_rate`, `gate_time`
            and `measurement_time`.

        Returns
        -------
        PhysicalResources
            The physical qubits, the running time, and the assumptions behind them.

        Raises
        ------
        BlockirError
            If the machine is unknown, the extra is missing, or no machine can run the circuit.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson2d", m=4).physical("superconducting").qubits > 1000
        True
        """
        return self._physical(hardware, None, ROSS_SELINGER)

    def _t_count(self, precision: float | None, rotation_model: RotationModelName) -> int:
        return int(cost_keys(self.resources, precision, rotation_model)["t_total"])

    def _physical(
        self, hardware: "Hardware", precision: float | None, rotation_model: RotationModelName
    ) -> "PhysicalResources":
        return priced(hardware, self.resources, self._t_count(precision, rotation_model))

    def _physical_report(
        self,
        hardware: "Hardware | None",
        precision: float | None,
        rotation_model: RotationModelName,
    ) -> dict[str, Any]:
        if hardware is None:
            return {}
        return {"physical": self._physical(hardware, precision, rotation_model).as_dict()}

    def draw(self, path: PathLike | None = None) -> Any:  # noqa: ANN401
        """Draw the circuit as a diagram of its named blocks on its named registers.

        Each register is one wire, and each block is one box with its CX count below it. A repeated
        sequence is drawn once. Blocks are opened as far as the diagram stays readable, so its size
        does not grow with the circuit. Drawing needs the `plot` extra.

        Parameters
        ----------
        path : str or path, optional
            A PNG, SVG or PDF file to which the diagram is also written.

        Returns
        -------
        matplotlib.figure.Figure
            The diagram. A notebook shows it if it is the value of a cell.

        Raises
        ------
        BlockirError
            If the file has another extension, or cannot be written.

        Examples
        --------
        >>> import blockir
        >>> figure = blockir.compile("poisson2d-2phase", m=4).draw("circuit.svg")
        >>> figure.get_suptitle()
        '13-qubit circuit, with a CX count of 90'
        """
        from blockir.results.display import circuit_plot, plots

        figure = circuit_plot.circuit_figure(self.circuit, self._expression.grid)
        if path is not None:
            plots.save(figure, values.path(path))
        return figure

    def to_json(self) -> str:
        """Return the text of the IR file, which `load` opens.

        Returns
        -------
        str
            JSON that holds the expression, the circuit and the options.

        Warns
        -----
        UserWarning
            If the result was compiled with your own passes. A file or a pickle holds what they
            produced, but not the passes.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_json()[:31]
        '{"format":"blockir","version":1'
        """
        self._require_gates()
        return self._document()

    def to_qiskit(self, *, readable: bool = False, registers: bool = False) -> Any:  # noqa: ANN401
        """Convert the circuit to Qiskit.

        Parameters
        ----------
        readable : bool
            Whether to keep PREP, SELECT and the shifts as named gates.
        registers : bool
            Whether to declare one register for each role that has qubits: `system`, `block`, `work`
            and `control`. Otherwise there is one register, `q`. The qubit order is the same.

        Returns
        -------
        qiskit.QuantumCircuit
            The same gates on the same qubits, with the global phase.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_qiskit().num_qubits
        6
        >>> native = blockir.compile("poisson1d", m=3).to_qiskit(registers=True)
        >>> [(register.name, register.size) for register in native.qregs]
        [('system', 3), ('block', 2), ('work', 1)]
        """
        from blockir.backends.frameworks import to_qiskit

        return to_qiskit.convert(self.circuit, readable, registers)

    def to_cirq(self, *, readable: bool = False) -> Any:  # noqa: ANN401
        """Convert the circuit to Cirq.

        Parameters
        ----------
        readable : bool
            Whether to keep PREP, SELECT and the shifts as named gates.

        Returns
        -------
        cirq.Circuit
            The same gates on `cirq.LineQubit.range(self.qubits)`.

        Examples
        --------
        >>> import blockir
        >>> len(blockir.compile("poisson1d", m=3).to_cirq().all_qubits())
        6
        """
        return framework("cirq").convert(self.circuit, readable)

    def to_tket(self, *, readable: bool = False) -> Any:  # noqa: ANN401
        """Convert the circuit to tket.

        Parameters
        ----------
        readable : bool
            Whether to keep PREP, SELECT and the shifts as named boxes.

        Returns
        -------
        pytket.Circuit
            The same gates on the same qubits, with the global phase.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_tket().n_qubits
        6
        """
        return framework("tket").convert(self.circuit, readable)

    def to_qasm(
        self, format: DialectName = "qasm3", *, phase: PhaseStyle = "gates", readable: bool = False
    ) -> str:
        """Return the circuit as OpenQASM text.

        Parameters
        ----------
        format : {"qasm3", "qasm2", "braket"}
            The dialect.
        phase : {"gates", "gphase"}
            How to write a global phase: as four one-qubit gates, or with `gphase`.
        readable : bool
            Whether to define PREP, SELECT, the shifts and each repeated block as a named gate.

        Returns
        -------
        str
            The text. Its opening comments state the roles of the qubits.

        Raises
        ------
        BlockirError
            If an option is unknown, or the circuit has more gates than can be emitted.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_qasm().splitlines()[0]
        'OPENQASM 3.0;'
        """
        dialect, style = (
            choose("format", format, qasm_writer.DIALECTS),
            formats.Style(phase, readable),
        )
        return "\n".join(
            [*formats.qasm_lines(dialect, formats.Export(self, self._header), style), ""]
        )

    def save(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        phase: PhaseStyle = "gates",
        readable: bool = False,
    ) -> None:
        """Write the circuit to a file. If writing fails, an existing file is left as it was.

        Parameters
        ----------
        path : str or path
            The file to write.
        format : str, optional
            `qasm3`, `qasm2`, `braket`, `qpy`, `cirq`, `tket`, `ir`, or a format added with
            `register_format`. By default the file's extension decides, or else it is `qasm3`.
        phase : {"gates", "gphase"}
            As in `to_qasm`.
        readable : bool
            As in `to_qasm`.

        Raises
        ------
        BlockirError
            If the format is unknown, or the file cannot be written.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).save("rod.json")
        >>> blockir.load("rod.json").alpha
        4.0
        """
        write_file(path, as_bytes(self, format, formats.Style(phase, readable), path))


C = TypeVar("C", bound=CompiledResult)


def summary_of(result: Result, report: Mapping[str, Any] | None = None) -> summary.LabelledRows:
    return result._summary(report)


class Provenance(NamedTuple):
    """How a result was made."""

    name: str | None
    options: Options
    precision: float | None
    """That of a Clifford+T circuit."""


def provenance(result: CompiledResult) -> Provenance:
    return Provenance(result._name, result._options, result._precision)


def compiled_node(result: CompiledResult) -> CompiledNode:
    return result._compiled


def verify_rewritten(
    result: CompiledResult, program: Program, clock: "TimeLimit"
) -> "Verification":
    return result._verify_rewritten(program, tolerances.OPTIMIZED_BLOCK, clock)


def from_document(kind: type[C], document: dict[str, Any]) -> C:
    return kind._from_document(document)


def as_bytes(
    result: CompiledResult, format: str | None, style: formats.Style, path: PathLike | None = None
) -> Iterable[bytes]:
    """Return the content of a file, in the format that is named or that the path implies."""
    return formats.find_format(format, path).write(formats.Export(result, result._header), style)


def built(result: C) -> C:
    """Build a result's circuit, so that an error is raised now and not when the circuit is used."""
    result._outline  # noqa: B018
    return result
