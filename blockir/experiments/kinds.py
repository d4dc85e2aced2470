"""The registry of the kinds of experiment. A new kind is one folder, and one entry here.

This module imports no kind, so that a program which only compiles does not load them.
"""

import importlib
from typing import Any, NamedTuple

from blockir.ir import tags


class Kind(NamedTuple):
    """A kind of experiment. Its class has the header, the summary, the loader and the check."""

    tag: str
    """The key under which an IR file holds the experiment. It must never change."""
    title: str
    """The name of its subclass of `Experiment`, with which a QASM header also starts."""
    module: str

    def result_type(self) -> Any:  # noqa: ANN401
        return getattr(importlib.import_module(self.module), self.title)


KINDS = (
    Kind("homogenization", "Homogenization", "blockir.experiments.homogenization.result"),
    Kind("compliance", "Compliance", "blockir.experiments.compliance.result"),
    Kind("stored_energy", "StoredEnergy", "blockir.experiments.compliance.energy"),
    Kind("modes", "Modes", "blockir.experiments.modes.result"),
    Kind("expectation", "Expectation", "blockir.experiments.expectation.result"),
)

WHOLE_ESTIMATE = Kind(
    "phase_estimation", "PhaseEstimation", "blockir.experiments.common.phase_estimation"
)
"""The whole estimate of any kind. Its files hold or name the experiment."""

tags.EXTENSIONS.update({kind.tag: kind.module for kind in (*KINDS, WHOLE_ESTIMATE)})


def kind_named(title: str) -> Kind | None:
    return next((kind for kind in KINDS if kind.title == title), None)
