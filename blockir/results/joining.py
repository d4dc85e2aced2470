"""Combine encodings into a sum or a product, and keep the circuits that they already have."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from blockir.base.errors import BlockirError
from blockir.compiler.driver import Compiler
from blockir.compiler.options import COMPOSED
from blockir.frontends.operators.phase_report import FIELD_ERRORS
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.nodes import Expression, require_operand
from blockir.results.files.encoding_file import History, Label


class Operand(NamedTuple):
    """What an encoding is built from."""

    node: Expression
    label: Label
    compiler: Compiler
    history: History

    @property
    def title(self) -> str:
        text = self.label.description
        for step in Chain.of(self.node).steps:
            text = f"{step.label} of {text}"
        return text if len(text) <= 200 else f"{text[:200]}..."


def joined(
    operands: Sequence[Operand], build: Callable[[list[Expression]], Expression], text: str
) -> Operand:
    """Apply `build` to the operands' nodes. `text` describes the result from their titles."""
    ours = replace(operands[0].compiler.options, method="auto")
    methods = [each.compiler.options.method for each in operands]
    for each in operands:
        require_operand(each.node)
        if (theirs := replace(each.compiler.options, method="auto")) != ours:
            raise BlockirError(
                f"the encodings were compiled with different options, {ours} and {theirs}; "
                "compile both with the same"
            )
    options = ours if set(methods) == {"auto"} else replace(ours, method=COMPOSED)
    parts = [each.compiler.operand(each.node) for each in operands]
    nodes = [part.node for part in parts]
    passes = {id(step): step for each in operands for step in each.compiler.circuit_passes}
    compiled = [pair for each in operands for pair in each.history.operands]
    compiled += zip(nodes, methods, strict=True)
    softest = tuple(pair for each in operands for pair in each.history.softest)
    history = History(tuple({id(pair[0]): pair for pair in compiled}.values()), softest)
    problem = next(filter(None, (each.label.problem for each in operands)), None)
    description = text.format(*(each.title for each in operands))
    label = Label(None, description, _materials(operands), problem)
    return Operand(
        build(nodes), label, Compiler.knowing(options, parts, [*passes.values()]), history
    )


def _materials(operands: Sequence[Operand]) -> dict[str, object]:
    """Return the phases of the first operand that has any, and the largest errors of all fields."""
    reports = [each.label.phases for each in operands]
    materials = dict(next((report for report in reports if report["phases"]), reports[0]))
    for key in FIELD_ERRORS:
        materials[key] = max((each[key] for each in reports if each[key] is not None), default=None)
    return materials
