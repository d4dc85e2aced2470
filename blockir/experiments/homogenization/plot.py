"""The picture of a cell under a mean gradient."""

from typing import Any

from blockir.experiments.homogenization.cell_problem import CellProblem
from blockir.experiments.multilevel.panels import Panels, solvable
from blockir.frontends.operators.quadrature import VOIGT


def cell_fields(problem: CellProblem, title: str) -> Any:  # noqa: ANN401
    """Draw the phases, and then each entry of the flux or stress."""
    lattice = solvable(problem.lattice)
    cell = lattice.medium
    if cell.components == 1:
        names = [f"flux {axis}" for axis in "xyz"[: cell.dim]]
    else:
        names = [f"stress {'xyz'[a]}{'xyz'[b]}" for a, b in VOIGT[cell.dim]]
    load = ", ".join(f"{entry:g}" for entry in problem.load)
    panels = Panels.of_cell(
        lattice, f"{title}, load ({load}): energy {problem.value:.7g}", len(names)
    )
    for name, values in zip(names, problem.fluxes(), strict=True):
        panels.elements(name, values)
    return panels.figure
