"""The commands' results, laid out for people."""

from collections.abc import Mapping
from typing import Any

from blockir.backends.files.tables import TextTable
from blockir.cli.terminal import print_rows, print_table
from blockir.frontends.problem import BUILT_IN, from_keys
from blockir.results.display.summary import count_rows, machine_rows, number


def problems() -> None:
    rows = ((name, repr(from_keys(keys))) for name, keys in BUILT_IN.items())
    print_table(rows, ["name", "in Python"])


def show(table: TextTable) -> None:
    print_table(table.cells, table.header, table.numeric)
    for note in table.notes:
        print(note)


def cost_by_stage(costs: Mapping[str, Mapping[str, int]]) -> None:
    header = ["stage", "CX", "Toffoli", "T", "rotations"]
    print_table(
        ([stage, *map(number, c.values())] for stage, c in costs.items()), header, header[1:]
    )


def estimate(report: Mapping[str, Any]) -> None:
    rows = [
        ("method", report["method"]),
        ("eps", f"{report['eps']:g}"),
        ("kappa", number(report["kappa"])),
        ("degree", number(report["degree"])),
        ("alpha", f"{number(report['alpha'])} (of the inverse)"),
        ("qubits", number(report["qubits"])),
    ]
    print_rows(rows + count_rows(report) + machine_rows(report))
    print("\nAssumptions:", *(f"- {line}" for line in report["assumptions"]), sep="\n")
