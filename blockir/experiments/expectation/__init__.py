"""The expectation value of an encoded operator in a state."""
