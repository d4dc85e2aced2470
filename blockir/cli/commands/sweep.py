"""`blockir sweep`."""

from collections.abc import Mapping
from typing import Any

import click
from click.core import ParameterSource

from blockir.api.framework_rows import Row
from blockir.api.reports import COMMANDS
from blockir.api.sweep import aligned, plan_sweep
from blockir.backends.files.output import check_outputs
from blockir.backends.files.tables import Rows, as_csv, as_latex, row_writer
from blockir.base import inputs
from blockir.base.errors import BlockirError, brief
from blockir.cli import options, tables
from blockir.cli.axes import read_axis, read_value
from blockir.cli.options import Request, one_of
from blockir.cli.terminal import print_json
from blockir.results.display import plots
from blockir.results.display.row_tables import sweep_table
from blockir.results.display.sweep_plot import sweep_figure


@click.command("sweep")
@options.with_request
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    help="An option or a key of the problem, and its values. Repeatable.",
)
@click.option(
    "--command",
    "name",
    type=one_of(list(COMMANDS)),
    default="compile",
    show_default=True,
    help="The command whose report makes a row.",
)
@options.csv_option
@options.latex_option
@click.option("--plot", metavar="FILE", help="Draw the main columns, as PNG, SVG or PDF.")
@click.option("--eps", type=float, help="The relative accuracy, for every command but compile.")
@click.option("--load", metavar="LOAD", help="As for homogenize.")
@click.option("--conditions", metavar="NAME", help="As for homogenize.")
@click.option("--direction", metavar="AXIS", help="As for modes.")
@click.option("--count", type=int, help="As for modes.")
@click.option("--calibrate", is_flag=True, help="As for solve and homogenize.")
@click.option("--simulate", is_flag=True, help="As for solve and homogenize.")
@click.option("--sample", is_flag=True, help="As for solve, homogenize and modes.")
@click.option("--seed", type=click.IntRange(0), help="The seed for --sample.")
@options.gates_option
@options.precision_option
@options.rotation_model_option
@options.hardware_option
def command(
    request: Request,
    over: tuple[str, ...],
    name: str,
    csv: str | None,
    latex: str | None,
    plot: str | None,
    **own: Any,  # noqa: ANN401
) -> None:
    """Run a command for each combination of sizes, options or keys.

    VALUES is a list with commas, whose entries may be ranges or lists in brackets. A range includes
    both ends; a range of N or elements doubles at each step. A row that fails records its error,
    and the exit status is 2 only if all rows fail. An interrupted sweep keeps its finished rows.

    \b
    Examples:
      blockir sweep elasticity2d -m 4 --over nu=0,0.3 --over objective=cx,t
      blockir sweep poisson2d-2phase --over m=2:12 --over "conductivity=[1,10],[1,100]" --csv c.csv
      blockir sweep poisson2d --command estimate --eps 1e-3 --over m=4:8 --latex cost.tex
    """
    plan = plan_sweep(request.problem, map(read_axis, over), name, _fixed(request, own))
    options.check_hardware(own["hardware"], prints_circuit=False)
    _record_files([plan.problem, plan.axes, plan.fixed])
    check_outputs([path for path in (csv, latex, plot) if path])
    if plot:
        plots.picture_format(plot)
    swept = list(plan.axes)

    def latex_of(rows: Rows) -> bytes:
        return as_latex(sweep_table(rows, swept, name))

    def deliver(rows: list[Row]) -> None:
        if request.json:
            print_json(aligned(rows))
        else:
            tables.show(sweep_table(rows, swept, name))
        if plot and any(row["error"] is None for row in rows):
            plots.save(sweep_figure(rows, swept, name), plot)

    rows: list[Row] = []
    try:
        with row_writer([(csv, lambda rows: as_csv(aligned(rows))), (latex, latex_of)]) as keep:
            for row in plan.rows():
                rows.append(row)
                keep(row)
    finally:
        if rows:
            deliver(rows)
    if all(row["error"] for row in rows):
        raise BlockirError(f"every row failed, the first with: {rows[0]['error']}")


def _fixed(request: Request, own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options and the keys of the problem that the user gave for all rows."""
    fixed: dict[str, Any] = {}
    for setting in request.settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise BlockirError(f"--set takes KEY=VALUE, not {brief(setting)}")
        fixed[key.strip()] = read_value(text)
    source = click.get_current_context().get_parameter_source
    given = {key: value for key, value in own.items() if source(key) != ParameterSource.DEFAULT}
    given |= request.choices() | {"max_qubits": request.max_qubits, "kappa": request.condition}
    given |= {"transform": request.transforms or None, "inverse": request.inverse}
    return fixed | {key: value for key, value in given.items() if value is not None}


def _record_files(value: object) -> None:
    """Count each file that a key names as an input, since only a later row may read it."""
    if isinstance(value, str):
        inputs.record(value)
    elif isinstance(value, Mapping):
        _record_files([entry for key, entry in value.items() if key != "name"])
    elif isinstance(value, list | tuple):
        for entry in value:
            _record_files(entry)
