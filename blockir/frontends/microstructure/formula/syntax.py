"""Parse a formula into a tree, and evaluate that tree in floating point.

Python's parser reads the text, and only the constructs that are listed here are accepted. The text
is never compiled or executed.
"""

import ast
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NoReturn

import numpy as np

from blockir.base import limits
from blockir.base.arrays import Array
from blockir.base.errors import BlockirError, brief
from blockir.ir.grid import AXIS_NAMES

_COORDINATES = AXIS_NAMES[:3]
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_OF_ONE_AXIS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in "sin cos tan asin acos atan sinh cosh tanh exp log sqrt floor ceil sign".split()  # noqa: SIM905
}
COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_OF_ONE_AXIS,
    **COMPARISONS,
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod},
    **{"**": np.power, "abs": np.abs, "min": np.minimum, "max": np.maximum},
    **{"and": np.logical_and, "or": np.logical_or, "not": np.logical_not},
}
_SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.And: "and", ast.Or: "or"},
}
_INSTEAD: dict[type, str] = {
    ast.BitXor: "write a power as **",
    ast.BitAnd: 'write "and"',
    ast.BitOr: 'write "or"',
    ast.Invert: 'write "not"',
    ast.Eq: "hardly any element lies exactly on a surface, so write abs(a - b) < thickness",
}
_MOST_POWER = 32
_ALLOWED = (
    "A formula may use x, y, z, pi, numbers, + - * **, abs, min, max, < <= > >=, and, or, not. On "
    f"what depends on at most one coordinate, it may also use / % {', '.join(_OF_ONE_AXIS)}"
)
_SPELLINGS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "²": "**2",
        "³": "**3",
        "\N{MULTIPLICATION SIGN}": "*",
        "≤": "<=",
        "≥": ">=",
    }
)


@dataclass(frozen=True)
class Node:
    """An operation on operands. A leaf is a `number`, or the name of a coordinate."""

    operation: str
    operands: tuple["Node", ...] = ()
    number: float = 0.0
    place: str = field(default="", compare=False)
    """Its text and position, for messages."""

    @cached_property
    def axes(self) -> frozenset[int]:
        if self.operation in _COORDINATES:
            return frozenset([_COORDINATES.index(self.operation)])
        return frozenset().union(*(operand.axes for operand in self.operands))

    @property
    def is_condition(self) -> bool:
        return self.operation in (*COMPARISONS, "and", "or", "not")

    def values(self, coordinates: Sequence[Array]) -> Array:
        """Evaluate the node on arrays that broadcast. Refuse a value that is not finite."""
        if not self.operands:
            return coordinates[min(self.axes)] if self.axes else np.array(self.number)
        operands = [operand.values(coordinates) for operand in self.operands]
        with np.errstate(all="ignore"):
            result = np.asarray(_OPERATIONS[self.operation](*operands))
        if not np.isfinite(result).all():
            first = np.isfinite(result).argmin()
            at = {a: np.broadcast_to(coordinates[a], result.shape).flat[first] for a in self.axes}
            where = ", ".join(f"{_COORDINATES[a]} = {x:g}" for a, x in sorted(at.items()))
            raise BlockirError(
                f"{self.place} is {result.flat[first]}{f' at {where}' if where else ''}, but every "
                "part of a formula must be finite at the centre of every element"
            )
        return result


def parse(text: str) -> Node:
    """Return the tree of a condition that is written on one line."""
    line = text.translate(_SPELLINGS)
    if "#" in line:  # On one line, a comment would hide all that follows it.
        raise BlockirError(f'"#" at character {line.index("#") + 1}: a formula has no comments')
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(line, mode="eval").body
    except (RecursionError, MemoryError):
        raise limits.LimitError(
            f"{limits.FORMULA_DEPTH.what}: past {limits.FORMULA_DEPTH.most}"
        ) from None
    except (SyntaxError, ValueError) as error:
        at = min(getattr(error, "offset", 0) or len(line), len(line))
        near = brief(line[max(at - 8, 0) : at + 8])
        raise BlockirError(
            f"cannot read the formula at character {at}, near {near}; check the brackets, write "
            f"every product with *, and write and, or and not in lower case. {_ALLOWED}"
        ) from None
    return _Reader(line).read(tree, True, 0)


class _Reader:
    def __init__(self, line: str) -> None:
        self._bytes = line.encode()

    def _place(self, tree: ast.expr) -> str:
        before, own = (
            self._bytes[: tree.col_offset],
            self._bytes[tree.col_offset : tree.end_col_offset],
        )
        return f"{brief(own.decode())} at character {len(before.decode()) + 1}"

    def _refuse(self, tree: ast.expr, cause: str) -> NoReturn:
        raise BlockirError(f"{self._place(tree)} {cause}. {_ALLOWED}")

    def read(self, tree: ast.expr, is_condition: bool, depth: int) -> Node:
        limits.FORMULA_DEPTH.check(depth)
        node = self._node(tree, depth + 1)
        if node.is_condition and not is_condition:
            self._refuse(tree, "is a condition, where a number is needed")
        if is_condition and not node.is_condition:
            self._refuse(tree, "is a number, where a condition such as ... > 0 is needed")
        return node

    def _symbol(self, tree: ast.expr, operator: ast.AST) -> str:
        if type(operator) not in _SYMBOLS:
            advice = _INSTEAD.get(type(operator))
            self._refuse(tree, "has an unsupported operator" + (f"; {advice}" if advice else ""))
        return _SYMBOLS[type(operator)]

    def _node(self, tree: ast.expr, depth: int) -> Node:
        place = self._place(tree)

        def joined(operation: str, parts: Sequence[Node]) -> Node:
            limits.FORMULA_DEPTH.check(depth + len(parts))
            return reduce(lambda a, b: Node(operation, (a, b), place=place), parts)

        def numbers(*parts: ast.expr) -> list[Node]:
            return [self.read(part, False, depth) for part in parts]

        match tree:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if not abs(number) < 1e300:
                    self._refuse(tree, "is not a finite number")
                return Node("number", number=float(number), place=place)
            case ast.Name(id=name) if name.lower() in _CONSTANTS:
                return Node("number", number=_CONSTANTS[name.lower()], place=place)
            case ast.Name(id=name) if name.lower() in tuple(_COORDINATES):
                return Node(name.lower(), place=place)
            case ast.Name():
                self._refuse(tree, "is an unknown name")
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return Node("not", (self.read(operand, True, depth),), place=place)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                factor = Node("number", number=-1.0 if isinstance(sign, ast.USub) else 1.0)
                return joined("*", [factor, *numbers(operand)])
            case ast.UnaryOp(op=operator):
                self._symbol(tree, operator)
            case ast.BinOp(left=left, op=operator, right=right):
                return self._checked(
                    tree, joined(self._symbol(tree, operator), numbers(left, right))
                )
            case ast.BoolOp(op=operator, values=parts):
                conditions = [self.read(part, True, depth) for part in parts]
                return joined(self._symbol(tree, operator), conditions)
            case ast.Compare(left=left, ops=operators, comparators=others):
                sides = numbers(left, *others)
                symbols = (self._symbol(tree, operator) for operator in operators)
                return joined("and", [joined(s, sides[k : k + 2]) for k, s in enumerate(symbols)])
            case ast.Call(func=ast.Name(id=name), args=parts, keywords=[]):
                name = name.lower().replace("arc", "a")
                if name not in (*_OF_ONE_AXIS, "abs", "min", "max"):
                    self._refuse(tree.func, "is an unknown function")
                if name in ("min", "max") and len(parts) > 1:
                    return joined(name, numbers(*parts))
                if name in ("min", "max") or len(parts) != 1:
                    self._refuse(tree, "has the wrong number of arguments")
                return self._checked(tree, Node(name, tuple(numbers(*parts)), place=place))
            case ast.Tuple():
                self._refuse(tree, "has a comma; write decimals with a point, and join with and")
        self._refuse(tree, "is not supported")

    def _checked(self, tree: ast.expr, node: Node) -> Node:
        """Refuse an operation that a circuit cannot do on several coordinates."""
        last, operation = node.operands[-1], node.operation
        if len(node.axes) < 2:
            return node
        if operation == "/" and len(last.axes) > 1:
            self._refuse(tree, "divides by a function of several coordinates; multiply both sides")
        if operation == "**" and (last.axes or last.values([]) not in range(_MOST_POWER + 1)):
            self._refuse(
                tree,
                f"needs a whole power from 0 to {_MOST_POWER}, since it has several coordinates",
            )
        if operation in (*_OF_ONE_AXIS, "%"):
            advice = (
                "square both sides"
                if operation == "sqrt"
                else "split it, as by the rule for sin(a + b)"
            )
            self._refuse(tree, f"applies {operation} to several coordinates; {advice}")
        return node
