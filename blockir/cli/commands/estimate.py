"""`blockir estimate`."""

import click

from blockir.api.estimate import estimate_report
from blockir.base.choices import (
    RotationModelName,
)
from blockir.base.errors import BlockirError
from blockir.cli import tables
from blockir.cli.options import (
    Request,
    check_hardware,
    hardware_option,
    precision_option,
    rotation_model_option,
    with_request,
)
from blockir.cli.terminal import print_json


@click.command("estimate")
@with_request
@click.option("--eps", required=True, type=float, help="The inverse's relative accuracy.")
@precision_option
@rotation_model_option
@hardware_option
def command(
    request: Request,
    eps: float,
    precision: float | None,
    rotation_model: RotationModelName,
    hardware: str | None,
) -> None:
    """Count the gates of an operator's inverse, at any size.

    The counts are those of the circuit that `blockir compile --inverse EPS` would build.

    \b
    Examples:
      blockir estimate elasticity2d-2phase -m 12 --eps 1e-3
      blockir estimate porous.toml --eps 1e-3 --kappa 1e7 --uncompute measure
    """
    if request.inverse is not None:
        raise BlockirError("--inverse: estimate counts the inverse already; give --eps alone")
    check_hardware(hardware, prints_circuit=False)
    report = estimate_report(
        request.loaded,
        eps=eps,
        kappa=request.condition,
        transform=request.transforms,
        precision=precision,
        rotation_model=rotation_model,
        hardware=hardware,
        max_qubits=request.max_qubits,
        **request.choices(),
    )
    (print_json if request.json else tables.estimate)(report)
