"""`blockir verify`."""

from pathlib import Path
from typing import Any

import click

from blockir.base.errors import BlockirError
from blockir.cli.options import Request, with_request
from blockir.cli.terminal import print_json
from blockir.experiments.common.experiment import Experiment
from blockir.experiments.common.phase_estimation import PhaseEstimation


@click.command("verify")
@with_request
@click.option("--qasm", metavar="FILE", help="Check this file instead of a fresh circuit.")
@click.option("--alpha", type=float, help="The file's alpha; by default, the fresh circuit's.")
@click.option(
    "--system-qubits", metavar="LIST", help="The file's system, lowest bit first: 5,4,3 or 5..3."
)
@click.option("--columns", type=int, help="Simulate only so many columns.")
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Sample what cannot be checked in full in this time.  [default: 60]",
)
@click.option(
    "--tolerance",
    type=float,
    help="The error allowed in an entry of the block.",
)
@click.option("--allow-phase", is_flag=True, help="Pass a block that is off by a global phase.")
@click.option("--require-all", is_flag=True, help="Fail if the check was only a sample.")
def command(request: Request, **options: Any) -> int:  # noqa: ANN401
    """Check a circuit against the matrix of PROBLEM.

    Every column of the circuit's block is compared with a direct assembly. PROBLEM may also be the
    IR file of `solve`, `homogenize` or `modes`, and --qasm a QASM file of theirs.

    \b
    Examples:
      blockir verify elasticity2d-2phase -m 12
      blockir verify poisson1d -m 8 --qasm theirs.qasm --alpha 4
    """
    if experiment := _experiment(request, options["qasm"]):
        allowed = {key: options.pop(key) for key in ("time_limit", "require_all", "qasm")}
        given = [*options.values()]
        if experiment is request.loaded:
            given += [*request.size(), *request.methods, *request.transforms, request.kappa]
            given += [request.objective, request.uncompute, request.max_qubits, request.inverse]
        if any(value is not None and value is not False for value in given):
            raise BlockirError(
                "an experiment is checked as it is; give only --time-limit, --require-all or --qasm"
            )
        result = experiment.verify(**allowed)
    else:
        result = request.encoding().verify(**options)
    if request.json:
        print_json(result.as_dict())
    else:
        print(result)
    return 0 if result else 1


def _experiment(
    request: Request, qasm: str | None
) -> Experiment[Any, Any] | PhaseEstimation | None:
    """Return the saved experiment, or the one that the file states, or None for an encoding."""
    if isinstance(request.loaded, Experiment | PhaseEstimation):
        return request.loaded
    if qasm is None:
        return None
    from blockir.cli.experiments import stated_experiment
    from blockir.experiments.common.header import experiment_in_header
    from blockir.readers.qasm.reader import read_opening

    stated = experiment_in_header(read_opening(Path(qasm)))
    return stated_experiment(request, stated) if stated else None
