"""OpenQASM 2 and 3, from us or from another toolchain, as a `Program`.

`text` cuts a file into statements, `syntax` parses one, and `statements` runs it, with the help of
`arithmetic`, `registers` and `gates`. `reader` drives them.
"""

from blockir.frontends.readers.qasm.reader import U_PHASES, QasmProgram, read_qasm

__all__ = ["U_PHASES", "QasmProgram", "read_qasm"]
