"""Composites that are too large to check whole, with faults planted in the compiler."""

from dataclasses import replace

import pytest

import blockir
from blockir.ir import Gate
from blockir.passes import constructions, transforms
from blockir.passes.synthesis import multilevel


def inverse():
    return blockir.compile("poisson2d-2phase", m=12).inverse(0.1, kappa=3)


def homogenized(m):
    return blockir.homogenize("poisson2d-2phase", m, load=[1, 0], eps=0.1).verify(time_limit=600)


def then(monkeypatch, module, name, extra):
    """After what a construction emits, one more step."""
    original = getattr(module, name)

    def faulty(b, *args, **keys):
        result = original(b, *args, **keys)
        extra(b, *args, **keys)
        return result

    monkeypatch.setattr(module, name, faulty)


def test_a_large_inverse_is_checked_part_by_part_and_says_what_that_covers():
    result = inverse().controlled().verify(time_limit=600)
    assert (result.ok, result.engine, result.columns) == (True, "parts", 2**24)
    assert str(result).startswith("verified part by part, not as a whole")
    assert "on every column" in result.message
    assert "inverse, controlled) were checked only around small stand-ins" in result.message


def test_a_fault_in_the_wiring_names_its_node(monkeypatch):
    then(monkeypatch, transforms, "qsvt", lambda b, *_: b.gate("rz", 0, angle=1e-5))
    result = inverse().verify(time_limit=600)
    assert result.status == "wrong-block"
    assert "the node at fault is inverse(eps 0.1)" in result.message


@pytest.mark.parametrize("m", [2, 12])
def test_a_fault_in_a_leaf_names_the_leaf_whether_the_whole_was_checked_or_not(m):
    wrong = blockir.compile("poisson2d", m=m, passes=[lambda lcu: lcu + lcu @ lcu * 1e-3])
    result = wrong.qsvt([0, 0.5, 0, 0, 0, 0.3]).verify(time_limit=600)
    assert result.status == "wrong-block"
    assert f"the node at fault is lcu on x[{m}], y[{m}]" in result.message


def test_parts_never_speak_for_a_circuit_that_is_not_made_of_them():
    encoding = blockir.compile("poisson1d", m=20).qsvt([0, 0, 0, 0, 0, 1])
    changed = replace(encoding.circuit, ops=(*encoding.circuit.ops, Gate("z", (3,))))
    assert replace(encoding, _saved=changed).verify(time_limit=600).status == "wrong-block"


@pytest.mark.parametrize(("m", "engine"), [(2, "simulation"), (12, "parts")])
def test_a_homogenization_is_checked_whole_or_part_by_part(m, engine):
    result = homogenized(m)
    assert (result.ok, result.engine) == (True, engine), result


def test_a_fault_on_few_columns_of_a_gather_is_found(monkeypatch):
    def rare_sign(b, node):
        transforms.flip_sign(b, [transforms.bit(qubit) for qubit in (*node.index, *node.levels)])

    then(monkeypatch, multilevel, "gather", rare_sign)
    result = homogenized(12)
    assert result.status == "wrong-block"
    assert "the node at fault is gather along axis" in result.message


@pytest.mark.parametrize("m", [2, 8])
def test_a_fault_in_the_amplification_is_found(monkeypatch, m):
    then(
        monkeypatch,
        constructions,
        "residual",
        lambda b, **_: b.gate("ry", b._block[-1], angle=0.01),
    )
    result = homogenized(m)
    assert not result
    assert "the node at fault is residual" in result.message
