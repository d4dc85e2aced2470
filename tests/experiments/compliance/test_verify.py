"""`verify` passes supports, Robin ends and the new loads, and fails each if it is built wrongly."""

from dataclasses import replace

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, Box, FaceLoad, Field, PointLoad, StrainLoad
from blockir.experiments.compliance import load_row, load_states
from blockir.experiments.multilevel import lattice, layout, value_rows
from blockir.ir.expressions.states import Superposition
from support.parts import FREE, N, P, first_fault, robin


def rod():
    """One load of each kind: a field, the gradient of the affine field, and an ambient."""
    supports = [{"at": 0.4}, {"face": "x+", "value": 2}]
    part = blockir.Poisson(boundary=[(robin(0.7, 3), N)], supports=supports)
    loads = BodyLoad(Field([3, 0, 1, 2, 2], 2))
    response = blockir.solve(part, elements=5, loads=loads, probe=PointLoad(1, 0.2), eps=0.2)
    return response.experiments[0]


def cooled_plate():
    """The affine field slopes along the Robin face."""
    supports = [{"face": "x-"}, {"face": "x+", "value": 2}]
    part = blockir.Poisson(boundary=[FREE, (robin(0.7), N)], supports=supports)
    return blockir.solve(part, elements=[3, 2], eps=0.2)


@pytest.mark.parametrize("build", [rod, cooled_plate])
def test_a_right_expression_passes(build):
    assert first_fault(build()) is None


@pytest.mark.parametrize("shift", [(1, 1), (0, 1), (-1, 0)])
def test_a_support_on_the_wrong_nodes_fails(monkeypatch, shift):
    right = layout.Multilevel._node_range

    def moved(self, axis, low, high):
        return right(
            self, axis, *(np.add((low, high), shift).tolist() if low == 2 else (low, high))
        )

    monkeypatch.setattr(layout.Multilevel, "_node_range", moved)
    assert first_fault(rod())


@pytest.mark.parametrize("change", [{"weight": 0.71}, {"end": 1}])
def test_a_wrong_robin_term_fails(monkeypatch, change):
    def wrong(layout, nodes, weight):
        face = layout.medium.robin[0]._replace(**change)
        return right(layout, value_rows.face_nodes(layout.medium, face.axis, face.end), face.weight)

    right = value_rows.ValueRows
    monkeypatch.setattr(value_rows, "ValueRows", wrong)
    assert first_fault(rod())


@pytest.mark.parametrize(
    ("build", "kind"), [(rod, "PlacedLoad"), (rod, "StressLoad"), (cooled_plate, "RobinLoad")]
)
def test_a_wrong_state_of_a_load_fails(monkeypatch, build, kind):
    def wrong(source, layout):
        is_chosen = type(source).__name__ == kind
        return load_states.state_of(source.times(1.01) if is_chosen else source, layout)

    monkeypatch.setattr(load_row, "state_of", wrong)
    assert first_fault(build())


@pytest.mark.slow
def test_verify_fails_a_circuit_that_lacks_a_support(monkeypatch):
    monkeypatch.setattr(layout, "projector", lambda _, space, *rest: Superposition(space, (), (1,)))
    pinned = blockir.Poisson(boundary=[(robin(1), N)], supports={"at": 2 / 3})
    result = blockir.solve(pinned, elements=3, loads=BodyLoad(1), eps=0.1).verify()
    assert (result.ok, result.status) == (False, "false-claim")


def test_a_false_offset_of_an_energy_fails():
    ends = [{"at": 0}, {"at": 1, "value": 2}]
    part = blockir.Poisson(conductivity=[1, 3], microstructure=[0, 1, 0], boundary=N, supports=ends)
    run = blockir.solve(part, elements=3, eps=0.01)
    assert not replace(
        run, _request=replace(run._request, offset=1.1 * run._request.offset)
    ).verify()


def notched(elements):
    part = blockir.Poisson(
        conductivity=[1, 0],
        microstructure=Box([0.25, 0.5], [0.5, 1]),
        boundary=[(P, P), (robin(1e-3), N)],
        supports={"low": [0.75, 0.25], "high": [1, 0.5]},
    )
    return blockir.solve(part, elements=elements, loads=FaceLoad(1, "y+"), kappa=2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the cost may be far too low")
def test_a_load_on_a_face_of_too_many_elements_for_a_picture_spares_the_voids(monkeypatch):
    monkeypatch.setattr(lattice, "COARSE_UNKNOWNS", 16**2)
    assert first_fault(notched([2**16 + 3, 2**10])) is None
    monkeypatch.setattr(load_states, "_without_voids_of_face", lambda *_: None)
    assert "work" in first_fault(notched([2**16 + 3, 2**10]))


@pytest.mark.slow
def test_a_roller_on_the_wrong_component_fails(monkeypatch):
    def beam():
        supports = [{"face": "x-"}, {"at": [0.6, 0], "components": "y"}]
        part = blockir.Elasticity(boundary=[FREE, (N, robin(0.1))], supports=supports)
        return blockir.solve(part, elements=[45, 13], loads=StrainLoad(0.1), kappa=2)

    def swapped(support, *others):
        return right(support._replace(held={1 - k: 0 for k in support.held}), *others)

    assert first_fault(beam()) is None
    right = layout.projector
    monkeypatch.setattr(layout, "projector", swapped)
    assert first_fault(beam())
