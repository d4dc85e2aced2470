"""OpenQASM 2 and 3, from us or from another toolchain, as a `Program`."""

from blockir.frontends.readers.qasm.reader import read_qasm

__all__ = ["read_qasm"]
