"""Exact quantum block encodings of finite element operators on regular grids.

>>> import blockir
>>> cell = blockir.Elasticity(E=[1, 3], nu=0.3, microstructure=blockir.Square(vf=0.25))
>>> blockir.compile(cell, m=12).verify().ok
True
"""

from blockir.algorithms.inverse import Estimate
from blockir.api.comparing import compare
from blockir.api.compiling import compile, load
from blockir.api.encoding import Encoding
from blockir.api.homogenization import EffectiveTensor, Homogenization
from blockir.api.homogenizing import homogenize
from blockir.backends.resources import Resources
from blockir.frontends.microstructure.design import Design
from blockir.frontends.microstructure.picture import Picture
from blockir.frontends.microstructure.reversible import Reversible
from blockir.frontends.microstructure.shapes import (
    Box,
    Checkerboard,
    Disk,
    Laminate,
    Microstructure,
    Square,
)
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
from blockir.ir.errors import BlockirError
from blockir.verify.check import Verification

__version__ = "1.0.0"

__all__ = [
    "BlockirError",
    "Box",
    "Checkerboard",
    "ConvectionDiffusion",
    "Design",
    "Disk",
    "EffectiveTensor",
    "Elasticity",
    "Element",
    "Encoding",
    "Estimate",
    "Helmholtz",
    "Homogenization",
    "Laminate",
    "Mass",
    "Matrix",
    "Microstructure",
    "Operator",
    "PauliSum",
    "Picture",
    "Poisson",
    "Resources",
    "Reversible",
    "Square",
    "Stencil",
    "Verification",
    "compare",
    "compile",
    "homogenize",
    "load",
]
