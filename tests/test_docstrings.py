"""Every public name has a docstring of its own, and the examples in all docstrings run."""

import ast
import doctest
import importlib
import inspect
import textwrap
from functools import cached_property
from pathlib import Path

import pytest

import blockir
from blockir import compat, ir, passes

PACKAGE = Path(blockir.__file__).parent
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_modules_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert result.attempted
    assert not result.failed


def written_docstring(kind):
    """From the source, since `dataclass` and `NamedTuple` make one up where there is none."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0])


def undocumented(name, value):
    """The name, and those of a class's public members, that `help` would say nothing about."""
    if inspect.isfunction(value) and not value.__doc__:
        yield name
    if not inspect.isclass(value):
        return
    if not written_docstring(value):
        yield name
    for member_name, member in inspect.getmembers(value):
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if member_name.startswith("_") or not is_code:
            continue
        # A method that overrides a documented one needs no text of its own.
        versions = (vars(base)[member_name] for base in value.__mro__ if member_name in vars(base))
        if not any(version.__doc__ for version in versions):
            yield f"{name}.{member_name}"


@pytest.mark.parametrize("module", [blockir, ir, passes, compat], ids=lambda m: m.__name__)
def test_every_public_name_has_a_docstring(module):
    missing = [gap for name in module.__all__ for gap in undocumented(name, getattr(module, name))]
    assert not missing, " ".join(missing)
