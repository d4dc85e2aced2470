"""CPU time and memory of compiling: beside Qiskit, against m, and against the number of pixels."""

import compileall
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation
from scipy.ndimage import gaussian_filter

import blockir
from benchmarks.tables import environment, table
from blockir.backends.frameworks.to_qiskit import convert, optimize
from blockir.synthesis.methods.reference import Reference

CELL = "elasticity2d-2phase"
CELLS_3D = ("poisson3d-fd", "poisson3d", "elasticity3d", "poisson3d-2phase", "elasticity3d-2phase")
Rows = Iterator[Sequence[object]]

# A child's peak memory starts from its parent's, so a small parent launches the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def seconds(job: Callable[[], object], runs: int = 15) -> float:
    """The best run: a shared machine only ever adds time."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def command(*arguments: object) -> tuple[dict[str, int], str, str]:
    """A whole command's JSON report, its CPU seconds (the best of three runs) and its peak MB."""
    line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "blockir", *map(str, arguments)]
    outputs = [subprocess.check_output([*line, "--json"], text=True) for _ in range(3)]
    runs = [output.strip().rpartition("\n") for output in outputs]
    times, peaks = zip(*(map(float, run[2].split()) for run in runs), strict=True)
    megabytes = max(peaks) / (2**20 if sys.platform == "darwin" else 2**10)
    return json.loads(runs[0][0]), f"{min(times):.2f}", f"{megabytes:.0f}"


def paper_in_qiskit(paper: blockir.Encoding) -> QuantumCircuit:
    """PREP is Qiskit's `StatePreparation`. SELECT is handed over gate by gate."""
    plan, (_, select, _) = Reference(paper.lcu), paper.circuit.ops
    amplitudes = np.sqrt(np.abs(plan.weights) / plan.alpha)
    circuit = QuantumCircuit(paper.qubits)
    circuit.append(StatePreparation(amplitudes), paper.block_qubits)
    circuit.compose(convert(replace(paper.circuit, ops=(select,))), inplace=True)
    signed = StatePreparation(np.copysign(amplitudes, plan.weights))
    circuit.append(signed.inverse(), paper.block_qubits)
    return circuit


def beside_qiskit() -> Rows:
    """The jobs take turns, so that a slow spell of the machine meets them all."""
    paper = blockir.compile(CELL, 12, method="reference")
    jobs = {
        "blockir: compile, and write QASM": lambda: blockir.compile(CELL, 12).to_qasm(),
        "Qiskit: build the paper's circuit, and transpile at level 2": lambda: optimize(
            paper_in_qiskit(paper)
        ),
        "Qiskit: the same, handed PREP's gates too": lambda: optimize(paper.to_qiskit()),
    }
    times = np.min([[seconds(job, 1) for job in jobs.values()] for _ in range(9)], axis=0)
    for label, elapsed in zip(jobs, times, strict=True):
        yield label, f"{1000 * elapsed:.0f}", f"{elapsed / times[0]:.1f}"


def against_m() -> Rows:
    for m in (4, 8, 16, 32, 64, 128):
        elapsed = seconds(lambda m=m: blockir.compile(CELL, m).to_qasm())
        tracemalloc.start()
        encoding = blockir.compile(CELL, m)
        encoding.to_qasm()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield m, encoding.resources.gates, f"{1000 * elapsed:.0f}", f"{peak / 2**20:.1f}"


def in_3d() -> Rows:
    for name in CELLS_3D:
        yield name, f"{1000 * seconds(lambda name=name: blockir.compile(name, 10).to_qasm()):.0f}"


def commands(folder: Path) -> Rows:
    lines = [f"compile {CELL} -m 12", f"verify {CELL} -m 12", f"estimate {CELL} -m 12 --eps 1e-3"]
    for line in [*lines, f"compile {CELLS_3D[-1]} -m 10"]:
        output = ["-o", folder / "out.qasm"] if line.startswith("compile") else []
        yield f"`{line}`", *command(*line.split(), *output)[1:]


def pictures(folder: Path) -> Rows:
    """Blobs are noise, smoothed over 8 pixels (3 in a volume) and cut at zero."""
    cases = [((n, n), 8) for n in (256, 512, 1024, 2048)] + [((64,) * 3, 3), ((1024, 1024), 0)]
    for shape, blur in cases:
        noise = np.random.default_rng(0).normal(size=shape)
        np.save(folder / "scan.npy", gaussian_filter(noise, blur, mode="wrap") > 0)
        keys = {"operator": "poisson", "conductivity": [1, 3], "microstructure": "scan.npy"}
        (folder / "scan.json").write_text(json.dumps(keys))
        options = ("--objective", "toffoli", "-o", folder / "out.qasm")
        report, *cost = command("compile", folder / "scan.json", *options)
        name = f"{' × '.join(map(str, shape))} {'blobs' if blur else 'noise'}"
        yield name, *(f"{report[key]:,}" for key in ("toffoli", "cx", "qubits")), *cost


def scans(folder: Path) -> Rows:
    """Noise, smoothed over 4 voxels and cut into three equal shares. The report, and no file."""
    for side in (64, 128, 256):
        noise = np.random.default_rng(0).normal(size=(side,) * 3)
        field = gaussian_filter(noise, 4, mode="wrap")
        phases = np.digitize(field, np.quantile(field, [1 / 3, 2 / 3]))
        np.save(folder / "scan.npy", phases.astype(np.uint8))
        keys = {"operator": "poisson", "conductivity": [1, 3, 10], "microstructure": "scan.npy"}
        (folder / "scan.json").write_text(json.dumps(keys))
        report, *cost = command("compile", folder / "scan.json")
        yield f"{side}³", *(f"{report[key]:,}" for key in ("toffoli", "cx", "qubits")), *cost


def main() -> None:
    compileall.compile_dir(Path(blockir.__file__).parent, quiet=1)  # As an install does.
    environment("numpy", "qiskit")
    table(f"Beside Qiskit: {CELL}, m = 12", ["job", "CPU ms", "ratio"], beside_qiskit())
    table(f"Against m: {CELL} to QASM", ["m", "gates", "CPU ms", "peak MB allocated"], against_m())
    table("3D cells to QASM, m = 10", ["problem", "CPU ms"], in_3d())
    with tempfile.TemporaryDirectory() as name:
        table("Whole commands", ["blockir …", "CPU s", "MB"], commands(Path(name)))
        header = ["picture", "Toffoli", "CX", "qubits", "CPU s", "MB"]
        table("Pictures: two-phase Poisson to QASM, whole command", header, pictures(Path(name)))
        header = ["scan", *header[1:]]
        table("Scans: three-phase Poisson, whole command", header, scans(Path(name)))


if __name__ == "__main__":
    main()
