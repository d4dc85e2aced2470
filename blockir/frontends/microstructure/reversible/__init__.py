"""A microstructure given by the user's own reversible circuit.

`tracing` follows the circuit on all inputs at once, and leaves each qubit's final value in a
`graph` of ANDs and XORs, from which `folding` makes a netlist. `proof` shows that the circuit does
nothing but flip its flag. `running` takes it through one input, to say what went wrong, and for the
verifier.
"""

from blockir.frontends.microstructure.reversible.shape import Reversible

__all__ = ["Reversible"]
