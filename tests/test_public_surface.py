"""The names that users may rely on. Add to these lists; never remove, rename or reorder."""

import inspect
from dataclasses import fields

import pytest

import blockir
from blockir import compat, ir, passes
from blockir.cli.commands import cli as commands

NAMES = {
    blockir: """BlockirError Box Checkerboard ConvectionDiffusion Disk Elasticity Element Encoding
        Estimate Helmholtz Laminate Mass Matrix Microstructure Operator PauliSum Picture Poisson
        Resources Square Stencil Verification compare compile load
        EffectiveTensor Homogenization homogenize
        Design Reversible register_format
        solve Compliance ProbeResponse BodyLoad FaceLoad NodalLoad PointLoad
        Field Diagonal Identity
        PhaseEstimation ConfidenceInterval PhysicalResources
        Support StrainLoad StoredEnergy
        modes Modes
        Formula Polygon sweep cost_formulas CostFormula
        State AppliedState expectation Expectation""",
    ir: """LCU And Ball Block Circuit Gate Grid Interval Or Oracle Pauli Reflection Register Shift
        Stripes Table Term Wall Xor from_json negate to_json
        Adjoint Controlled Expression Inverse Polynomial Product Restriction Space Sum Walk
        DesignBit Netlist OnMesh GATE_SET Bloch MatrixFunction HalfPlane FixedPoint""",
    passes: "FuseShifts MergeTerms Pass Prune",
    compat: """ELASTICITY2D ELASTICITY2D_2PHASE POISSON1D POISSON2D POISSON2D_2PHASE Info
        blockencode EncodingInfo PeriodicBlockEncoding increment_circuit""",
}

E = blockir.Encoding
MODEL = "rotation_model='ross-selinger'"
REPORT = f"precision=None * simulate=False {MODEL} sample=False seed=None hardware=None"
SIGNATURES = {
    blockir.compile: """problem m=None * N=None elements=None method=None objective=None
        uncompute=None passes=() max_qubits=None circuit_passes=()""",
    blockir.load: "source",
    blockir.homogenize: """cell m=None * N=None elements=None eps=0.001 load=None kappa=None
        objective=None uncompute=None max_qubits=None conditions='periodic' calibrate=False""",
    blockir.solve: """problem m=None * N=None elements=None loads=None probe=None eps=0.001
        calibrate=False kappa=None objective=None uncompute=None max_qubits=None""",
    blockir.modes: """problem m=None * N=None elements=None density=None direction=None count=3
        eps=0.001 kappa=None objective=None uncompute=None max_qubits=None""",
    blockir.Modes.simulate: "",
    blockir.State: "source eps=1e-06",
    blockir.expectation: "encoding state other=None eps=0.001",
    blockir.ProbeResponse.report: REPORT,
    blockir.ProbeResponse.simulate: "",
    blockir.Homogenization.grover: "iterates",
    blockir.Homogenization.report: REPORT,
    blockir.Homogenization.verify: "* time_limit=None require_all=False qasm=None",
    blockir.Homogenization.probability: "",
    blockir.Homogenization.simulate: "",
    blockir.Homogenization.phase_estimation: "",
    blockir.Homogenization.sample: "seed=None",
    blockir.Homogenization.from_counts: "counts",
    blockir.PhaseEstimation.value: "outcome",
    blockir.PhaseEstimation.report: f"precision=None * {MODEL} hardware=None",
    blockir.PhaseEstimation.verify: "* time_limit=None require_all=False qasm=None",
    blockir.EffectiveTensor.sample: "seed=None",
    blockir.EffectiveTensor.physical: "hardware",
    blockir.EffectiveTensor.report: REPORT,
    blockir.EffectiveTensor.simulate: "",
    blockir.compare: """problem m=None * N=None elements=None methods=() objective=None
        uncompute=None
        transform=None frameworks=('qiskit', 'cirq', 'tket') optimize=True time_limit=30.0
        max_qubits=None coupling=None precision=None rotation_model='ross-selinger' on_row=None""",
    blockir.sweep: "problem over command='compile' * on_row=None options",
    blockir.cost_formulas: "problem options",
    blockir.Operator.assemble: "m=None N=None * elements=None",
    blockir.Operator.lower: "m=None N=None * elements=None",
    blockir.Operator.adjoint: "",
    blockir.Resources.t_total: f"precision=1e-10 * {MODEL}",
    E.report: f"precision=None * {MODEL} hardware=None",
    E.physical: "hardware",
    E.to_clifford_t: "precision=None",
    E.draw: "path=None",
    E.function: "f eps domain=None",
    E.evolve: "t eps",
    E.to_qiskit: "* readable=False registers=False",
    E.to_cirq: "* readable=False",
    E.to_tket: "* readable=False",
    E.to_pennylane: "",
    E.to_qualtran: "",
    E.to_qrisp: "",
    E.to_qasm: "format='qasm3' * phase='gates' readable=False",
    E.to_json: "",
    E.gates: "",
    E.stages: "",
    blockir.register_format: "name write extension=None",
    E.save: "path format=None * phase='gates' readable=False",
    E.verify: "columns=None * qasm=None alpha=None tolerance=None allow_phase=False "
    "system_qubits=None time_limit=None require_all=False",
    E.apply: "vector",
    E.adjoint: "",
    E.controlled: "",
    E.walk: "steps=1",
    E.qsvt: "polynomial",
    E.inverse: "eps kappa=None",
    E.estimate: "eps kappa=None",
    ir.Register: "name width periodic=True nodes=None",
    ir.Grid: "axes dof_qubits=0 design_qubits=0",
    ir.Shift: "register k",
    ir.Pauli: "register string",
    ir.Reflection: "oracle offset",
    ir.Term: "coefficient factors=()",
    ir.LCU: "grid terms",
    ir.Space: "grid zeros=()",
    ir.Sum: "operands weights=()",
    ir.Product: "operands",
    ir.Adjoint: "operand",
    ir.Restriction: "operand row_space column_space",
    ir.Controlled: "operand count=1 * unit=None",
    ir.Polynomial: "operand series * unit=None",
    ir.Walk: "operand steps=1 * unit=None",
    ir.Inverse: "operand eps floor * unit=None",
    ir.Interval: "axis low high",
    ir.Wall: "axis high",
    ir.Stripes: "axis count",
    ir.DesignBit: "sides",
    ir.Ball: "center radius walls=()",
    ir.Table: "bits data sides=None",
    ir.HalfPlane: "weights bound",
    ir.FixedPoint: "steps",
    ir.And: "operands",
    ir.Gate: "kind qubits angle=0.0",
    ir.Block: "name ops repeat=1",
    ir.Circuit: "system block work ops controls=0",
    passes.Prune: "tolerance=1e-14",
    compat.blockencode: "cell N=None m=None * materialize=False costs=True atol=1e-09",
    compat.PeriodicBlockEncoding: "op m=None * N=None",
    compat.increment_circuit: "m inverse=False",
    compat.POISSON2D: "scheme='fe' * disc=None",
    compat.ELASTICITY2D: "nu=0.3 E=1.0",
    compat.POISSON2D_2PHASE: "vf=0.25 E1=3.0 E2=1.0",
    compat.ELASTICITY2D_2PHASE: "nu=0.3 vf=0.25 E1=3.0 E2=1.0",
}
ATTRIBUTES = """alpha block_qubits circuit control_qubits hermitian lcu method qubits resources
    system_qubits work_qubits expression rows design_qubits global_phase"""

GRID = "dim m N elements boundary bloch scale name"
PHYSICS = f"{GRID} microstructure supports density loads probe spacing"
KEYS = {
    blockir.Poisson: f"{PHYSICS} conductivity scheme",
    blockir.Elasticity: f"{PHYSICS} E nu plane stiffness",
    blockir.Mass: f"{GRID} microstructure supports loads probe spacing density components",
    blockir.Helmholtz: f"{PHYSICS} conductivity wavenumber",
    blockir.ConvectionDiffusion: f"{PHYSICS} conductivity velocity",
    blockir.Element: f"{GRID} microstructure supports density loads probe matrix",
    blockir.Stencil: f"{GRID} entries",
    blockir.Matrix: f"{GRID} matrix file components order dataset bits",
    blockir.PauliSum: f"{GRID} terms",
    blockir.Square: "vf",
    blockir.Box: "low high",
    blockir.Disk: "radius center",
    blockir.Laminate: "axis vf",
    blockir.Checkerboard: "cells",
    blockir.Formula: "inside bits",
    blockir.Polygon: "points",
    blockir.Design: "pixels",
    blockir.Reversible: "circuit bits",
    blockir.Picture: """file array threshold graded full_scale resample channel crop dataset
        size dtype""",
    blockir.Support: "face at low high components value",
    blockir.BodyLoad: "value region",
    blockir.FaceLoad: "value face low high",
    blockir.StrainLoad: "value region",
}

SHARED = """problem -m -N --elements --set --method --objective --uncompute --max-qubits
    --transform --inverse --kappa --json"""
EXPERIMENT = f"""{SHARED} --eps --calibrate -o --output --format --readable --simulate --plot
    --precision --rotation-model --gates --phase-estimation --sample --seed --hardware"""
FLAGS = {
    "list": "--json",
    "compile": f"{SHARED} -o --output --format --phase --readable --precision --rotation-model "
    "--gates --hardware --formulas",
    "verify": f"{SHARED} --qasm --alpha --system-qubits --columns --time-limit --tolerance "
    "--allow-phase --require-all",
    "compare": f"{SHARED} --csv --plot --framework --optimize --no-optimize --time-limit "
    "--coupling --precision --rotation-model --latex",
    "sweep": f"{SHARED} --over --command --csv --latex --plot --eps --load --conditions "
    "--direction --count --calibrate --simulate --sample --seed --gates --precision "
    "--rotation-model --hardware",
    "show": f"{SHARED} --plot --draw --full",
    "estimate": f"{SHARED} --eps --precision --rotation-model --hardware",
    "homogenize": f"{EXPERIMENT} --load --conditions",
    "solve": EXPERIMENT,
    "modes": f"{EXPERIMENT} --direction --count",
}
CHOICES = {
    "--method": "auto reference factored element flat pauli composed",
    "--objective": "cx toffoli alpha qubits depth t",
    "--uncompute": "unitary measure",
    "--transform": "controlled adjoint walk",
    "--format": "qasm3 qasm2 braket qpy cirq tket ir",
    "--phase": "gates gphase",
    "--gates": "clifford+t",
    "--rotation-model": "ross-selinger mixed-fallback",
}

COUNTS = "qubits toffoli t rotations cx measurements gates depth"
ESTIMATE = f"{COUNTS} method eps kappa degree alpha smallest_singular_value assumptions"
VERIFICATION = "ok status message columns dofs error phase engine"
COMPILE = f"""{COUNTS} t_total precision name operator m dofs terms method objective uncompute
    transforms alpha hermitian system_qubits block_qubits work_qubits control_qubits
    volume_fraction volume_fraction_exact phases N design_qubits max_qubits field_error
    field_relative_error shape_error
    rotation_model gate_set"""
REPORTS = {
    "compile": COMPILE,
    "show": f"{COMPILE} passes cost_by_stage",
    "verify": f"{VERIFICATION} complete",
    "homogenize --load 1,0 --simulate": f"""{COUNTS} t_total precision name operator m N objective
        uncompute max_qubits load eps calls kappa gap_source upper_bound_only iterates scale
        readout_qubit voigt reuss classical simulated total elements conditions estimated
        field_error field_relative_error rotation_model gate_set bounds_suffice shape_error""",
    "homogenize": """name operator m N eps upper_bound_only voigt reuss classical total loads
        elements conditions estimated constants field_error field_relative_error bounds_suffice
        shape_error""",
    "estimate --eps 0.1": f"{ESTIMATE} t_total precision rotation_model",
    "compare --no-optimize --framework qiskit": """name m method default framework stage alpha
        qubits cx gates depth alpha_cx check remark N toffoli t rotations t_total coupling
        objective uncompute cx_depth""",
}
FIELDS = {
    blockir.Resources: COUNTS,
    blockir.Estimate: ESTIMATE,
    blockir.Verification: VERIFICATION,
    blockir.CostFormula: "coefficients valid_from",
    blockir.ConfidenceInterval: "value low high",
    blockir.PhysicalResources: "qubits seconds code_distance error assumptions",
    compat.Info: """kind dofs L alpha qubits toffoli cx
        depth operator m N alpha_closed system prep carry verification""",
}


@pytest.mark.parametrize("module", NAMES, ids=lambda module: module.__name__)
def test_exported_names(module):
    assert {name for name in module.__all__ if hasattr(module, name)} == set(NAMES[module].split())


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_arguments(function):
    words = []
    for name, p in inspect.signature(function).parameters.items():
        words += ["*"] * (p.kind == p.KEYWORD_ONLY and "*" not in words)
        words += [name if p.default is p.empty else f"{name}={p.default!r}"] * (name != "self")
    assert " ".join(words).split() == SIGNATURES[function].split()


def test_an_encodings_members():
    methods = {f.__name__ for f in SIGNATURES if getattr(E, f.__name__, None) is f}
    assert {name for name in dir(E) if name[0] != "_"} == methods | set(ATTRIBUTES.split())


def test_keys_and_fields():
    assert {kind: list(kind.model_fields) for kind in KEYS} == {k: KEYS[k].split() for k in KEYS}
    for kind, names in FIELDS.items():
        assert [field.name for field in fields(kind)] == names.split()


def test_flags_and_their_choices():
    found = {
        name: [flag for option in command.params for flag in option.opts + option.secondary_opts]
        for name in commands.list_commands(None)
        for command in [commands.get_command(None, name)]
    }
    assert {k: set(v) for k, v in found.items()} == {k: set(v.split()) for k, v in FLAGS.items()}
    options = commands.commands["compile"].params
    choices = {o.opts[0]: " ".join(o.type.choices) for o in options if hasattr(o.type, "choices")}
    assert choices == CHOICES


@pytest.mark.parametrize("command", REPORTS)
def test_report_keys(cli, command):
    report = cli(f"{command} poisson2d-2phase -m 2 --json").json
    for row in report if isinstance(report, list) else [report]:
        assert set(row) == set(REPORTS[command].split())
        assert all(list(p) == ["phase", "volume_fraction", "pixels"] for p in row.get("phases", []))


def test_the_keys_of_a_whole_estimate():
    run = blockir.homogenize("poisson2d-2phase", m=2, load=[1, 0])
    total = "runs toffoli t_total precision within_eps qubits depth rotations"
    assert set(run.report()["total"]) == set(total.split())
    own = f"{COUNTS} t_total precision eps runs outcome_qubits within_eps rotation_model gate_set"
    assert set(run.phase_estimation().report()) >= set(own.split())


def test_the_keys_of_modes():
    report = blockir.modes(blockir.Poisson(dim=1, boundary="dirichlet"), m=2).report()
    keys = f"""{COUNTS} t_total precision name operator m N elements objective uncompute max_qubits
        eps calls kappa gap_source upper_bound_only estimated iterates scale readout_qubit total
        field_error field_relative_error rotation_model gate_set classical
        density direction modes repetitions confidence shape_error"""
    assert set(report) == set(keys.split())
    assert list(report["modes"][0]) == ["eigenvalue", "frequency", "effective_mass"]


@pytest.mark.parametrize("command", ["", *FLAGS])
def test_help_has_an_example(cli, command):
    assert f"  blockir {command}" in cli(f"{command} --help").out.partition("Example")[2]
