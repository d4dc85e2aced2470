"""Size limits. Each limit is checked before the work that it bounds begins."""

from collections.abc import Callable
from dataclasses import dataclass

from blockir.base.errors import BlockirError, brief


class LimitError(BlockirError):
    """The input exceeds a size limit."""


@dataclass(frozen=True)
class Limit:
    """The largest allowed value, `most`, of the quantity that `what` describes."""

    what: str
    most: int

    def check(self, value: int, advice: str = "") -> None:
        if value > self.most:
            count = f"{value:,}" if value < 10**30 else brief(value)
            raise LimitError(
                f"{self.what}: {count} is past the limit of {self.most:,}"
                + (f"; {advice}" if advice else "")
            )


WIDTH = Limit("qubits per register (m)", 256)
AXES = Limit("axes", 8)
TERMS = Limit("LCU terms", 200_000)
BLOCK_SIZE = Limit("unknowns per node", 16)
PHASES = Limit("phases", 64)
SHAPES = Limit("shapes in one microstructure", 1_000)
POLYGON_POINTS = Limit("points of a polygon", 256)
FORMULA_LENGTH = Limit("characters in a formula", 4_000)
FORMULA_DEPTH = Limit("terms in a row or levels of nesting in a formula", 100)
FORMULA_STEPS = Limit("tables, sums and products in one comparison of a formula", 200)
OPERANDS = Limit("operators in one sum or product", 1_000)
NESTING = Limit("levels of nesting", 32)
TRANSFORMS = Limit("transforms of one encoding", 8)
PIXELS = Limit("pixels", 2**24)
SCAN_PIXELS = Limit("pixels of a picture that is shrunk", 2**33)
DECODED_PIXELS = Limit("pixels that a file's format decodes at once", 2**27)
FIELD_VALUES = Limit("values of a field", 2**22)
FIELD_CALLS = Limit("calls of a field's function that takes no arrays", 2**20)
DESIGN_PIXELS = Limit("pixels of a design", 2**12)
MATRIX_ROWS = Limit("rows of an assembled matrix", 2**24)
MATRIX_ENTRIES = Limit("entries of an assembled matrix", 2**26)
QUBITS = Limit("qubits", 500_000)
GATES = Limit("gates to emit", 20_000_000)
ANGLES = Limit("different angles to approximate by Clifford and T gates", 10_000)
SAVED_GATES = Limit("gates in an IR file, with its blocks unrolled", 10**15)
SUPPORT = Limit("amplitudes in the simulator, times 64-bit words of qubits", 2**23)
SIMULATION = Limit("amplitudes times gates, to simulate an experiment", 2**36)
CLASSICAL = Limit("unknowns of a classical solve of shapes in 1D or 2D", 2_200_000)
CLASSICAL_SCAN = Limit("unknowns of a classical solve of a picture, or in 3D", 17_500_000)
CLASSICAL_MODES = Limit("unknowns of a classical solve for modes", 600_000)
MODES = Limit("modes to list", 32)
MIXTURE_ROWS = Limit("rows of the mass, to simulate the modes", 5_000)
LOADS = Limit("loads", 64)
SUPPORTS = Limit("supports", 64)
LOAD_AMPLITUDES = Limit("amplitudes of a nodal load on one level", 2**18)
SWEEP_ROWS = Limit("rows of a sweep", 2_000)
DEGREE = Limit("polynomial degree", 20_001)
STEPS = Limit("steps of a walk, or queries of an evolution", 10**100)
STATE_AMPLITUDES = Limit("amplitudes of a state that is given as an array", 2**18)
CLASSICAL_STATE = Limit("rows of a state that is computed classically", 2**16)
PROBLEM_BYTES = Limit("bytes in a problem file", 2**22)
IR_BYTES = Limit("bytes in an IR file", 2**27)
# The next two limits admit every file that blockir writes: an AND takes up to 10 gates in QASM, and
# a gate takes up to 40 bytes.
QASM_BYTES = Limit("bytes in a QASM file", 2**33)
QASM_GATES = Limit("gates in a QASM file, with its definitions expanded", 201_000_000)
QASM_STEPS = Limit("different gates and rounds of loops in a QASM file", 4_000_000)
QASM_LINE = Limit("characters in one line or statement of a QASM file", 2**24)
QASM_WORDS = Limit("words and signs in a QASM statement, its list of qubits aside", 100_000)
ORACLE_GATES = Limit("gates in a circuit that is a microstructure", 2_000_000)
DATA_BYTES = Limit("bytes in a matrix, PNG, BMP or JPEG file", 2**29)
CSV_BYTES = Limit("bytes in a CSV file", 2**26)


def if_affordable(rows: int, compute: Callable[[], float]) -> float | None:
    """Compute a number from a matrix. Return None if its rows, or the work, are past a limit."""
    try:
        CLASSICAL_STATE.check(rows)
        return compute()
    except LimitError:
        return None
