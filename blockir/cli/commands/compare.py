"""`blockir compare`."""

import warnings
from collections import Counter
from typing import Any

import click

from blockir.api.compare import compare
from blockir.api.framework_rows import Row
from blockir.backends.files.tables import as_csv, as_latex, row_writer
from blockir.backends.frameworks.coupling import COUPLINGS
from blockir.backends.frameworks.framework import FRAMEWORKS
from blockir.base.choices import (
    CouplingName,
    FrameworkName,
    ObjectiveName,
    RotationModelName,
    Uncompute,
)
from blockir.cli import tables
from blockir.cli.options import (
    Request,
    csv_option,
    latex_option,
    one_of,
    precision_option,
    rotation_model_option,
    with_request,
)
from blockir.cli.terminal import print_json
from blockir.results.display import plots
from blockir.results.display.row_tables import VARIANTS, comparison_table, varying


class _CompareCommand(click.Command):
    """A command that drops no repeated option silently.

    Of each option in `VARIANTS`, all values go to the command, as `each_NAME`.
    """

    def __init__(self, *arguments: Any, **keys: Any) -> None:  # noqa: ANN401
        super().__init__(*arguments, **keys)
        for option in self.params:
            if option.name in VARIANTS:
                option.multiple, option.callback = True, _keep_each

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple:
                name = "/".join(option.opts + option.secondary_opts)
                warnings.warn(f"{name} is given {count} times; only the last counts", stacklevel=1)
        return super().parse_args(ctx, args)


def _keep_each(context: click.Context, option: click.Parameter, words: tuple[str, ...]) -> None:
    context.params[f"each_{option.name}"] = words or None


@click.command("compare", cls=_CompareCommand)
@with_request
@csv_option
@latex_option
@click.option("--plot", metavar="FILE", help="Draw alpha x CX, as PNG, SVG or PDF.")
@click.option(
    "--framework",
    "frameworks",
    multiple=True,
    type=one_of(FRAMEWORKS),
    help="Repeatable; by default, all that are installed.",
)
@click.option("--optimize/--no-optimize", default=True, help="Whether to add the optimized rows.")
@click.option(
    "--coupling",
    "couplings",
    multiple=True,
    type=one_of(list(COUPLINGS)),
    help="Also route each circuit for a device with this connectivity. Repeatable.",
)
@click.option(
    "--time-limit",
    type=float,
    default=30.0,
    show_default=True,
    help="Seconds for each run of an optimizer or a router.",
)
@precision_option
@rotation_model_option
def command(
    request: Request,
    each_objective: tuple[ObjectiveName, ...] | None,
    each_uncompute: tuple[Uncompute, ...] | None,
    csv: str | None,
    latex: str | None,
    plot: str | None,
    frameworks: tuple[FrameworkName, ...],
    optimize: bool,
    couplings: tuple[CouplingName, ...],
    time_limit: float,
    precision: float | None,
    rotation_model: RotationModelName,
) -> None:
    """Count gates in each framework, before and after optimizing.

    The default method is shown beside `reference`, the circuit of Suresh (arXiv:2609.17796). Each
    --method adds another. -m takes a range, both ends included. A repeated --objective or
    --uncompute gives rows for each value. PROBLEM may also be the IR file of `solve`, `homogenize`
    or `modes`.

    \b
    Examples:
      blockir compare poisson2d -m 3
      blockir compare poisson2d -m 3 --coupling heavy-hex
      blockir compare elasticity2d -m 2:12 --framework qiskit --csv counts.csv --plot counts.png
    """
    request.protect_inputs(csv, latex, plot)
    if plot:
        plots.picture_format(plot)
    is_transformed = request.transforms or (request.inverse, request.kappa) != (None, None)
    with row_writer(
        [(csv, as_csv), (latex, lambda rows: as_latex(comparison_table(rows)))]
    ) as keep:
        rows = compare(
            request.loaded,
            **request.sizes(),
            methods=request.methods,
            objective=each_objective,
            uncompute=each_uncompute,
            max_qubits=request.max_qubits,
            transform=request.transformed if is_transformed else None,
            frameworks=frameworks or FRAMEWORKS,
            optimize=optimize,
            time_limit=time_limit,
            coupling=couplings,
            precision=precision,
            rotation_model=rotation_model,
            on_row=keep,
        )
    if request.json:
        print_json(rows)
    else:
        tables.show(comparison_table(rows))
    if plot:
        plots.save(plots.comparison(_with_series_names(rows)), plot)


def _with_series_names(rows: list[Row]) -> list[Row]:
    """A plot has one series for each method, so that name must tell the variants apart."""
    keys = varying(rows)

    def renamed(row: Row) -> Row:
        method = "default" if row["default"] else row["method"]
        return row | {"default": False, "method": ", ".join([method, *(row[key] for key in keys)])}

    return list(map(renamed, rows)) if keys else rows
