"""An encoding in an IR file: its operator, its circuit, and what relates the two."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from blockir.backends import clifford_t
from blockir.base import limits, values
from blockir.base.arrays import real_if_possible
from blockir.base.errors import BlockirError, choose
from blockir.compiler.options import CHOICES, Options
from blockir.frontends.operators.boundary import parse_kind
from blockir.frontends.operators.ends import Ends
from blockir.frontends.operators.model import Uniform
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.phase_report import FIELD_ERRORS, describe_phases, field_errors
from blockir.ir import serialize
from blockir.ir.circuits.circuit import Circuit
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.nodes import Expression
from blockir.ir.expressions.polynomials import Transform, Walk

_alpha = values.bounded(values.real, lambda a: 1e-300 < a < 1e300, "an alpha in range")
_VERSION_1 = {
    "method": ("auto", "reference", "factored", "element", "flat", "pauli"),
    "objective": ("cx", "toffoli", "alpha", "qubits"),
    "max_qubits": (),
}
"""The choices that a reader of version 1 knows."""


@dataclass(frozen=True, eq=False)
class Label:
    """What a report says of the operator that its terms do not."""

    name: str | None
    description: str
    materials: Expression | dict[str, Any]
    """The operator, or what a file kept of its phases and fields."""
    problem: Operator | None = None
    """The problem at its size, on which loads can be placed. A file does not keep it."""

    @cached_property
    def phases(self) -> dict[str, Any]:
        if isinstance(self.materials, dict):
            return self.materials
        return describe_phases(self.materials) | field_errors(self.materials)


class Origin(NamedTuple):
    """The circuit of the operator itself, before any transform."""

    method: str
    alpha: float
    hermitian: bool


class History(NamedTuple):
    """What an expression does not say, and is needed to build other circuits on an encoding."""

    operands: tuple[tuple[Expression, str], ...] = ()
    """Each node that was compiled earlier as an encoding of its own, and the method asked for."""
    softest: tuple[tuple[Expression, Uniform], ...] = ()
    """For a node that was read from a file, the uniform material that bounds its spectrum."""


NO_HISTORY = History()


class Saved(NamedTuple):
    expression: Expression
    label: Label
    options: Options
    origin: Origin
    circuit: Circuit
    history: History
    approximation: clifford_t.Approximation | None = None
    starts_from_zero: bool = False


def dump_encoding(saved: Saved) -> str:
    """A step's unit is left out where it is the α before it, as it always is in version 1."""
    chain, label = Chain.of(saved.expression), saved.label
    options = {key: value for key, value in asdict(saved.options).items() if value is not None}
    steps, alpha = [], saved.origin.alpha
    for step in chain.steps:
        steps.append(serialize.dump_fields(step))
        if isinstance(step, Transform):
            if step.unit == alpha:
                del steps[-1]["unit"]
            alpha = step.alpha
    encoding = {
        "name": label.name,
        "operator": label.description,
        "options": options,
        **saved.origin._asdict(),
        "steps": steps,
        **label.phases,
    }
    version, operator = serialize.dump_operator(chain.base)
    choices = [*options.items(), ("method", saved.origin.method)]
    if any(value not in _VERSION_1.get(key, [value]) for key, value in choices):
        version = max(version, 2)
    if any(step["kind"] == "function" for step in steps):
        version = 3
    if any("unit" in step for step in steps):
        version = max(version, 2)
    if chain.polynomials and saved.origin.hermitian:
        # In a file without this key, `hermitian` describes the circuit before any transform.
        version, encoding = 3, encoding | {"hermitian": False, "operand_hermitian": True}
    for key in FIELD_ERRORS:
        if encoding[key] is None:
            del encoding[key]
        else:
            version = max(version, 3 if key == "field_error" else 4)
    if history := _dump_history(saved.history, chain.base):
        version, encoding = max(version, 3), encoding | history
    if saved.starts_from_zero:
        version, encoding = max(version, 4), encoding | {"starts_from_zero": True}
    if approximation := saved.approximation:
        version = max(version, 3)
        encoding |= clifford_t.dump_approximation(approximation)
    circuit = serialize.dump_circuit(approximation.circuit if approximation else saved.circuit)
    return serialize.document(version, encoding=encoding, **operator, circuit=circuit)


def load_encoding(data: dict[str, Any]) -> Saved:
    with serialize.malformed():
        base = serialize.load_operator(data)
        circuit, approximation = clifford_t.load_circuits(data, data["encoding"])
        keys = ("name", "operator", "options", "steps", "volume_fraction", "volume_fraction_exact")
        own = serialize.known_keys(
            data["encoding"],
            *keys,
            *Origin._fields,
            "phases",
            *FIELD_ERRORS,
            "operand_hermitian",
            "starts_from_zero",
            *History._fields,
            clifford_t.KEY,
        )
        if circuit.system != base.grid.qubits:
            raise BlockirError("malformed IR: the circuit's system qubits are not the LCU's")
        limits.TRANSFORMS.check(len(own["steps"]))
        method = choose("method", own["method"], CHOICES["method"][1:])
        if "operand_hermitian" in own and values.flag(own["hermitian"]):
            raise BlockirError(
                "malformed IR: hermitian is true, but a polynomial makes no such claim"
            )
        hermitian = values.flag(own.get("operand_hermitian", own["hermitian"]))
        origin = Origin(method, _alpha(own["alpha"]), hermitian)
        node = base
        for step in own["steps"]:
            choose("step", step["kind"], ["adjoint", "walk", "qsvt", "inverse", "function"])
            node = serialize.load_node(step, [node])
        chain = Chain.of(node)._replace(controls=circuit.controls)
        name = None if own["name"] is None else str(own["name"])
        label = Label(name, str(own["operator"]), _load_phases(own))
        expression = chain.over(chain.base, origin.alpha)
        for polynomial in Chain.of(expression).polynomials:  # An inverse's degree follows from α.
            if not isinstance(polynomial, Walk):
                limits.DEGREE.check(polynomial.degree, "the file's alpha or its inverse is damaged")
        options, history = Options(**own["options"]), _load_history(own, base)
        from_zero = values.flag(own.get("starts_from_zero", False))
        if from_zero and (expression.source.size != 1 or chain.steps or chain.controls):
            raise BlockirError("malformed IR: only a vector can start from zero")
        return Saved(expression, label, options, origin, circuit, history, approximation, from_zero)


def _dump_history(history: History, base: Expression) -> dict[str, Any]:
    """An operand is named by its position in the file's list of nodes."""
    positions = {id(node): k for k, node in enumerate(serialize.operands_first(base)[:-1])}
    operands = {positions[id(n)]: method for n, method in history.operands if id(n) in positions}
    data: dict[str, Any] = {"operands": sorted(operands.items())} if operands else {}
    for _, uniform in history.softest:
        parts = uniform.matrix.real.tolist(), uniform.matrix.imag.tolist()
        ends = [pair.words for pair in uniform.ends]
        data["softest"] = {"real": parts[0], "imag": parts[1], "ends": ends}
    return data


def _load_history(own: dict[str, Any], base: Expression) -> History:
    nodes = serialize.operands_first(base)[:-1]
    operands = tuple(
        (serialize.pick(nodes, position, "node"), choose("method", method, CHOICES["method"]))
        for position, method in own.get("operands", [])
    )
    if "softest" not in own:
        return History(operands)
    data, grid = serialize.known_keys(own["softest"], "real", "imag", "ends"), base.grid
    matrix = values.square_matrix(data["real"]) + 1j * values.square_matrix(data["imag"])
    ends = tuple(Ends(parse_kind(low), parse_kind(high)) for low, high in data["ends"])
    if len(ends) != grid.dim or len(matrix) % (1 << grid.dim):
        raise BlockirError("malformed IR: the softest element does not fit the grid")
    return History(operands, ((base, Uniform(real_if_possible(matrix), ends)),))


def _load_phases(own: dict[str, Any]) -> dict[str, Any]:
    phases = [
        {
            "phase": values.whole(entry["phase"]),
            "volume_fraction": values.real(entry["volume_fraction"]),
            "pixels": None if entry["pixels"] is None else str(entry["pixels"]),
        }
        for entry in own["phases"]
    ]
    return {
        "volume_fraction": values.real(own["volume_fraction"]) if phases else None,
        "volume_fraction_exact": values.flag(own["volume_fraction_exact"]) if phases else None,
        "phases": phases,
        **{key: values.not_negative(own[key]) if key in own else None for key in FIELD_ERRORS},
    }
