"""The options that the commands share, and the encoding that they ask for."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any

import click

from blockir.api.compile import TRANSFORMS, Size, compile, compile_transformed, transformed
from blockir.api.load import Loaded, load_with
from blockir.backends import clifford_t
from blockir.backends.costs.resources import ROSS_SELINGER, ROTATION_MODELS
from blockir.backends.files import formats
from blockir.backends.files.output import check_outputs
from blockir.base import inputs, limits, values
from blockir.base.choices import (
    MethodName,
)
from blockir.base.errors import BlockirError, brief
from blockir.compiler.options import CHOICES
from blockir.frontends.operators.operator import PIXELS, require_one_size
from blockir.frontends.operators.physics import Assembled
from blockir.results.encoding import Encoding

Command = Callable[..., int | None]
RANGE = re.compile(r"\s*(\d{1,80})\s*(?::|\.\.|-)\s*(\d{1,80})\s*")


def one_of(words: Sequence[str]) -> "click.Choice[str]":
    return click.Choice(words, case_sensitive=False)


class _FormatChoice(click.Choice[str]):
    """Lists the built-in formats, and also accepts those that other packages register."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:  # noqa: ANN401
        formats.find_format(value)
        return str(value)


@dataclass(frozen=True)
class Request:
    """The options that all commands share."""

    problem: str
    m: tuple[str, ...]
    N: tuple[str, ...]
    elements: tuple[str, ...]
    settings: tuple[str, ...]
    methods: tuple[MethodName, ...]
    objective: str | None
    uncompute: str | None
    max_qubits: int | None
    transforms: tuple[str, ...]
    inverse: str | None
    kappa: str | None
    json: bool

    @cached_property
    def loaded(self) -> Loaded:
        return load_with(self.problem, self.settings)

    def sizes(self) -> dict[str, Any]:
        """Return each size of a sweep, under the key `m`, `N` or `elements`."""
        given = {"m": self.m, "N": self.N, "elements": self.elements}
        require_one_size(**{"-" * min(len(k), 2) + k: v or None for k, v in given.items()})
        return {k: [s for text in v for s in read_sizes(k, text)] for k, v in given.items() if v}

    def size(self) -> dict[str, Any]:
        """Return the one size. If an option is repeated, its last value counts."""
        sizes = self.sizes()
        if any(RANGE.fullmatch(text) for text in self.m + self.N + self.elements):
            raise BlockirError(
                "m: only `blockir compare` and `blockir sweep --over` take a range; give one size"
            )
        return {key: found[-1] for key, found in sizes.items()}

    def choices(self) -> dict[str, Any]:
        method = self.methods[-1] if self.methods else None
        given = {"method": method, "objective": self.objective, "uncompute": self.uncompute}
        return given | self.size()

    def plain(self) -> Encoding:
        return compile(self.loaded, max_qubits=self.max_qubits, **self.choices())

    def transformed(self, encoding: Encoding) -> Encoding:
        """Apply the inverse first, and then each transform in the order given."""
        return transformed(encoding, self.transforms, self.inverse, self.kappa)

    @property
    def condition(self) -> float | None:
        return None if self.kappa is None else values.named("kappa", values.real, self.kappa)

    def encoding(self) -> Encoding:
        if self.inverse is None and not self.transforms:
            return self.transformed(self.plain())
        choices = self.choices()
        return compile_transformed(self.loaded, self.transformed, self.max_qubits, **choices)

    def prints_circuit(self, output: str | None, format: str | None) -> bool:
        """Return whether the circuit takes standard output, in place of the report."""
        return output == "-" or bool(format and output is None and not self.json)

    def protect_inputs(self, *outputs: str | None) -> None:
        """Refuse, before the work starts, outputs that would replace an input or each other.

        A file that is read later, such as a matrix, is protected when the output is written.
        """
        paths = [name for name in outputs if name and name != "-"]
        if isinstance(problem := self.loaded, Assembled) and any(map(os.path.isfile, paths)):
            from blockir.frontends.loads import record_files

            for given in filter(None, (problem.loads, problem.probe)):
                record_files(given)
        check_outputs(paths)


def read_sizes(key: str, text: str) -> list[Size | str]:
    if key == "elements" and text.strip().lower() == PIXELS:
        return [PIXELS]
    if not (found := RANGE.fullmatch(text)):
        parts = [values.named(key, values.whole, p) for p in re.split("[,x]", text.strip("[] "))]
        return [parts[0] if len(parts) == 1 else tuple(parts)]
    low, high = map(int, found.groups())
    if low > high:
        raise BlockirError(f"{key}: the range {brief(text)} is empty")
    if key == "m":
        limits.WIDTH.check(high)
        return list(range(low, high + 1))
    return [low << k for k in range(high.bit_length()) if low << k <= high]


_SHARED = [
    click.argument("problem"),
    click.option("-m", "m", multiple=True, metavar="M", help="Qubits per axis: 12, or 5,6."),
    click.option(
        "-N", "N", multiple=True, metavar="N", help="Nodes per axis: any whole number from 2."
    ),
    click.option(
        "--elements",
        multiple=True,
        metavar="E",
        help="Elements per axis, from end to end: 100, or 64,16; or pixels, a picture's own size.",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a key of the problem, as in microstructure.vf=1/16. Repeatable.",
    ),
    click.option(
        "--method",
        "methods",
        multiple=True,
        type=one_of(CHOICES["method"]),
        help="The default, auto, keeps the cheapest circuit. The method reference builds the "
        "circuit of Suresh (arXiv:2609.17796).",
    ),
    click.option(
        "--objective",
        type=one_of(CHOICES["objective"]),
        help="What to minimize. A gate count or the depth is multiplied by alpha.  [default: cx]",
    ),
    click.option(
        "--uncompute",
        type=one_of(CHOICES["uncompute"]),
        help="Whether ANDs are uncomputed by gates, or by measurement.  [default: unitary]",
    ),
    click.option(
        "--max-qubits", type=int, metavar="Q", help="The best circuit on at most Q qubits."
    ),
    click.option(
        "--transform",
        "transforms",
        multiple=True,
        type=one_of(TRANSFORMS),
        help="Apply this to the encoding. It may be repeated. A control is the highest qubit.",
    ),
    click.option("--inverse", metavar="EPS", help="Encode the pseudo-inverse to this accuracy."),
    click.option(
        "--kappa",
        metavar="K",
        help="The operator's condition number, for an inverse that has no known bound.",
    ),
    click.option("--json", is_flag=True, help="Print one JSON document instead of a table."),
]


output_option = click.option(
    "-o", "--output", metavar="FILE", help="Where to write the circuit; - is standard output."
)
format_option = click.option(
    "--format",
    type=_FormatChoice(list(formats.BUILT_IN)),
    help="By default, what FILE's extension implies, or qasm3. Other packages may add formats.",
)
gates_option = click.option(
    "--gates",
    type=one_of([clifford_t.CLIFFORD_T]),
    help="Replace every rotation by Clifford and T gates, to within --precision.",
)
precision_option = click.option(
    "--precision",
    type=float,
    help="The error of all rotations of one run together.  [default: 1e-10]",
)
rotation_model_option = click.option(
    "--rotation-model",
    type=one_of(list(ROTATION_MODELS)),
    default=ROSS_SELINGER,
    show_default=True,
    help="The method of rotation synthesis that the T estimate assumes.",
)
csv_option = click.option("--csv", metavar="FILE", help="Write each finished row as CSV.")
latex_option = click.option("--latex", metavar="FILE", help="Write the printed table in LaTeX.")
hardware_option = click.option(
    "--hardware",
    metavar="NAME",
    help="Add physical qubits and time: superconducting, trapped-ion, or a TOML file.",
)


def check_hardware(hardware: str | None, *, prints_circuit: bool) -> None:
    """Refuse an unknown machine or a missing extra, before any time is spent on compiling."""
    if hardware is None:
        return
    if prints_circuit:
        raise BlockirError("--hardware adds to the report; write the circuit to a file with -o")
    from blockir.backends.costs.physical import require_machine

    require_machine(hardware)


def check_gates(gates: str | None, precision: float | None, rotation_model: str) -> None:
    """Refuse the options that do not go with --gates, before any time is spent on compiling."""
    if gates:
        clifford_t.require_unitary_model(rotation_model)
        if precision is not None:
            values.named("precision", clifford_t.valid_precision, precision)


def with_request(command: Command) -> Command:
    """Give a command the shared options, gathered in its first argument."""

    @wraps(command)
    def gathered(**options: Any) -> int | None:  # noqa: ANN401
        shared = {field.name: options.pop(field.name) for field in fields(Request)}
        with inputs.recording():
            return command(Request(**shared), **options)

    result: Command = gathered
    for option in reversed(_SHARED):
        result = option(result)
    return result
