"""One run of an experiment: a circuit that starts from `|0...0>` and is read on one qubit."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, cast

import numpy as np

from blockir.backends import clifford_t
from blockir.backends.costs.resources import ROSS_SELINGER, find_rotation_model
from blockir.backends.files.output import PathLike
from blockir.backends.qasm import qasm_header
from blockir.backends.to_program import to_program
from blockir.base import limits, progress, tolerances, values
from blockir.base.errors import BlockirError
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.options import Options
from blockir.experiments.common import checks, header, summary
from blockir.experiments.common.request import ExperimentRequest
from blockir.experiments.common.settings import SIMULATION_ADVICE, simulated_amplitudes
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.run import Run
from blockir.experiments.estimation.run_check import check_run
from blockir.experiments.estimation.window import REACH
from blockir.experiments.kinds import Kind, kind_named
from blockir.ir import serialize
from blockir.ir.circuits.program import Program
from blockir.results.base import CompiledResult
from blockir.verify.claim import SIMULATION, Verification, noted, requiring_all, unless
from blockir.verify.encodings import start_clock
from blockir.verify.simulation.simulator import Simulator
from blockir.verify.time_limit import TimeLimit


class Solver(Protocol):
    """The classical counterpart of an experiment."""

    @property
    def value(self) -> float | None: ...


N = TypeVar("N", bound=Run)
R = TypeVar("R", bound=ExperimentRequest[Any])


@dataclass(frozen=True, eq=False, repr=False)
class OneRun(CompiledResult, Generic[N, R]):
    """A circuit that starts from `|0...0>`, and whose result is the probability of one qubit.

    By default the result is the value of the expression, which is `scale` times that probability.
    This is the part of an `Experiment` that concerns one run: its circuit, its files and `verify`.
    """

    _node_type: ClassVar[type[Any]] = Run
    _request_type: ClassVar[type[ExperimentRequest[Any]]] = ExperimentRequest
    _relation: ClassVar[str] = "scale times the probability of 1 is the result"
    """How the result follows from the read-out, in the words of a QASM header."""
    _quantity: ClassVar[str] = "result"
    """What a printed report calls the result."""
    _printed_formulas: ClassVar[tuple[str, str]] = ("{one}", "sin^2(theta)")
    """The result over `scale`, from the probabilities of one run, and from its angle."""
    _source: ClassVar[str] = "one run"
    """What gives the result, in the header of a whole estimate."""
    _binding_keys: ClassVar[tuple[str, ...]] = ()
    """The lines of `_own_header` that a reader needs, and that `verify` therefore checks."""

    _reach: ClassVar[float] = REACH
    """That of the window of the whole estimate."""

    _expression: N
    _request: R
    _solver: Solver | float | None
    """The classical solver, or its result as an IR file stored it."""

    @abstractmethod
    def _angle_error(self) -> float:
        """Return the error in θ, of the probability sin²θ, that changes the result by eps."""

    @property
    def _full_scale(self) -> float:
        """The value of the expression for which the probability would be 1."""
        return self.scale

    def _result(self, probability: float) -> float:
        """Return the quantity that this probability of reading 1 stands for."""
        return self.scale * probability

    def _written_result(self) -> str:
        """Return `_result` for the probability sin²θ, as the header of a whole estimate does."""
        return f"{self._written_offset()}{self.scale!r} x {self._printed_formulas[1]}"

    def _written_offset(self) -> str:
        """Return what precedes `scale` in the formula of the result."""
        return ""

    @property
    def _is_proved(self) -> bool:
        """Whether the result of one run is known to be within eps."""
        return True

    @property
    def _repetitions(self) -> int:
        """How often the whole estimate must be measured for one answer."""
        return 1

    @property
    def _confidence(self) -> float:
        return readout.CONFIDENCE

    def _cheaper_run(self) -> "OneRun[Any, Any] | None":
        """Return a run with the same result, which the whole estimate repeats less often."""
        return None

    def _own_document(self) -> dict[str, Any]:
        """Return the keys of an IR file that only this kind of experiment has."""
        return {}

    @classmethod
    def _own_fields(cls, saved: dict[str, Any]) -> dict[str, Any]:
        """Remove the keys of `_own_document` from `saved`, and return the fields that they give."""
        return {}

    def _own_report(self) -> dict[str, Any]:
        """Return the keys of a report that only this kind of experiment has."""
        return {}

    def _own_rows(self, report: Mapping[str, Any]) -> summary.OwnRows:
        """Return the printed rows that only this kind of experiment has."""
        return summary.OwnRows()

    def _own_header(self) -> dict[str, object]:
        """Return the lines of a QASM header that only this kind of experiment has."""
        return {}

    def _with_own_check(self, result: Verification, clock: TimeLimit) -> Verification:
        """Compare the expression with the problem, once the circuit has met the expression."""
        return result

    @classmethod
    def _kind(cls) -> Kind:
        kind = next(filter(None, (kind_named(base.__name__) for base in cls.__mro__)), None)
        assert kind, f"{cls.__name__} has no entry in KINDS"
        return kind

    @property
    def eps(self) -> float:
        """The relative accuracy of the result."""
        return self._request.eps

    @property
    def scale(self) -> float:
        """The factor that turns the read-out into the result."""
        return self._request.scale

    @cached_property
    def classical(self) -> float | None:
        """The same result by the classical solver, or None for a grid that is too large."""
        return self._solver if isinstance(self._solver, float | None) else self._solver.value

    @property
    def readout_qubit(self) -> int:
        """The index of the qubit to measure."""
        return self._outline.roles["block"][-1]

    @cached_property
    def _one_run(self) -> Self:
        return self.grover(0) if self._expression.iterates else self

    @property
    def _compiled_to_scale(self) -> CompiledNode:
        if not math.isclose(self._compiled.alpha, self._full_scale, rel_tol=tolerances.BLOCK):
            raise BlockirError(
                "the saved expression does not compile to the saved scale; build it again"
            )
        return self._compiled

    @cached_property
    def _estimated(self) -> "OneRun[Any, Any]":
        """The run that the whole estimate repeats. Ask only one exact run for it."""
        return self._cheaper_run() or self

    def grover(self, iterates: int) -> Self:
        """Append Grover iterates, as amplitude estimation does.

        Parameters
        ----------
        iterates : int
            The number k of iterates. They turn a probability sin²θ into sin²((2k + 1) θ).

        Returns
        -------
        Homogenization or Compliance
            One run, followed by so many iterates. In a Clifford+T circuit each rotation keeps its
            gates, so the precision grows with their number.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0])
        >>> run.grover(2).resources.toffoli > 5 * run.resources.toffoli
        True
        """
        node = replace(self._expression, iterates=values.named("iterates", values.whole, iterates))
        exact = replace(self, _expression=node, _saved=None, _approximation=None)
        exact._compiled_to_scale  # noqa: B018
        if self._approximation:
            return exact._with_approximation(self._approximation.extended_to(exact.circuit))
        return exact

    def probability(self) -> float:
        """Simulate the emitted gates. Use it on small grids.

        Returns
        -------
        float
            The probability that the read-out qubit is 1.

        Raises
        ------
        BlockirError
            If the circuit is too large to simulate.

        Examples
        --------
        >>> import blockir
        >>> round(blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0]).probability(), 2)
        0.43
        """
        operand = next(iter(self._expression.children), self._expression)
        amplitudes = simulated_amplitudes(operand.target)
        # The simulator multiplies the gates that approximate one rotation into one matrix.
        limits.SIMULATION.check(amplitudes * self._exact_circuit.body.size, SIMULATION_ADVICE)
        simulator = Simulator(to_program(self.circuit), self._simulator_tolerance, task="simulate")
        state = simulator.run([(0, 0, 1.0)], (0.0, 1.0))
        progress.report("simulate", 1.0)
        return float(np.sum(np.abs(state.amplitudes[state.bit(self.readout_qubit) == 1]) ** 2))

    @cached_property
    def _simulated_angle(self) -> float:
        return math.asin(math.sqrt(min(self.probability(), 1)))

    def simulate(self) -> float:
        """Find the result by simulating one run of the circuit. Use it on small grids.

        Returns
        -------
        float
            The result that the probability of the read-out qubit gives.

        Examples
        --------
        >>> import blockir
        >>> round(blockir.homogenize("poisson2d-2phase", m=3, load=[1, 0]).simulate(), 2)
        1.29
        """
        return self._result(self._one_run.probability())

    def verify(
        self,
        *,
        time_limit: float | None = None,
        require_all: bool = False,
        qasm: PathLike | None = None,
    ) -> Verification:
        """Check the circuit against its expression, and the report's numbers against both.

        The circuit is run whole on a small grid, and is otherwise checked part by part. The
        expression is then compared with the element matrices and the loads, on a sample of the
        elements and on every level. A Clifford+T circuit or file is checked to its precision.

        Parameters
        ----------
        time_limit : float, optional
            In seconds. The default is 60.
        require_all : bool
            Whether a result that was only sampled fails.
        qasm : str or path, optional
            A QASM file to check in place of the circuit. If its gates are those of the circuit, it
            is checked at any size. Otherwise it is simulated.

        Returns
        -------
        Verification
            The result, which is true if the circuit passed.

        Raises
        ------
        BlockirError
            If the time limit is not a positive number.

        Examples
        --------
        >>> import blockir
        >>> blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0]).verify(require_all=True).ok
        True
        """
        exact, clock = self._exact_circuit, start_clock(time_limit)
        check = partial(
            checks.verify_experiment, exact, self._compiled, self._full_scale, self._options
        )
        if qasm is not None:
            result = self._verify_qasm(qasm, check, time_limit)
            clock = start_clock(time_limit)  # The time limit does not cover reading the file.
        elif self._approximation:
            result = checks.verify_approximation(self._approximation, check, time_limit)
        else:
            result = check(time_limit)
        is_small = result.engine == SIMULATION
        result = unless(result, self._false_claims(is_small))
        if result and not is_small and isinstance(self._solver, float | None):
            result = noted(result, "the stated eps and classical value were checked only in part")
        if result:
            result = self._with_own_check(result, clock)
        progress.report("verify", 1.0)
        return requiring_all(result) if require_all else result

    def _verify_qasm(
        self,
        source: PathLike,
        check_circuit: Callable[[float | None], Verification],
        time_limit: float | None,
    ) -> Verification:
        def run_file(file: Program, precision: float) -> Verification:
            node, clock = self._expression, start_clock(time_limit)
            claim = self._exact_circuit.roles, node, self._full_scale
            errors = tolerances.FOREIGN_BLOCK, min(precision, node.runs * self._angle_error())
            return check_run(lambda: file, *claim, clock, *errors, is_stated=True)

        check = checks.FileCheck(self._exact_circuit, check_circuit, run_file, time_limit)
        result, opening = check.of_source(source, self._precision)
        stated = qasm_header.precision_in_header(opening, None)
        formulas = [self._formula(stated), *self._released_formulas()]
        keys = ("scale", "readout qubit", "eps", header.ITERATES, *self._binding_keys)
        return header.with_header(result, opening, list(self._header()), keys, formulas)

    def _verify_rewritten(
        self, program: Program, tolerance: float, clock: TimeLimit
    ) -> Verification:
        claim = self.circuit.roles, self._expression, self._full_scale
        return check_run(lambda: program, *claim, clock, tolerance, self._precision or 0)

    def _false_claims(self, is_small: bool) -> Iterator[str]:
        """Yield what the result states falsely. A large grid is not solved for this check."""
        is_known = is_small or isinstance(self._solver, float | None)
        classical = self.classical if is_known else None
        yield from self._request.false_claims(self._expression, classical)
        if is_small:
            yield from self._request.false_results(self._expression, classical)

    def _problem_report(self) -> dict[str, Any]:
        asked = self._grid_and_options()
        del asked["method"]
        return {
            **{key: getattr(self._request, key) for key in ("name", "operator", "eps")},
            **asked,
            **self._own_report(),
        }

    def _default_precision(self) -> float:
        one_run = readout.run_precision(self._angle_error(), find_rotation_model(ROSS_SELINGER))
        return one_run * self._expression.runs

    @property
    def _name(self) -> str | None:
        return self._request.name

    def _problem_header(self) -> dict[str, object]:
        """Return all that `verify --qasm` needs besides the problem and its size."""
        request, options = self._request, self._options
        return {
            "operator": request.operator,
            "name": request.name,
            **self._own_header(),
            "eps": request.eps,
            "objective": options.objective,
            "uncompute": options.uncompute,
            "max qubits": options.max_qubits,
        }

    def _header(self) -> Iterator[str]:
        facts = {
            **self._problem_header(),
            "readout qubit": self.readout_qubit,
            "scale": self.scale,
            header.ITERATES: self._expression.iterates or None,
            qasm_header.PRECISION: self._precision,
        }
        yield from header.experiment_header(self._kind().title, facts, "one qubit")
        yield self._formula(self._precision)

    def _formula(self, precision: float | None) -> str:
        """Return the sentence that tells how to read a circuit whose rotations have this error."""
        runs = self._expression.runs
        # The rotations add to the error in proportion, as long as they add no more than eps.
        share = (precision or 0) / runs / self._angle_error()
        accuracy = "but the rotations are too coarse to guarantee that"
        if share <= 1:
            accuracy = self._accuracy(self.eps * math.ceil(100 * (1 + share)) / 100, bool(share))
        if runs == 1:
            return f"{self._relation}, {accuracy}"
        return (
            f"the probability of 1 is sin^2({runs} a), where sin^2(a) is that of one run. "
            f"For one run, {self._relation}, {accuracy}"
        )

    def _accuracy(self, eps: float, is_approximated: bool) -> str:
        """Return the end of the header's formula. `eps` includes the error of the rotations."""
        return f"to a relative {eps:g}"

    def _released_formulas(self) -> list[str]:
        """Return the sentences that earlier releases wrote. An empty one stands for none."""
        return []

    def _document(self) -> str:
        own = asdict(self._request) | {
            "options": asdict(self._options),
            "classical": self.classical,
            **self._own_document(),
            **clifford_t.dump_approximation(self._approximation),
        }
        _, tree = serialize.dump_operator(self._expression)
        circuit = serialize.dump_circuit(self.circuit)
        return serialize.document(4, **{self._kind().tag: own}, **tree, circuit=circuit)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        tag = cls._kind().tag
        with serialize.malformed():
            node: Any = serialize.load_operator(document)
            circuit, approximation = clifford_t.load_circuits(document, document[tag])
            if not (
                isinstance(node, cls._node_type)
                and circuit.system == node.grid.qubits
                and circuit.block
            ):
                raise BlockirError(f"malformed IR: the circuit and the expression are no {tag}")
            own = dict(document[tag])
            own.pop(clifford_t.KEY, None)
            options, classical = Options(**own.pop("options")), own.pop("classical")
            fields = cls._own_fields(own)
            fields.update(_saved=circuit, _approximation=approximation)
            request = cast(R, cls._request_type.parse(own))
            kept = None if classical is None else values.real(classical)
            return cls(node, Compiler(options), request, kept, **fields)
