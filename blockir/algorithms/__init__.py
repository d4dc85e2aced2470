"""Encodings made from encodings: the adjoint, the walk, QSVT and the inverse."""
