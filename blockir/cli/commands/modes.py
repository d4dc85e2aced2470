"""`blockir modes`."""

from dataclasses import replace

import click

from blockir.cli.experiments import Job, experiment_command
from blockir.cli.options import one_of
from blockir.experiments.modes.result import Modes, found_modes


@experiment_command("modes", hidden=("calibrate", "phase_estimation", "simulate"))
@click.option(
    "--direction",
    type=one_of(("x", "y", "z")),
    help="The axis of the uniform start.  [default: the last]",
)
@click.option("--count", type=int, help="The number of modes to list.  [default: 3]")
def command(job: Job, direction: str | None, count: int | None) -> None:
    """Find the natural frequencies of a supported part.

    The problem file PROBLEM may give a density. -o writes the whole estimate. Each of its outcomes
    is the eigenvalue of one mode, with a probability equal to that mode's effective mass.

    \b
    Examples:
      blockir modes examples/cantilever.toml --plot modes.png
      blockir modes poisson2d --set boundary=dirichlet -m 12 -o membrane.json
    """
    job = replace(job, phase_estimation=job.output is not None or job.format is not None)
    job.deliver(job.result(found_modes, Modes, direction=direction, count=count))
