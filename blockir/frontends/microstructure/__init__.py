"""Which phase each element has: shapes, pictures and their combinations.

Defining a class makes its kind known to problem files and to `|`, so all are defined here at once.
"""

from blockir.frontends.microstructure import combinations, design, picture, reversible, shapes

__all__ = ["combinations", "design", "picture", "reversible", "shapes"]
