"""Operators as users spell them, and their models: an LCU, and entries without one.

Defining a class makes its kind known to problem files and to `+`, so all are defined here at once.
"""

from blockir.frontends.operators import algebra, matrix, physics, stencil

__all__ = ["algebra", "matrix", "physics", "stencil"]
