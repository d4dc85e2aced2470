"""The rows of `compare` can be compared with each other."""

from pathlib import Path

import pytest

import blockir
from blockir import ir
from blockir.backends.costs.depth import cx_depth
from blockir.results.display.row_tables import comparison_table


@pytest.mark.parametrize("method", ["reference", "auto"])
def test_cx_depth_is_qiskits_depth_of_the_decomposed_circuit(method):
    encoding = blockir.compile("poisson2d-2phase", 3, method=method).walk(3)
    decomposed = encoding.to_qiskit().decompose("ccx")
    assert decomposed.num_nonlocal_gates() == encoding.resources.cx
    assert cx_depth(encoding.circuit) == decomposed.depth(lambda gate: len(gate.qubits) == 2)


def test_a_long_repeat_with_an_idle_wire_is_not_unrolled():
    step = ir.Block("step", (ir.Gate("cx", (0, 1)), ir.Gate("h", (2,))), repeat=10**12)
    assert cx_depth(ir.Circuit(3, 0, 0, (step,))) == 10**12


def test_the_table_merges_emitted_rows_only_if_they_agree():
    rows = blockir.compare("poisson1d", 3, frameworks=["qiskit"], optimize=False)[:2]
    assert [line[2] for line in comparison_table(rows).cells] == ["all agree"]
    assert [line[2] for line in comparison_table(rows[:1]).cells] == ["blockir"]
    rows[1]["cx"] += 1
    assert [line[2] for line in comparison_table(rows).cells] == ["blockir", "qiskit"]
    rows[1] |= {"stage": "optimized", "toffoli": 0}
    table = comparison_table(rows)
    assert [line[table.header.index("Toffoli")] for line in table.cells] == ["12", "-"]


def test_compare_writes_its_table_in_latex(cli):
    rows = cli("compare poisson1d -m 3 --framework qiskit --no-optimize --latex c.tex --json").json
    assert len(rows) == 4
    text = Path("c.tex").read_text()
    assert (text.count("all agree"), "CX depth" in text) == (2, True)
