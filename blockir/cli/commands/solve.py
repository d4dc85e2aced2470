"""`blockir solve`."""

from blockir.cli.experiments import Job, experiment_command
from blockir.experiments.compliance.result import Compliance
from blockir.experiments.compliance.solved import solved


@experiment_command("solve")
def command(job: Job) -> None:
    """Build the circuit that finds a loaded part's compliance.

    The problem file lists the [[supports]] and the [[loads]]. The circuit starts from |0...0>, and
    the compliance is the scale times P(0) / P(1) of the read-out qubit. It is one number, not the
    solution field. With a [probe], -o FILE writes two circuits, whose names end in -plus and
    -minus.

    \b
    Examples:
      blockir solve examples/cantilever.toml -o beam.qasm
      blockir solve examples/cantilever.toml --elements 4,2 --simulate
    """
    job.deliver(job.result(solved, Compliance))
