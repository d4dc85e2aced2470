"""The whole estimate of an experiment, as a compiled result."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

from blockir.backends import clifford_t
from blockir.backends.costs.hardware import Hardware
from blockir.backends.costs.resources import ROSS_SELINGER, count, find_rotation_model
from blockir.backends.files.output import PathLike
from blockir.backends.qasm import qasm_header
from blockir.base import progress, tolerances
from blockir.base.choices import RotationModelName
from blockir.base.errors import BlockirError, brief
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.pipeline import finish
from blockir.experiments.common import checks, header, summary
from blockir.experiments.common.interval import natural
from blockir.experiments.common.one_run import OneRun
from blockir.experiments.estimation import readout
from blockir.experiments.estimation.phase import Estimation, outcome_qubits
from blockir.experiments.estimation.phase_check import check_estimation, check_outcomes
from blockir.experiments.estimation.window import COVERAGES, Window
from blockir.experiments.kinds import KINDS, WHOLE_ESTIMATE
from blockir.ir import serialize
from blockir.ir.circuits.program import Program
from blockir.ir.expressions.nodes import Expression
from blockir.results.base import CompiledResult, from_document
from blockir.results.display.summary import LabelledRows
from blockir.verify.claim import Verification, requiring_all, unless
from blockir.verify.encodings import start_clock
from blockir.verify.time_limit import TimeLimit

_BINDING_KEYS = (
    header.EXPERIMENT_KEY,
    "eps",
    "runs",
    "outcome qubits",
    "outcome",
    "value",
    "accuracy",
)
_ROUNDING = 1e-5
"""The error of a window's computed coverage."""


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(CompiledResult):
    """The circuit of a whole estimate: all the runs that give one answer.

    The `phase_estimation` of an experiment returns it. The circuit starts from `|0...0>` and ends
    without a measurement. Measure `outcome_qubits` once, and pass the integer to `value`. With 95%
    confidence, that is within a relative `eps` of the result of one run. If the number of calls is
    not proved to be enough, then neither is the number of runs.

    Examples
    --------
    >>> import blockir
    >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0], eps=0.05)
    >>> whole = run.phase_estimation()
    >>> whole.resources.toffoli == run.report()["total"]["toffoli"]
    True
    """

    _expression: Estimation
    _experiment: OneRun[Any, Any]
    """One run of the experiment, with exact rotations."""

    @classmethod
    def _of(cls, experiment: OneRun[Any, Any], window: Window | None = None) -> Self:
        run = experiment._estimated
        window = window or readout.window_for(run._angle_error(), run._reach)
        node = Estimation(run._expression, window.steps, window.step_qubits)
        # `max_qubits` limits one run, and the register comes on top of that.
        return cls(node, Compiler(replace(run._options, max_qubits=None)), experiment)

    @property
    def _run(self) -> OneRun[Any, Any]:
        return self._experiment._estimated

    @cached_property
    def _compiled(self) -> CompiledNode:
        self._run._compiled_to_scale  # noqa: B018
        for stage in self._expression.operand.stages:
            self._compiler.remember(stage, self._compiled_stage(stage))
        return self._compiler.compile(self._expression)

    def _compiled_stage(self, stage: Expression) -> CompiledNode:
        run = self._run
        return run._compiled if stage is run._expression else run._compiler.operand(stage)

    @property
    def _window(self) -> Window:
        return replace(self._expression.window, reach=self._run._reach)

    @property
    def runs(self) -> int:
        """The number of runs in the circuit, forwards or backwards."""
        return self._expression.runs

    @property
    def repetitions(self) -> int:
        """How often to measure. It is 1, except for `modes`, where the least value is kept."""
        return self._run._repetitions

    @property
    def outcome_qubits(self) -> list[int]:
        """The qubits to measure, from the lowest bit of the outcome to the highest."""
        return outcome_qubits(self._outline, self._expression.window)

    def value(self, outcome: int) -> float:
        """Turn a measured outcome into the answer.

        Parameters
        ----------
        outcome : int
            The integer whose bit j was measured on `outcome_qubits[j]`.

        Returns
        -------
        float
            The energy, the compliance or an eigenvalue. A compliance is infinite for the unlikely
            outcome 0, and an eigenvalue for the outcome in the middle.

        Raises
        ------
        BlockirError
            If the outcome is not an integer that the register can hold.

        Examples
        --------
        >>> import blockir
        >>> whole = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0]).phase_estimation()
        >>> round(whole.value(0), 6)  # The Reuss bound.
        1.2
        """
        window, outcome = self._expression.window, natural("outcome", outcome)
        if outcome >= window.outcomes:
            raise BlockirError(
                f"outcome: must be from 0 to {window.outcomes - 1:,}, not {brief(outcome)}"
            )
        return self._run._result(math.sin(window.angle(outcome)) ** 2)

    @cached_property
    def _rotations(self) -> tuple[int, int]:
        """The rotations of one run, and those of the whole exact circuit."""
        run = finish(self._compiled.parts[0].circuit(), self._options)
        return count(run)["rotations"], count(self._exact_outline)["rotations"]

    def _run_precision(self, rotation_model: RotationModelName) -> float:
        model = find_rotation_model(rotation_model)
        return readout.run_precision(
            self._run._angle_error(), model, self.runs * self._run._repetitions
        )

    def _rotation_error(self, of_run: float | None, rotation_model: RotationModelName) -> float:
        """Return the error of each rotation, given that of all rotations of one run."""
        allowed, (in_run, in_all) = self._run_precision(rotation_model), self._rotations
        error = (of_run or allowed) / max(in_run, 1)
        if (of_run or allowed) > allowed:
            return error  # Nothing is guaranteed, so there is no confidence to protect.
        # Unitary approximations inside the runs shift θ. All others lower the confidence.
        shifting = in_run * self.runs if find_rotation_model(rotation_model).is_unitary else 0
        return min(
            error, readout.REGISTER_ERROR / max(in_all - shifting, 1) / self._run._repetitions
        )

    def _whole_precision(self, of_run: float | None, rotation_model: RotationModelName) -> float:
        return self._rotation_error(of_run, rotation_model) * max(self._rotations[1], 1)

    def _default_precision(self) -> float:
        return self._whole_precision(None, ROSS_SELINGER)

    def _total(self, of_run: float | None, rotation_model: RotationModelName) -> readout.Total:
        """Count the circuit, given the precision of one run."""
        counts, allowed = self.resources, self._run_precision(rotation_model)
        model = find_rotation_model(rotation_model)
        each = model.t_gates(1, self._rotation_error(of_run, rotation_model))
        return readout.Total(
            runs=self.runs,
            toffoli=counts.toffoli,
            t_total=counts.t + counts.rotations * each,
            precision=of_run or allowed,
            within_eps=(of_run or allowed) <= allowed,
            qubits=counts.qubits,
            depth=counts.depth,
            rotations=counts.rotations,
        )

    def _t_count(self, precision: float | None, rotation_model: RotationModelName) -> int:
        if precision is None:
            return self._total(None, rotation_model).t_total
        return super()._t_count(precision, rotation_model)

    def _is_within_eps(self, precision: float, rotation_model: RotationModelName) -> bool:
        return precision <= self._whole_precision(None, rotation_model) * (1 + _ROUNDING)

    def report(
        self,
        precision: float | None = None,
        *,
        rotation_model: RotationModelName = ROSS_SELINGER,
        hardware: Hardware | None = None,
    ) -> dict[str, Any]:
        """Return the size and the cost of the circuit.

        Parameters
        ----------
        precision : float, optional
            The error of all rotations of all runs together, for the T count. By default, it follows
            from `eps`.
        rotation_model : {"ross-selinger", "mixed-fallback"}
            The cost of a rotation, as in `Resources.t_total`.
        hardware : str or path, optional
            A machine, as in `physical`. The report then has the key `physical`.

        Returns
        -------
        dict
            The problem, the runs, the qubits to measure, and the gate counts.

        Examples
        --------
        >>> import blockir
        >>> run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0], eps=0.05)
        >>> run.phase_estimation().report()["t_total"] == run.report()["total"]["t_total"]
        True
        """
        default = self._whole_precision(None, rotation_model)
        counts = self._counts(default if precision is None else precision, rotation_model)
        return {
            **self._experiment._problem_report(),
            "runs": self.runs,
            "outcome_qubits": self.outcome_qubits,
            **counts,
            "within_eps": self._is_within_eps(counts["precision"], rotation_model),
            **self._physical_report(hardware, precision, rotation_model),
        }

    def _summary(self, report: Mapping[str, Any] | None = None) -> LabelledRows:
        report = report or self.report()
        own = self._experiment._own_rows(report)
        return summary.estimate_rows(report, self._experiment._quantity, own)

    @property
    def _name(self) -> str | None:
        return self._experiment._name

    def _header(self) -> Iterator[str]:
        return self._header_at(self._precision)

    def _header_at(self, precision: float | None) -> Iterator[str]:
        experiment, outcomes = self._experiment, self._expression.window.outcomes
        facts = {
            header.EXPERIMENT_KEY: experiment._kind().title,
            **experiment._problem_header(),
            "runs": self.runs,
            "outcome qubits": ", ".join(map(str, self.outcome_qubits)),
            "outcome": "the integer whose lowest bit is measured on the first of those qubits",
            "value": f"{self._run._written_result()}, where theta = pi x outcome / {outcomes}",
            "accuracy": self._accuracy(precision),
            qasm_header.PRECISION: precision,
        }
        return header.experiment_header(WHOLE_ESTIMATE.title, facts, "the outcome qubits")

    def _accuracy(self, precision: float | None) -> str:
        if precision and not self._is_within_eps(precision, ROSS_SELINGER):
            return "not guaranteed, since the rotations are too coarse"
        run = self._experiment
        proviso = "" if run._is_proved else ", if the calls suffice"
        return (
            f"{run._source} gives the result, {run._accuracy(run.eps, False)}. The read-out adds "
            f"at most {'as much' if run._is_proved else 'eps'}, with {run._confidence:.0%} "
            f"confidence{proviso}"
        )

    def verify(
        self,
        *,
        time_limit: float | None = None,
        require_all: bool = False,
        qasm: PathLike | None = None,
    ) -> Verification:
        """Check the run as its experiment does, and then the circuit that joins the runs.

        A small circuit is simulated whole, and the distribution of its outcomes is compared with
        the exact one. In a large one the runs are counted, and the gates between them are simulated
        around a stand-in. A Clifford+T circuit or file is checked to its precision.

        Parameters
        ----------
        time_limit : float, optional
            In seconds, for each of the three steps. The default is 60.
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
        >>> blockir.homogenize("poisson1d", m=1, load=[1], eps=0.1).phase_estimation().verify().ok
        True
        """
        start_clock(time_limit)  # A bad limit is refused before any work.
        if qasm is not None:
            run_file = partial(self._run_file, time_limit)
            file_check = checks.FileCheck(self._exact_circuit, self._check, run_file, time_limit)
            result, opening = file_check.of_source(qasm, self._precision)
            lines = list(self._header_at(qasm_header.precision_in_header(opening, None)))
            keys = (*_BINDING_KEYS, *self._experiment._binding_keys)
            result = header.with_header(result, opening, lines, keys)
        elif self._approximation:
            result = checks.verify_approximation(self._approximation, self._check, time_limit)
        else:
            result = self._check(time_limit)
        progress.report("verify", 1.0)
        return requiring_all(result) if require_all else result

    def _check(self, time_limit: float | None) -> Verification:
        for run in dict.fromkeys([self._experiment, self._run]):
            of_run = run.verify(time_limit=time_limit)
            if not of_run:
                return replace(of_run, message=f"in one run, {of_run.message}")
        clock = start_clock(time_limit)
        whole = check_estimation(self._exact_circuit, self._compiled, self._options, clock)
        if not whole:
            return whole
        weaker = whole if of_run.complete else of_run
        both = replace(weaker, message=f"{whole.message}; in one run, {of_run.message}")
        return unless(both, self._false_claims())

    def _false_claims(self) -> Iterator[str]:
        window = self._window
        if window.error > self._run._angle_error():
            yield f"{self.runs:,} runs are too few for eps = {self._experiment.eps:g}"
        if window.coverage < COVERAGES[window.reach] - _ROUNDING:
            yield f"the window gives a confidence of only {window.coverage:.1%}"

    def _run_file(self, time_limit: float | None, file: Program, precision: float) -> Verification:
        allowed = tolerances.FOREIGN_BLOCK + min(precision, self._default_precision())
        clock = start_clock(time_limit)
        return check_outcomes(lambda: file, self.circuit, self._compiled, clock, allowed)

    def _verify_rewritten(
        self, program: Program, tolerance: float, clock: TimeLimit
    ) -> Verification:
        allowed = tolerance + (self._precision or 0)
        return check_outcomes(lambda: program, self.circuit, self._compiled, clock, allowed)

    def _document(self) -> str:
        window = self._expression.window
        own = {
            "experiment": json.loads(self._experiment.to_json()),
            "steps": window.steps,
            "step_qubits": window.step_qubits,
            **clifford_t.dump_approximation(self._approximation),
        }
        circuit = serialize.dump_circuit(self.circuit)
        return serialize.document(4, **{WHOLE_ESTIMATE.tag: own}, circuit=circuit)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        with serialize.malformed():
            keys = ("experiment", "steps", "step_qubits", clifford_t.KEY)
            own = serialize.known_keys(document[WHOLE_ESTIMATE.tag], *keys)
            inner = serialize.open_document(own["experiment"])
            (kind,) = (kind for kind in KINDS if kind.tag in inner)
            window = Window(own["steps"], own["step_qubits"])
            whole = cls._of(from_document(kind.result_type(), inner), window)
            circuit, approximation = clifford_t.load_circuits(document, own)
            is_wide_enough = circuit.block >= window.outcomes.bit_length()
            if circuit.system != whole.expression.grid.qubits or not is_wide_enough:
                raise BlockirError("malformed IR: the circuit does not fit the experiment")
            return replace(whole, _saved=circuit, _approximation=approximation)


def experiment_of(whole: PhaseEstimation) -> OneRun[Any, Any]:
    return whole._experiment
