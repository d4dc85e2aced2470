"""A shape that is given by a condition on the coordinates."""
