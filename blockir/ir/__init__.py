"""The two intermediate representations: operators as expressions over LCUs, and circuits."""

from blockir.ir.circuits.circuit import GATE_SET, Block, Circuit, Gate
from blockir.ir.expressions.bloch import Bloch
from blockir.ir.expressions.function import MatrixFunction
from blockir.ir.expressions.lcu import LCU, Pauli, Reflection, Shift, Term
from blockir.ir.expressions.nodes import Adjoint, Controlled, Expression, Product, Restriction, Sum
from blockir.ir.expressions.polynomials import Inverse, Polynomial, Walk
from blockir.ir.grid import Grid, Register
from blockir.ir.oracles.arithmetic import FixedPoint, HalfPlane
from blockir.ir.oracles.base import Oracle
from blockir.ir.oracles.combinations import And, Or, Xor, negate
from blockir.ir.oracles.netlist import Netlist
from blockir.ir.oracles.on_mesh import OnMesh
from blockir.ir.oracles.pictures import DesignBit, Table
from blockir.ir.oracles.shapes import Ball, Interval, Stripes, Wall
from blockir.ir.serialize import from_json, to_json
from blockir.ir.spaces import Space

__all__ = [
    "GATE_SET",
    "LCU",
    "Adjoint",
    "And",
    "Ball",
    "Bloch",
    "Block",
    "Circuit",
    "Controlled",
    "DesignBit",
    "Expression",
    "FixedPoint",
    "Gate",
    "Grid",
    "HalfPlane",
    "Interval",
    "Inverse",
    "MatrixFunction",
    "Netlist",
    "OnMesh",
    "Or",
    "Oracle",
    "Pauli",
    "Polynomial",
    "Product",
    "Reflection",
    "Register",
    "Restriction",
    "Shift",
    "Space",
    "Stripes",
    "Sum",
    "Table",
    "Term",
    "Walk",
    "Wall",
    "Xor",
    "from_json",
    "negate",
    "to_json",
]
