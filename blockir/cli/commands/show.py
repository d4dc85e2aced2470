"""`blockir show`."""

import click

from blockir.backends.costs.resources import count_by_stage
from blockir.backends.files.output import write_files
from blockir.base.errors import BlockirError
from blockir.cli import stages, tables
from blockir.cli.options import Request, with_request
from blockir.cli.terminal import print_json, print_rows
from blockir.ir.circuits.circuit import Circuit
from blockir.results.base import CompiledResult, summary_of
from blockir.results.display import overview_plot, plots
from blockir.results.display.summary import LabelledRows
from blockir.results.encoding import Encoding

MOST_LINES = 60
_MOST_PHASES = 3
_MOST_LETTERS = 160
_HINT = "Add --full to print the IR after each stage."


@click.command("show")
@with_request
@click.option(
    "--plot", metavar="FILE", help="Draw the microstructure, the circuit and the cost by stage."
)
@click.option("--draw", metavar="FILE", help="Draw the circuit's named blocks on its registers.")
@click.option("--full", is_flag=True, help="Print the whole IR after each stage.")
def command(request: Request, plot: str | None, draw: str | None, full: bool) -> None:
    """Explain how PROBLEM was compiled, and draw the circuit.

    The report summarizes each stage of the compiler, why each method won or lost, and the cost.
    PROBLEM may also be the IR file of `solve`, `homogenize` or `modes`. A picture is written as
    PNG, SVG or PDF.

    \b
    Examples:
      blockir show poisson1d -m 3 --full
      blockir show poisson2d-2phase -m 4 --draw circuit.png
      blockir show elasticity2d-2phase -m 12 --plot cell.png
    """
    request.protect_inputs(plot, draw)
    for path in filter(None, (plot, draw)):
        plots.picture_format(path)
    result = request.loaded
    if isinstance(result, Encoding) or not isinstance(result, CompiledResult):
        result = request.encoding()
    else:
        _refuse_options(request, plot)
    costs = _cost_by_stage(result.circuit)
    outputs = []
    if plot:
        figure = overview_plot.overview(result.expression, result.circuit, result.report(), costs)
        outputs.append(plots.as_output(figure, plot))
    if draw:
        outputs.append(plots.as_output(result.draw(), draw))
    write_files(outputs)
    if request.json:
        passes = [{"pass": name, "ir": text} for name, text in stages.listings(result, full)]
        print_json({**result.report(), "passes": passes, "cost_by_stage": costs})
        return
    rows = summary_of(result)
    if full:
        for name, text in stages.listings(result, full):
            print(f"== {name} ==\n{text}\n")
    else:
        rows = _shortened(rows)
        # The table has two lines of heading. There are also two blank lines, and the hint.
        print(*stages.outline(result, MOST_LINES - len(rows) - len(costs) - 5), _HINT, "", sep="\n")
    tables.cost_by_stage(costs)
    print()
    print_rows(rows)


def _cost_by_stage(circuit: Circuit) -> dict[str, dict[str, int]]:
    keys = ("cx", "toffoli", "t", "rotations")
    return {
        stage: {key: counts[key] for key in keys}
        for stage, counts in count_by_stage(circuit).items()
        if stage != "other" or counts["cx"]
    }


def _refuse_options(request: Request, plot: str | None) -> None:
    given: list[object] = [plot, *request.size(), *request.methods, *request.transforms]
    given += [
        request.objective,
        request.uncompute,
        request.max_qubits,
        request.inverse,
        request.kappa,
    ]
    if any(value is not None for value in given):
        raise BlockirError(
            f"{request.problem}: this circuit is shown as it was saved; give only --draw, --full "
            "or --json"
        )


def _shortened(rows: LabelledRows) -> LabelledRows:
    """Keep the first few phases, and the start of a long text."""
    phases = [k for k, (label, _) in enumerate(rows) if label.startswith("phase ")]
    if len(phases) > _MOST_PHASES:
        hidden = phases[_MOST_PHASES - 1 :]
        rows = [*rows[: hidden[0]], ("...", f"{len(hidden)} more phases"), *rows[hidden[-1] + 1 :]]
    return [
        (label, f"{text[:_MOST_LETTERS]}..." if len(text) > _MOST_LETTERS else text)
        for label, text in rows
    ]
