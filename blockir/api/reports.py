"""The commands that `sweep` can run: the options of each, and its report as a flat row."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from blockir.api.compile import compile, compile_transformed, transformed
from blockir.api.estimate import estimate_report
from blockir.api.framework_rows import size_label
from blockir.api.homogenize import homogenize
from blockir.api.load import Problem
from blockir.api.modes import modes
from blockir.api.solve import solve
from blockir.backends import clifford_t
from blockir.backends.costs.resources import ROSS_SELINGER
from blockir.base import values
from blockir.base.errors import choose
from blockir.frontends.operators.operator import SIZE_KEYS

Keys = dict[str, Any]
_OF_REPORT = ("precision", "rotation_model", "hardware", "simulate", "sample", "seed")
_SHARED = (*SIZE_KEYS, "objective", "uncompute", "max_qubits", "kappa", *_OF_REPORT[:3])
_OF_EXPERIMENT = (*_SHARED, "eps", "gates", "sample", "seed")
_FLAGS = ("calibrate", "simulate", "sample")


class SweptCommand(NamedTuple):
    """The names of a command's options, and the function that gives its report."""

    options: tuple[str, ...]
    report: Callable[..., Keys]

    def row(self, problem: Problem, options: Mapping[str, Any]) -> Keys:
        """Return the flattened report. An option that is None takes its default."""
        given = {key: value for key, value in options.items() if value is not None}
        given |= {key: values.named(key, values.flag, given[key]) for key in _FLAGS if key in given}
        if "transform" in given and not values.is_list(given["transform"]):
            given["transform"] = [given["transform"]]
        report = self.report(problem, **given)
        report.pop("loads", None)  # A tensor repeats the whole report of each of its experiments.
        report |= {key: size_label(report[key]) for key in SIZE_KEYS if report.get(key)}
        return dict(pair for key, value in report.items() for pair in _flat(key, value))


def _flat(key: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _flat(f"{key}.{name}", entry)
    elif not isinstance(value, list | tuple):
        yield key, value
    elif all(isinstance(entry, int | str) for entry in value):
        yield key, json.dumps(value, ensure_ascii=False)
    else:
        yield from _flat(key, dict(enumerate(value)))


def _report(build: Callable[..., Any], problem: Problem, **options: Any) -> Keys:  # noqa: ANN401
    asked = {key: options.pop(key) for key in _OF_REPORT if key in options}
    if gates := options.pop("gates", None):
        choose("gates", gates, [clifford_t.CLIFFORD_T])
        clifford_t.require_unitary_model(asked.get("rotation_model", ROSS_SELINGER))
    result = build(problem, **options)
    if gates:
        result = result.to_clifford_t(asked.get("precision"))
    return dict(result.report(**asked))


def _encoding(problem: Problem, **options: Any) -> object:  # noqa: ANN401
    if not options.keys() & {"transform", "inverse", "kappa"}:
        return compile(problem, **options)
    inverse = {key: options.pop(key, None) for key in ("inverse", "kappa")}
    transform = partial(transformed, names=options.pop("transform", ()), **inverse)
    return compile_transformed(problem, transform, options.pop("max_qubits", None), **options)


COMMANDS = {
    "compile": SweptCommand(
        (*_SHARED, "method", "transform", "inverse", "gates"), partial(_report, _encoding)
    ),
    "estimate": SweptCommand((*_SHARED, "method", "transform", "eps"), estimate_report),
    "solve": SweptCommand((*_OF_EXPERIMENT, "calibrate", "simulate"), partial(_report, solve)),
    "homogenize": SweptCommand(
        (*_OF_EXPERIMENT, "calibrate", "simulate", "load", "conditions"),
        partial(_report, homogenize),
    ),
    "modes": SweptCommand((*_OF_EXPERIMENT, "direction", "count"), partial(_report, modes)),
}
