"""What `homogenize`, `solve`, `modes` and `verify` share in handling experiments."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from blockir.backends.files import formats
from blockir.backends.files.output import Output, check_outputs, write_files
from blockir.backends.lowering import Lowering
from blockir.base import limits
from blockir.base.choices import (
    RotationModelName,
)
from blockir.base.errors import BlockirError
from blockir.cli import options
from blockir.cli.options import Request
from blockir.cli.terminal import print_json, print_rows
from blockir.experiments.common.experiment import (
    Experiment,
    estimate_precision,
    rebuilt,
    solution_figure,
)
from blockir.experiments.common.experiment_set import Experiments, members_of, paths_for
from blockir.experiments.common.header import stated_number
from blockir.experiments.common.phase_estimation import PhaseEstimation, experiment_of
from blockir.experiments.common.settings import Settings
from blockir.frontends.operators.operator import Operator
from blockir.results.base import CompiledResult, as_bytes, summary_of
from blockir.results.display import plots, summary

_FOR_ENCODINGS = ("methods", "transforms", "inverse")
_HELP = {
    "kappa": "Your own estimate of the preconditioned problem's condition number. It sets the "
    "number of calls.",
    "max_qubits": "The most qubits of one run. The whole estimate adds its register.",
    "objective": "The count to minimize in the material's circuit.  [default: t]",
    "precision": "The error of all rotations of one run together. For the whole estimate, it "
    "follows from --eps by default.",
}
_OPTIONS = [
    click.option("--eps", type=float, help="The relative accuracy.  [default: 0.001]"),
    click.option(
        "--calibrate",
        is_flag=True,
        help="Take the number of calls from the load's spectrum, even where a proved bound exists.",
    ),
    options.output_option,
    options.format_option,
    click.option(
        "--phase-estimation", is_flag=True, help="Write the whole estimate, and not one run."
    ),
    click.option("--readable", is_flag=True, help="Define each repeated block once, by name."),
    click.option("--simulate", is_flag=True, help="Run the emitted gates; for a small grid."),
    click.option("--sample", is_flag=True, help="Simulate one measured answer; for a small grid."),
    click.option("--seed", type=click.IntRange(0), help="The seed for --sample."),
    click.option(
        "--plot", metavar="FILE", help="Draw the problem, and its classical solution or modes."
    ),
    options.gates_option,
    options.precision_option,
    options.rotation_model_option,
    options.hardware_option,
]


@dataclass(frozen=True)
class Job:
    """The options of a command that builds experiments."""

    request: Request
    eps: float | None
    calibrate: bool
    output: str | None
    format: str | None
    phase_estimation: bool
    readable: bool
    simulate: bool
    sample: bool
    seed: int | None
    plot: str | None
    gates: str | None
    precision: float | None
    rotation_model: RotationModelName
    hardware: str | None

    def __post_init__(self) -> None:
        if any(getattr(self.request, name) for name in _FOR_ENCODINGS):
            raise BlockirError(
                "--method, --transform and --inverse are for encodings; leave them out"
            )
        if self.output == "-" and self.request.json:
            raise BlockirError("--json and -o - both take standard output; write to a file")
        if self.phase_estimation and self.output is None and not self._prints_circuit:
            raise BlockirError("--phase-estimation chooses the circuit to write; add -o FILE")
        if self.seed is not None and not self.sample:
            raise BlockirError("--seed goes with --sample")
        if self.sample and self._prints_circuit:
            raise BlockirError("--sample adds to the report; write the circuit to a file with -o")
        options.check_hardware(self.hardware, prints_circuit=self._prints_circuit)
        self.request.protect_inputs(self.output, self.plot)
        options.check_gates(self.gates, self.precision, self.rotation_model)
        if self.plot:
            plots.picture_format(self.plot)

    @property
    def _prints_circuit(self) -> bool:
        return self.request.prints_circuit(self.output, self.format)

    @property
    def problem(self) -> object:
        """What the user gave. A saved whole estimate stands for its experiment."""
        loaded = self.request.loaded
        return experiment_of(loaded) if isinstance(loaded, PhaseEstimation) else loaded

    def _written(self, experiment: Experiment[Any, Any]) -> CompiledResult:
        loaded = self.request.loaded
        if isinstance(loaded, PhaseEstimation) and not self.gates:
            return loaded
        return experiment.phase_estimation() if self._writes_whole else experiment

    @property
    def _writes_whole(self) -> bool:
        return self.phase_estimation or isinstance(self.request.loaded, PhaseEstimation)

    def result(
        self, build: Callable[..., Experiments], saved: type[Experiment[Any, Any]], **own: object
    ) -> Experiments:
        """Return the problem if it is a saved experiment of that class, and otherwise build one."""
        shared = arguments(self.request, eps=self.eps, calibrate=self.calibrate or None)
        given = {name: value for name, value in own.items() if value is not None}
        loaded = self.problem
        if not isinstance(loaded, saved):
            simulates = self.simulate or self.sample
            settings = Settings(**shared, will_plot=bool(self.plot), will_simulate=simulates)
            return build(loaded, settings, **given)
        if shared or given:
            names, kind = ", ".join(shared | given), saved.__name__.lower()
            raise BlockirError(f"{names}: a saved {kind} is fixed; give the problem")
        return loaded

    def deliver(self, result: Experiments) -> None:
        """Print the report, and write the circuits and the plot that were asked for."""
        if self.gates:
            precision = self.precision
            if precision is None and self._writes_whole:
                precision = min(map(estimate_precision, members_of(result)))
            result = result.to_clifford_t(precision)
        experiments, output = members_of(result), self.output
        written = [self._written(each) for each in experiments]
        needs_names = self._writes_whole and not all(map(_fits_flat, written))
        style = formats.Style(readable=self.readable or needs_names)
        if self._prints_circuit:
            if len(experiments) > 1:
                raise BlockirError("a probe takes two circuits; give -o with the name of a file")
            plot = self._plot(experiments[0])
            sys.stdout.buffer.writelines(as_bytes(written[0], self.format, style))
            write_files(plot)
            return
        paths = [] if output is None else paths_for(result, output)
        check_outputs(paths)
        plot = self._plot(experiments[0])
        report = result.report(
            self.precision,
            simulate=self.simulate,
            rotation_model=self.rotation_model,
            sample=self.sample,
            seed=self.seed,
            hardware=self.hardware,
        )
        circuits = [
            (path, as_bytes(circuit, self.format, style, output))
            for circuit, path in zip(written, paths, strict=False)
        ]
        write_files([*circuits, *plot])
        if self.request.json:
            print_json(report)
        else:
            note = "   the whole estimate, which states its own outcome qubits"
            names = [summary.printable(str(path)) for path, _ in circuits]
            names = [name + note if self._writes_whole else name for name in names]
            names += [summary.printable(str(path)) for path, _ in plot]
            print_rows(summary_of(result, report) + [("Written to", name) for name in names])

    def _plot(self, first: Experiment[Any, Any]) -> list[Output]:
        return [plots.as_output(solution_figure(first), self.plot)] if self.plot else []


def _fits_flat(result: CompiledResult) -> bool:
    """A whole estimate is often too long to write without naming its repeated blocks."""
    try:
        Lowering(result.circuit, fold=True).require_emittable(False)
    except limits.LimitError:
        return False
    return True


def stated_experiment(
    request: Request, stated: dict[str, str]
) -> Experiment[Any, Any] | PhaseEstimation:
    """Build the experiment of a QASM header, which gives what the command line leaves out."""
    if request.methods or request.transforms or request.inverse:
        raise BlockirError(
            "the file is an experiment; leave out --method, --transform and --inverse"
        )
    if not isinstance(request.loaded, Operator):
        raise BlockirError("the file is an experiment; give its problem, or its own IR file")
    options: dict[str, Any] = {
        "eps": stated_number(stated, "eps", 1e-3),
        "objective": stated.get("objective"),
        "uncompute": stated.get("uncompute"),
        "max_qubits": int(stated_number(stated, "max qubits")) or None,
    }
    return rebuilt(request.loaded, stated, Settings(**options | arguments(request)))


def arguments(request: Request, **own: object) -> dict[str, Any]:
    """Return the arguments of `homogenize` or `solve` that the user gave."""
    shared = {name: getattr(request, name) for name in ("objective", "uncompute", "max_qubits")}
    every = {**shared, "kappa": request.condition, **own, **request.size()}
    return {name: value for name, value in every.items() if value is not None}


def experiment_command(
    name: str, hidden: tuple[str, ...] = ()
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command whose first argument is a `Job`. Its help omits the `hidden` options."""

    def make(function: Callable[..., None]) -> click.Command:
        @wraps(function)
        def gathered(request: Request, **given: Any) -> None:  # noqa: ANN401
            shared = {field.name: given.pop(field.name) for field in fields(Job)[1:]}
            function(Job(request, **shared), **given)

        decorated: options.Command = gathered
        for option in reversed(_OPTIONS):
            decorated = option(decorated)
        command = click.command(name)(options.with_request(decorated))
        for parameter in command.params:
            if isinstance(parameter, click.Option):
                parameter.hidden = parameter.name in (*_FOR_ENCODINGS, *hidden)
                parameter.help = _HELP.get(str(parameter.name), parameter.help)
        return command

    return make
