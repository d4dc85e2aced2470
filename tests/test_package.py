"""What keeps the package quick to start, and its names unambiguous, as it grows."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import blockir

ON_FIRST_USE = """scipy rich PIL tifffile h5py vtk matplotlib openqasm3 oxidd qiskit cirq pytket
    blockir.verify blockir.experiments.homogenization blockir.algorithms.spectrum
    blockir.experiments.multilevel blockir.experiments.common blockir.frontends.loads
    blockir.api.compare blockir.results.display.plots blockir.readers.opener
    blockir.readers.qasm blockir.frontends.operators.recognition"""
MOST_MODULES = 184
"""Each takes about a millisecond. `make bench-speed` measures the whole."""


def test_compiling_loads_nothing_that_it_does_not_use():
    code = """
import sys
from blockir.cli.main import main
main(["compile", "elasticity2d-2phase", "-m", "12"])
print(*sys.modules, file=sys.stderr)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = run.stderr.split()
    assert "alpha" in run.stdout
    assert set(loaded) & set(ON_FIRST_USE.split()) == set()
    assert sum(name.startswith("blockir") for name in loaded) <= MOST_MODULES


def test_a_class_name_means_one_thing():
    modules = (ast.parse(f.read_text("utf-8")) for f in Path(blockir.__file__).parent.rglob("*.py"))
    classes = (node for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in names.items() if count > 1] == []
