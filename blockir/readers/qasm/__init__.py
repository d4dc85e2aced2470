"""Read OpenQASM 2 and 3, written by blockir or by another toolchain, as a `Program`.

`text` splits a file into statements, `syntax` parses a statement, and `statements` interprets it
with the help of `arithmetic`, `registers` and `gates`. `reader` runs these steps in order.

A gate on registers of equal size is applied to their first qubits, then to their second, and so on.
A single qubit takes part in every application, but a register or slice of size 1 is no single
qubit. A pragma or an annotation extends to the end of its line. `CX` is read as `cx`, although the
text of stdgates.inc defines it as a controlled iX. A file may be in UTF-8, UTF-16 or UTF-32.
"""

from blockir.readers.qasm.reader import U_PHASES, QasmProgram, read_qasm

__all__ = ["U_PHASES", "QasmProgram", "read_qasm"]
