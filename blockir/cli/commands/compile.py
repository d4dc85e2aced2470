"""`blockir compile`."""

import sys
from typing import Any

import click

from blockir.backends.files import formats
from blockir.base.choices import (
    PhaseStyle,
    RotationModelName,
)
from blockir.base.errors import BlockirError
from blockir.cli.options import (
    Request,
    check_gates,
    check_hardware,
    format_option,
    gates_option,
    hardware_option,
    one_of,
    output_option,
    precision_option,
    rotation_model_option,
    with_request,
)
from blockir.cli.terminal import print_json, print_rows
from blockir.frontends.operators.operator import SIZE_KEYS
from blockir.results.base import as_bytes
from blockir.results.display import summary


@click.command("compile")
@with_request
@output_option
@format_option
@click.option(
    "--phase",
    type=one_of(formats.PHASES),
    default="gates",
    show_default=True,
    help="How QASM spells a global phase.",
)
@click.option("--readable", is_flag=True, help="Keep PREP, SELECT and the shifts as named gates.")
@click.option("--formulas", is_flag=True, help="Add the counts as polynomials in m. Needs no size.")
@gates_option
@precision_option
@rotation_model_option
@hardware_option
def command(
    request: Request,
    output: str | None,
    format: str | None,
    phase: PhaseStyle,
    readable: bool,
    formulas: bool,
    gates: str | None,
    precision: float | None,
    rotation_model: RotationModelName,
    hardware: str | None,
) -> None:
    """Compile PROBLEM, report its cost, and write the circuit.

    \b
    Examples:
      blockir compile elasticity2d-2phase -m 12 -o cell.qasm
      blockir compile poisson2d -N 64 --set boundary=dirichlet --json
      blockir compile elasticity2d-2phase --method reference --formulas
      blockir compile cell.toml --uncompute measure --format qpy -o cell.qpy
      blockir compile cell.toml --gates clifford+t --precision 1e-6 -o cell.qasm
    """
    if output == "-" and request.json:
        raise BlockirError("--json and -o - both take standard output; write to a file")
    prints_circuit = request.prints_circuit(output, format)
    check_hardware(hardware, prints_circuit=prints_circuit)
    request.protect_inputs(output)
    check_gates(gates, precision, rotation_model)
    if formulas and (prints_circuit or gates or request.inverse is not None):
        raise BlockirError(
            "--formulas adds to the report of an exact encoding; leave out --gates and --inverse, "
            "and write the circuit to a file with -o"
        )
    if formulas and not (output or hardware or _has_size(request)):
        found = _formulas(request)
        if request.json:
            print_json(found)
        else:
            print_rows(summary.formula_rows(found))
        return
    encoding = request.encoding()
    if gates:
        encoding = encoding.to_clifford_t(precision)
    if prints_circuit:
        sys.stdout.buffer.writelines(as_bytes(encoding, format, formats.Style(phase, readable)))
        return
    report = encoding.report(precision, rotation_model=rotation_model, hardware=hardware)
    if formulas:
        report |= _formulas(request)
    if output is not None:
        encoding.save(output, format, phase=phase, readable=readable)
    if request.json:
        print_json(report)
        return
    written = [("written to", summary.printable(output))] if output else []
    print_rows(summary.encoding_rows(report) + summary.formula_rows(report) + written)


def _has_size(request: Request) -> bool:
    return bool(request.size()) or any(getattr(request.loaded, key, None) for key in SIZE_KEYS)


def _formulas(request: Request) -> dict[str, Any]:
    """Return the key `formulas` of the report."""
    from blockir.api.formulas import cost_formulas

    options = {key: value for key, value in request.choices().items() if key not in SIZE_KEYS}
    if request.transforms or request.kappa is not None:
        options["transform"] = request.transformed
    found = cost_formulas(request.loaded, max_qubits=request.max_qubits, **options)
    return {
        "formulas": {
            name: {"formula": str(formula), "valid_from": formula.valid_from} if formula else None
            for name, formula in found.items()
        }
    }
