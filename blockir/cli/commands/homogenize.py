"""`blockir homogenize`."""

import click

from blockir.base.errors import BlockirError
from blockir.cli.experiments import Job, experiment_command
from blockir.cli.options import one_of
from blockir.experiments.homogenization.cell import CONDITIONS
from blockir.experiments.homogenization.result import Homogenization
from blockir.experiments.homogenization.tensor import homogenized


@experiment_command("homogenize")
@click.option(
    "--load",
    metavar="LOAD",
    help="The mean gradient (1,0) or Voigt strain (1,0,0); by default, the whole tensor.",
)
@click.option(
    "--conditions",
    type=one_of(CONDITIONS),
    help="fixed imposes the mean gradient on all faces, and plates on two.  [default: periodic]",
)
def command(job: Job, load: str | None, conditions: str | None) -> None:
    """Build the circuit that finds a cell's effective modulus.

    It starts from |0...0>. The scale times the probability that the read-out qubit is 1 is
    load . C_eff . load.

    \b
    Examples:
      blockir homogenize elasticity2d-2phase -m 12 --eps 1e-3 --load 1,0,0 -o modulus.qasm
      blockir homogenize poisson2d-2phase -m 2 --load 1,0 --eps 0.05 --sample
    """
    is_saved = isinstance(job.problem, Homogenization)
    if (job.output is not None or job.format) and load is None and not is_saved:
        raise BlockirError("-o writes the circuit of one load; give --load, as in 1,0 or 1,0,0")
    job.deliver(job.result(homogenized, Homogenization, load=load, conditions=conditions))
