"""What each objective and a budget of qubits gain over the default, and what they give up."""

from collections.abc import Iterator, Sequence
from typing import Any

import blockir
from benchmarks.tables import table

DISK = "two-phase Poisson, `Disk(radius=0.3)`"
MEASURED_T = {"objective": "t", "uncompute": "measure"}
CASES: dict[str, list[dict[str, Any]]] = {
    "poisson1d": [{"max_qubits": 16}, {"max_qubits": 14}],
    "poisson2d": [
        {"objective": "depth"},
        {"objective": "depth", "max_qubits": 38},
        {"max_qubits": 31},
        {"objective": "qubits"},
    ],
    "elasticity2d": [MEASURED_T],
    "elasticity2d-2phase": [
        {"objective": "depth"},
        {"max_qubits": 32},
        {"objective": "qubits"},
        MEASURED_T,
    ],
    DISK: [{"max_qubits": 200}, {"max_qubits": 100}, {"objective": "qubits"}],
}
WIDTHS = (6, 12, 24, 48, 96, 192)


def encodings() -> Iterator[tuple[str, dict[str, Any], blockir.Encoding]]:
    disk = blockir.Poisson(dim=2, conductivity=[1, 3], microstructure=blockir.Disk(radius=0.3))
    for name, variants in CASES.items():
        for options in ({}, *variants):
            yield name, options, blockir.compile(disk if name == DISK else name, m=12, **options)


def row(name: str, options: dict[str, Any], encoding: blockir.Encoding) -> list[str]:
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    cost = encoding.resources
    counts = (cost.qubits, cost.cx, cost.toffoli, cost.t_total(), cost.depth)
    label = ("", f"`{flags}`") if options else (name, "default")
    return [*label, f"{encoding.alpha:.4g}", *(f"{count:,}" for count in counts)]


def depth_rows() -> Iterator[Sequence[str]]:
    for objective in ("cx", "depth"):
        built = (blockir.compile("elasticity2d-2phase", m, objective=objective) for m in WIDTHS)
        yield [f"`--objective {objective}`", *(f"{e.resources.depth:,}" for e in built)]


def main() -> None:
    cases = list(encodings())
    header = ["problem", "options", "α", "qubits", "CX", "Toffoli", "T count", "depth"]
    table("At m = 12", header, (row(*case) for case in cases))
    table("The depth of elasticity2d-2phase", ["m", *map(str, WIDTHS)], depth_rows())
    print()
    for name, options, encoding in cases:
        result = encoding.verify(time_limit=900)
        print(f"{name} {options}: {result.status} on {result.columns:,} of {result.dofs:,} columns")


if __name__ == "__main__":
    main()
