"""Convert the IR to and from JSON.

A document lists each oracle, node and block once, and refers to it by its position in the list.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from blockir.base import limits
from blockir.base.errors import BlockirError, brief, choose, require_int, suggestion
from blockir.ir.circuits.circuit import Block, Circuit, Gate, Op
from blockir.ir.expressions import states, supports  # noqa: F401  They register their JSON tags.
from blockir.ir.expressions.lcu import LCU, Factor, Pauli, Reflection, Shift, Term
from blockir.ir.expressions.nodes import Expression
from blockir.ir.grid import Grid, Register
from blockir.ir.oracles import arithmetic, rows  # noqa: F401  So do these.
from blockir.ir.oracles.base import Oracle, fields_to_json, oracle_from_json
from blockir.ir.oracles.pictures import Table
from blockir.ir.spaces import Space
from blockir.ir.tags import EXTENSIONS, TAGS, import_extensions, tagged_types

FORMAT = "blockir"
VERSION = 4
"""The newest format version. A document is written in the oldest version that can represent it."""
Json = dict[str, Any]


def to_json(value: Expression | Circuit) -> str:
    """Convert an expression or a circuit to a versioned JSON document.

    Parameters
    ----------
    value : Expression or Circuit
        An LCU, any other expression, or a circuit.

    Returns
    -------
    str
        The document, in the oldest format version that can represent `value`.

    Raises
    ------
    BlockirError
        If the expression contains a user-defined node, which has no JSON form.

    Examples
    --------
    >>> to_json(LCU(Grid.of(2), [Term(1)]))
    '{"format":"blockir","version":1,"lcu":...}\\n'
    """
    if isinstance(value, Circuit):
        return document(1, circuit=dump_circuit(value))
    version, parts = dump_operator(value)
    return document(version, **parts)


def from_json(text: str) -> Expression | Circuit:
    """Read an expression or a circuit from JSON. This is the inverse of `to_json`.

    Parameters
    ----------
    text : str
        A document from `to_json`, or the contents of a saved encoding.

    Returns
    -------
    Expression or Circuit
        The stored value. For a saved encoding, this is its operator before any transform.

    Raises
    ------
    BlockirError
        If the document is malformed, is too large, or has a newer format version.

    Examples
    --------
    >>> lcu = LCU(Grid.of(2), [Term(1, [Shift("x", 1)])])
    >>> from_json(to_json(lcu)) == lcu
    True
    """
    limits.IR_BYTES.check(len(text))
    with malformed():
        parts = open_document(json.loads(text))
        return load_operator(parts) if has_operator(parts) else load_circuit(parts["circuit"])


def document(version: int, **parts: Any) -> str:  # noqa: ANN401
    """Return the text of a document. Its version is at least 4 if a ball in it has walls."""
    nodes = [parts["lcu"]] if "lcu" in parts else parts.get("expression", [])
    if any(_has_walls(oracle) for node in nodes for oracle in node.get("oracles", [])):
        version = max(version, 4)
    whole = {"format": FORMAT, "version": version, **parts}
    return json.dumps(whole, separators=(",", ":")) + "\n"


def _has_walls(oracle: Json) -> bool:
    inner = [oracle["oracle"]] if "oracle" in oracle else oracle.get("operands", [])
    return "walls" in oracle or any(map(_has_walls, inner))


def open_document(data: Json) -> Json:
    if data.get("format") != FORMAT:
        raise BlockirError(f'not an IR file: "format" must be "{FORMAT}"')
    require_int("the IR file's version", data["version"], 1)
    if data["version"] > VERSION:
        raise BlockirError(
            f"the IR file has format version {brief(data['version'])}, and this blockir reads "
            f"up to version {VERSION}: upgrade blockir"
        )
    parts = ("lcu", "expression", "circuit", "encoding", *EXTENSIONS)
    return known_keys(data, "format", "version", *parts)


def has_operator(parts: Json) -> bool:
    return "lcu" in parts or "expression" in parts


def dump_operator(node: Expression) -> tuple[int, Json]:
    """Return the version to pass to `document` for a node, and the node's JSON keys."""
    if node.expandable and not node.children:
        lcu = node.lower()
        return _oldest_version(lcu), {"lcu": dump_lcu(lcu)}
    versions = (
        _oldest_version(each.lower()) if each.expandable and not each.children else _since(each)
        for each in operands_first(node)
    )
    return max(2, *versions), {"expression": _dump_tree(node)}


def _since(value: object) -> int:
    return TAGS[type(value)].since if type(value) in TAGS else VERSION


def _oldest_version(lcu: LCU) -> int:
    """Return the oldest format version that can represent an LCU.

    Version 1 has no padded axes, no design qubits and no stretched tables.
    """
    leaves = [leaf for oracle in lcu.oracles for leaf in (*oracle.leaves(), *oracle.primitives())]
    is_stretched = any(isinstance(leaf, Table) and leaf.sides for leaf in leaves)
    is_plain = not (lcu.grid.padded_axes or lcu.grid.design_qubits or is_stretched)
    return max([1 if is_plain else 2, *map(_since, leaves)])


def load_operator(parts: Json) -> Expression:
    return load_lcu(parts["lcu"]) if "lcu" in parts else _load_tree(parts["expression"])


def operands_first(root: Expression) -> list[Expression]:
    """List each node of a tree once, after its operands. IR files use this order."""
    nodes: dict[int, Expression] = {}

    def visit(node: Expression) -> None:
        if id(node) not in nodes:
            for child in node.children:
                visit(child)
            nodes[id(node)] = node

    visit(root)
    return list(nodes.values())


def _dump_tree(root: Expression) -> list[Json]:
    nodes = operands_first(root)
    positions = {id(node): k for k, node in enumerate(nodes)}
    return [
        {"kind": "lcu", **dump_lcu(node.lower())}
        if node.expandable and not node.children
        else {**dump_fields(node), "operands": [positions[id(c)] for c in node.children]}
        for node in nodes
    ]


def _load_tree(listed: list[Json]) -> Expression:
    nodes: list[Expression] = []
    for data in map(dict, listed):
        if data["kind"] == "lcu":
            del data["kind"]
            nodes.append(load_lcu(data))
        else:
            operands = [pick(nodes, position, "node") for position in data.pop("operands")]
            nodes.append(load_node(data, operands))
    root: Expression = pick(nodes, len(nodes) - 1, "node")
    return root


def dump_fields(node: Any) -> Json:  # noqa: ANN401
    """Return the tag and the fields of a node, without its operands."""
    if type(node) not in TAGS:
        raise BlockirError(f"the node {type(node).__name__} is not blockir's, and has no JSON form")
    names = [field.name for field in fields(node) if field.name not in ("operand", "operands")]
    return {
        "kind": TAGS[type(node)].name,
        **{name: _dump_value(getattr(node, name)) for name in names},
    }


def load_node(data: Json, operands: list[Expression]) -> Expression:
    kind = _tagged("node", data["kind"], Expression)
    names = [field.name for field in fields(kind)]
    given = {k: _load_value(v) for k, v in known_keys(data, "kind", *names).items() if k != "kind"}
    if "operands" in names:
        given["operands"] = operands
    elif "operand" in names:
        (given["operand"],) = operands
    node: Expression = kind(**given)
    return node


def _dump_value(value: object) -> object:
    """Convert a field to JSON. A value of a non-JSON type becomes `{type name: content}`."""
    if isinstance(value, tuple):
        return [_dump_value(entry) for entry in value]
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]} if value.imag else value.real
    if isinstance(value, Space):
        qubits = {field.name: getattr(value, field.name) for field in fields(value)[1:]}
        return {"space": _dump_grid(value.grid) | qubits}
    return value


def _load_value(value: Any) -> Any:  # noqa: ANN401
    if isinstance(value, list):
        return tuple(map(_load_value, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if choose("value", kind, ["complex", "space"]) == "complex":
        return complex(*content)
    grid, zeros = _load_grid(content), tuple(content["zeros"])
    # A subclass has one more list of qubits, whose name is its tag.
    for tag in content.keys() - {"axes", "dof_qubits", "design_qubits", "zeros"}:
        return _tagged("space", tag, Space)(grid, zeros, tuple(content[tag]))
    return Space(grid, zeros)


def _dump_grid(grid: Grid) -> Json:
    design = {"design_qubits": grid.design_qubits} if grid.design_qubits else {}
    return {"axes": [*map(_non_none_fields, grid.axes)], "dof_qubits": grid.dof_qubits, **design}


def _non_none_fields(value: Any) -> Json:  # noqa: ANN401
    """Return the fields that are not None. A field added after version 1 is None unless needed."""
    pairs = ((field.name, getattr(value, field.name)) for field in fields(value))
    return {name: entry for name, entry in pairs if entry is not None}


def _load_grid(data: Json) -> Grid:
    axes = tuple(Register(**axis) for axis in data["axes"])
    return Grid(axes, data["dof_qubits"], data.get("design_qubits", 0))


@contextmanager
def malformed() -> Iterator[None]:
    """Turn the exceptions that JSON of the wrong structure causes into a `BlockirError`."""
    try:
        yield
    except BlockirError:
        raise
    except KeyError as error:
        raise BlockirError(f"malformed IR: the key {brief(error.args[0])} is missing") from None
    except (TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise BlockirError(f"malformed IR: {str(error)[:200]}") from None


def known_keys(data: Mapping[str, Any], *keys: str) -> Json:
    for key in data.keys() - keys:
        raise BlockirError(f"malformed IR: unknown key {brief(key)}: {suggestion(key, keys)}")
    return dict(data)


def pick(items: list[Any], position: object, what: str) -> Any:  # noqa: ANN401
    if type(position) is not int or not 0 <= position < len(items):
        raise BlockirError(f"malformed IR: {brief(position)} names no earlier {what}")
    return items[position]


def _dump_oracle(oracle: Oracle) -> Json:
    data = fields_to_json(oracle, _non_none_fields(oracle))
    if "operands" in data:
        data["operands"] = [_dump_oracle(operand) for operand in data["operands"]]
    if "oracle" in data:
        data["oracle"] = _dump_oracle(data["oracle"])
    return {"kind": TAGS[type(oracle)].name, **data}


def _load_oracle(data: Json) -> Oracle:
    kind = _tagged("oracle", data["kind"], Oracle)
    data = known_keys(data, "kind", *(field.name for field in fields(kind)))
    del data["kind"]
    if "operands" in data:
        data["operands"] = [_load_oracle(operand) for operand in data["operands"]]
    if "oracle" in data:
        data["oracle"] = _load_oracle(data["oracle"])
    return oracle_from_json(kind, data)


def _tagged(what: str, name: object, base: type) -> Any:  # noqa: ANN401
    if str(name) not in tagged_types(base):
        import_extensions()
    kinds = tagged_types(base)
    return kinds[choose(what, name, kinds)]


def dump_lcu(lcu: LCU) -> Json:
    oracles = {oracle: i for i, oracle in enumerate(lcu.oracles)}

    def factor(f: Factor) -> list[Any]:
        if isinstance(f, Reflection):
            return ["reflection", oracles[f.oracle], f.offset]
        return (
            ["shift", f.register, f.k] if isinstance(f, Shift) else ["pauli", f.register, f.string]
        )

    return {
        **_dump_grid(lcu.grid),
        "oracles": [_dump_oracle(oracle) for oracle in oracles],
        "terms": [
            [t.coefficient.real, t.coefficient.imag, *map(factor, t.factors)] for t in lcu.terms
        ],
    }


def load_lcu(data: Json) -> LCU:
    data = known_keys(data, "axes", "dof_qubits", "design_qubits", "oracles", "terms")
    limits.TERMS.check(len(data["terms"]))
    grid = _load_grid(data)
    oracles = [_load_oracle(oracle) for oracle in data["oracles"]]

    def factor(kind: str, first: Any, second: Any) -> Factor:  # noqa: ANN401
        kind = choose("factor", kind, ["shift", "pauli", "reflection"])
        if kind == "reflection":
            return Reflection(pick(oracles, first, "oracle"), second)
        return Shift(first, second) if kind == "shift" else Pauli(first, second)

    terms = (
        Term(complex(real, imag), tuple(factor(*f) for f in factors))
        for real, imag, *factors in data["terms"]
    )
    return LCU(grid, tuple(terms))


def dump_circuit(circuit: Circuit) -> Json:
    """Convert a circuit to JSON.

    The key `parts` lists each distinct gate and block. Each `ops` list holds positions in `parts`.
    """
    parts: list[Any] = []
    positions: dict[object, int] = {}

    def position(op: Op) -> int:
        key = id(op) if isinstance(op, Block) else op
        if key not in positions:
            if isinstance(op, Block):
                parts.append(
                    {"name": op.name, "repeat": op.repeat, "ops": [*map(position, op.ops)]}
                )
            else:
                parts.append([op.kind, op.qubits, op.angle] if op.angle else [op.kind, op.qubits])
            positions[key] = len(parts) - 1
        return positions[key]

    ops = [position(op) for op in circuit.ops]
    roles = {role: getattr(circuit, role) for role in ("system", "block", "work", "controls")}
    return {**roles, "parts": parts, "ops": ops}


def load_circuit(data: Json) -> Circuit:
    data = known_keys(data, "system", "block", "work", "controls", "parts", "ops")
    parts: list[Op] = []

    def ops(positions: list[int]) -> tuple[Op, ...]:
        return tuple(pick(parts, position, "gate or block") for position in positions)

    for part in data["parts"]:
        if isinstance(part, dict):
            known_keys(part, "name", "repeat", "ops")
            parts.append(Block(part["name"], ops(part["ops"]), part["repeat"]))
        else:
            kind, qubits, *angle = part
            parts.append(Gate(kind, tuple(qubits), *angle))
    return Circuit(data["system"], data["block"], data["work"], ops(data["ops"]), data["controls"])
