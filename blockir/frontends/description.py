"""The base class of the validated, immutable objects that a problem file can describe.

A subclass is a frozen dataclass that declares each of its keys once:

    radius: Key[Real, float] = key(values.fraction, kw_only=False)

Type checkers, editors and `help` read the constructor's signature from these declarations. The
constructor is not the one that `dataclass` generates, because it also reads problem files: it
accepts keys in any letter case, records which keys were given, and raises only `BlockirError`.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, Self, TypeVar, dataclass_transform, get_args

import numpy as np

from blockir.base.errors import BlockirError, brief, choose, suggestion

D = TypeVar("D", bound="Description")
Accepted = TypeVar("Accepted", contravariant=True)
Stored = TypeVar("Stored", covariant=True)


class Key(Protocol[Accepted, Stored]):
    """Tells a type checker what the constructor accepts for a key, and what the attribute holds."""

    def __get__(self, instance: object, owner: object) -> Stored: ...

    def __set__(self, instance: object, value: Accepted) -> None: ...


def key(
    parse: Callable[[Any], object],
    *,
    default: object = dataclasses.MISSING,
    kw_only: bool = True,
    is_note: bool = False,
) -> Any:  # noqa: ANN401
    """Declare a key whose value is read by `parse`. If the default is None, None is accepted.

    A key that `is_note` goes with the object, but does not count in its `repr` or in `==`.
    """
    return dataclasses.field(
        default=default, kw_only=kw_only, compare=not is_note, metadata={"parse": parse}
    )


def word(field: str, choices: object) -> Callable[[object], str]:
    """Return the parser of a key whose value is one of the `Literal` type `choices`."""
    return lambda value: choose(field, value, get_args(choices))


def match_keys(keys: Mapping[Any, Any], known: Iterable[str], owner: str) -> dict[str, Any]:
    """Rename keys to their spelling in `known`, ignoring case. Refuse unknown or repeated keys."""
    proper = {name.lower(): name for name in known}
    result: dict[str, Any] = {}
    for spelling, value in keys.items():
        name = proper.get(str(spelling).strip().lower().replace("-", "_"))
        if name is None:
            hint = suggestion(spelling, proper.values())
            raise BlockirError(f"unknown key {brief(spelling)} for {owner}: {hint}")
        if name in result:
            raise BlockirError(f"the key {name} is given twice")
        result[name] = value
    return result


@dataclass_transform(
    kw_only_default=True, frozen_default=True, eq_default=False, field_specifiers=(key,)
)
class Description:
    """An immutable object that is defined by named keys, such as an operator or a shape.

    In a problem file, one key selects the class, as in `shape = "disk"`. `_tag` is the name of that
    key, and `_kind` is its value. A class that sets `_tag` is the base of a family. Each subclass
    that sets `_kind` is registered in the family's `_kinds`, where `build` finds it.
    """

    _tag: ClassVar[str]
    _kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type[Any]]]
    model_fields: ClassVar[dict[str, dataclasses.Field[Any]]]
    _given_names: frozenset[str]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, init=False, repr=False, eq=False, match_args=False)
        cls.model_fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
        for name in cls.model_fields.keys() & vars(cls).keys():
            delattr(cls, name)  # The signature shows the defaults; `help` need not list them again.
        if "__init__" not in vars(cls):
            cls.__init__ = _constructor(cls)  # type: ignore[method-assign]
        if "_tag" in vars(cls):
            cls._kinds = {}
        elif "_kind" in vars(cls):
            cls._kinds[cls._kind] = cls

    def _name_values(self, values: Sequence[object]) -> dict[str, object]:
        """Map the positional arguments to the names of their keys."""
        names = [name for name, field in self.model_fields.items() if not field.kw_only]
        return dict(zip(names, values, strict=False))

    def _gather(self, values: Sequence[object], keys: Mapping[str, object]) -> dict[str, Any]:
        """Return all of the constructor's arguments, under the canonical names of their keys."""
        if len(values) > sum(not field.kw_only for field in self.model_fields.values()):
            raise BlockirError(f"{self._title} takes keywords: {', '.join(self.model_fields)}")
        given = match_keys(keys, [*self.model_fields, self._tag], self._kind)
        choose(self._tag, given.pop(self._tag, self._kind), [self._kind])
        for name, value in self._name_values(values).items():
            if given.setdefault(name, value) is not value:
                raise BlockirError(f"the key {name} is given twice")
        return given

    def _fill(self, given: Mapping[str, object]) -> None:
        """Parse and store the keys. A frozen object can only be written through `vars`."""
        stored = vars(self)
        stored["_given_names"] = frozenset(given)
        for name, field in self.model_fields.items():
            value = given.get(name, field.default)
            if value is dataclasses.MISSING:
                raise BlockirError(f"{name}: {self._kind} needs this key")
            left_empty = value is None and field.default is None
            if name in given and not left_empty:
                try:
                    value = field.metadata["parse"](value)
                except ValueError as error:
                    raise BlockirError(f"{name}: {error}") from None
            stored[name] = value

    def _check(self) -> None:
        """Refuse keys that contradict each other."""

    @property
    def _title(self) -> str:
        """The name that `repr` shows."""
        return type(self).__name__

    def _given(self) -> dict[str, Any]:
        """Return the parsed values of the keys that the user gave."""
        names = (name for name in self.model_fields if name in self._given_names)
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _shown(self) -> dict[str, Any]:
        """Return the keys that `repr`, and hence a report, must show."""
        return self._given()

    def _with(self, **changes: object) -> Self:
        """Return a copy with some keys replaced."""
        return type(self)(**{**self._given(), **changes})

    def __setstate__(self, state: dict[str, Any]) -> None:
        if loading := state.pop("_loading", None):  # Release 1.2 kept the loads under this name.
            state |= loading | {"_given_names": state["_given_names"] | loading.keys()}
        # A pickle from an earlier release lacks the newer keys, which get their defaults.
        vars(self).update(
            {name: field.default for name, field in self.model_fields.items()} | state
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and all(
            _same(getattr(self, name), getattr(other, name))
            for name, field in self.model_fields.items()
            if field.compare
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        shown = (pair for pair in self._shown().items() if self.model_fields[pair[0]].compare)
        keys = ", ".join(f"{name}={shown_value(value)}" for name, value in shown)
        return f"{self._title}({keys})"


def _constructor(cls: type[Description]) -> Any:  # noqa: ANN401
    """Return an `__init__` whose signature lists the keys of `cls`, the inherited ones last."""

    def __init__(self: Description, /, *values: object, **keys: object) -> None:
        self._fill(self._gather(values, keys))
        self._check()

    Parameter = inspect.Parameter
    parameters = [Parameter("self", Parameter.POSITIONAL_ONLY)]
    declared = (name for base in cls.__mro__ for name in inspect.get_annotations(base))
    for name in dict.fromkeys(declared):
        if field := cls.model_fields.get(name):
            kind = Parameter.KEYWORD_ONLY if field.kw_only else Parameter.POSITIONAL_OR_KEYWORD
            default = Parameter.empty if field.default is dataclasses.MISSING else field.default
            parameters.append(Parameter(name, kind, default=default))
    parameters.sort(key=lambda parameter: parameter.kind)
    __init__.__qualname__ = f"{cls.__qualname__}.__init__"
    vars(__init__)["__signature__"] = inspect.Signature(parameters)
    return __init__


def _same(first: Any, second: Any) -> bool:  # noqa: ANN401
    """Return whether two stored values are equal. They may be, or contain, arrays of any kind."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return _same(tuple(first.items()), tuple(second.items()))
    if hasattr(first, "nnz") and hasattr(second, "nnz"):
        return bool(first.shape == second.shape and not (first != second).nnz)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)


def shown_value(value: object) -> str:
    """Return a key's value as `repr` shows it. A long one is only counted."""
    if isinstance(value, tuple):
        return (
            f"<{len(value)} entries>"
            if len(value) > 8
            else f"[{', '.join(map(shown_value, value))}]"
        )
    if isinstance(value, Mapping):
        pairs = (f"{label}: {shown_value(entry)}" for label, entry in value.items())
        return f"<{len(value)} entries>" if len(value) > 8 else f"{{{', '.join(pairs)}}}"
    if shape := getattr(value, "shape", None):
        return f"<{' x '.join(map(str, shape))}>"
    if isinstance(value, complex) and not value.imag:
        return repr(value.real)
    return repr(value)


def with_keys(description: D, **changes: object) -> D:
    return description._with(**changes)


def kind_of(description: Description) -> str:
    return description._kind


def kinds_of(family: type[D]) -> Mapping[str, type[D]]:
    """Return the members of a family, by their kinds."""
    return family._kinds


def as_table(description: Description) -> dict[str, Any]:
    """Return the keys that describe an object, with the one that selects its class."""
    return {description._tag: description._kind, **description._given()}


def rebuilt(description: D, table: dict[str, Any]) -> D | dict[str, Any]:
    """Build an object of the same class from a table, or return a table that names another kind.

    Unlike `build`, this keeps a user's own subclass, which cannot be found by its kind.
    """
    if table.get(description._tag) != description._kind:
        return table
    return type(description)(**table)


def build(keys: Mapping[Any, Any], family: type[D], default: str | None = None) -> D:
    """Build the member of a family that a table of keys describes.

    If the table does not have the family's tag key, the kind `default` is used.
    """
    tag, kinds = family._tag, dict(sorted(family._kinds.items()))
    named = [value for name, value in keys.items() if str(name).strip().lower() == tag]
    if not named and default is None:
        # The tag is probably misspelt. If so, `match_keys` gives a more helpful message.
        every_key = {name for kind in kinds.values() for name in kind.model_fields}
        match_keys(keys, [tag, *sorted(every_key)], f"any {tag}")
        raise BlockirError(f"the key {tag} is missing. Choose from {', '.join(kinds)}")
    kind: type[D] = kinds[choose(tag, named[0] if named else default, kinds)]
    return kind(**{str(name): value for name, value in keys.items()})
