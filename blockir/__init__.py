"""Exact quantum block encodings of finite element operators on regular grids.

>>> import blockir
>>> cell = blockir.Elasticity(E=[1, 3], nu=0.3, microstructure=blockir.Square(vf=0.25))
>>> blockir.compile(cell, m=12).verify().ok
True
"""

import importlib
from typing import TYPE_CHECKING

from blockir import _moved
from blockir.api.compile import compile
from blockir.api.load import load
from blockir.backends.costs.resources import Resources
from blockir.backends.files.formats import register_format
from blockir.base.errors import BlockirError
from blockir.frontends.microstructure.design import Design
from blockir.frontends.microstructure.field import Field
from blockir.frontends.microstructure.formula.shape import Formula
from blockir.frontends.microstructure.picture import Picture
from blockir.frontends.microstructure.polygon import Polygon
from blockir.frontends.microstructure.reversible import Reversible
from blockir.frontends.microstructure.shapes import (
    Box,
    Checkerboard,
    Disk,
    Laminate,
    Microstructure,
    Square,
)
from blockir.frontends.operators.diagonal import Diagonal, Identity
from blockir.frontends.operators.matrix import Matrix
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.physics import (
    ConvectionDiffusion,
    Elasticity,
    Element,
    Helmholtz,
    Mass,
    Poisson,
)
from blockir.frontends.operators.stencil import PauliSum, Stencil
from blockir.results.encoding import AppliedState, Encoding

if TYPE_CHECKING:
    from blockir.algorithms.inverse import Estimate
    from blockir.api.compare import compare
    from blockir.api.expectation import expectation
    from blockir.api.formulas import CostFormula, cost_formulas
    from blockir.api.homogenize import homogenize
    from blockir.api.modes import modes
    from blockir.api.solve import solve
    from blockir.api.state import State
    from blockir.api.sweep import sweep
    from blockir.backends.costs.physical import PhysicalResources
    from blockir.experiments.common.interval import ConfidenceInterval
    from blockir.experiments.common.phase_estimation import PhaseEstimation
    from blockir.experiments.compliance.energy import StoredEnergy
    from blockir.experiments.compliance.result import Compliance, ProbeResponse
    from blockir.experiments.expectation.result import Expectation
    from blockir.experiments.homogenization.result import Homogenization
    from blockir.experiments.homogenization.tensor import EffectiveTensor
    from blockir.experiments.modes.result import Modes
    from blockir.frontends.loads import BodyLoad, FaceLoad, NodalLoad, PointLoad, StrainLoad
    from blockir.frontends.operators.supports import Support
    from blockir.verify.check import Verification
else:
    # These bring large parts of the package with them, which most programs never use.
    _ON_FIRST_USE = {
        "Estimate": "algorithms.inverse",
        "compare": "api.compare",
        "sweep": "api.sweep",
        "cost_formulas": "api.formulas",
        "CostFormula": "api.formulas",
        "EffectiveTensor": "experiments.homogenization.tensor",
        "Homogenization": "experiments.homogenization.result",
        "homogenize": "api.homogenize",
        "solve": "api.solve",
        "modes": "api.modes",
        "Modes": "experiments.modes.result",
        "State": "api.state",
        "expectation": "api.expectation",
        "Expectation": "experiments.expectation.result",
        "Compliance": "experiments.compliance.result",
        "ProbeResponse": "experiments.compliance.result",
        **dict.fromkeys(["BodyLoad", "FaceLoad", "NodalLoad", "PointLoad"], "frontends.loads"),
        "StrainLoad": "frontends.loads",
        "Support": "frontends.operators.supports",
        "StoredEnergy": "experiments.compliance.energy",
        "ConfidenceInterval": "experiments.common.interval",
        "PhaseEstimation": "experiments.common.phase_estimation",
        "PhysicalResources": "backends.costs.physical",
        "Verification": "verify.check",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'blockir' has no attribute {name!r}")
        return getattr(importlib.import_module(f"blockir.{_ON_FIRST_USE[name]}"), name)

    def __dir__() -> list[str]:
        return sorted([*globals(), *_ON_FIRST_USE])


_moved.install()

__version__ = "1.3.0"

__all__ = [
    "AppliedState",
    "BlockirError",
    "BodyLoad",
    "Box",
    "Checkerboard",
    "Compliance",
    "ConfidenceInterval",
    "ConvectionDiffusion",
    "CostFormula",
    "Design",
    "Diagonal",
    "Disk",
    "EffectiveTensor",
    "Elasticity",
    "Element",
    "Encoding",
    "Estimate",
    "Expectation",
    "FaceLoad",
    "Field",
    "Formula",
    "Helmholtz",
    "Homogenization",
    "Identity",
    "Laminate",
    "Mass",
    "Matrix",
    "Microstructure",
    "Modes",
    "NodalLoad",
    "Operator",
    "PauliSum",
    "PhaseEstimation",
    "PhysicalResources",
    "Picture",
    "PointLoad",
    "Poisson",
    "Polygon",
    "ProbeResponse",
    "Resources",
    "Reversible",
    "Square",
    "State",
    "Stencil",
    "StoredEnergy",
    "StrainLoad",
    "Support",
    "Verification",
    "compare",
    "compile",
    "cost_formulas",
    "expectation",
    "homogenize",
    "load",
    "modes",
    "register_format",
    "solve",
    "sweep",
]
