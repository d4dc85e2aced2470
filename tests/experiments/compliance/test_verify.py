"""`verify` passes supports, Robin ends and the new loads, and fails each if it is built wrongly."""

from dataclasses import replace

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, Box, FaceLoad, Field, PointLoad, StrainLoad
from blockir.experiments.compliance import load_row, load_states
from blockir.experiments.multilevel import lattice, layout, value_rows
from support.parts import FREE, N, P, first_fault, robin


def rod():
    """One load of each kind: a field, the gradient of the affine field, and an ambient."""
    supports = [{"at": 0.4}, {"face": "x+", "value": 2}]
    part = blockir.Poisson(boundary=[(robin(0.7, 3), N)], supports=supports)
    loads = BodyLoad(Field([3, 0, 1, 2, 2], 2))
    return blockir.solve(part, elements=5, loads=loads, probe=PointLoad(1, 0.2), eps=0.2)


def test_a_part_with_all_of_them_is_verified_in_full():
    assert rod().experiments[0].verify(require_all=True)


def assert_fails_on_the_mesh(run):
    result = run.experiments[0].verify()
    assert not result
    assert "classical is" not in result.message, "the check must not need the classical solve"


@pytest.mark.parametrize("shift", [(1, 1), (0, 1), (-1, 0)])
def test_a_support_on_the_wrong_nodes_fails(monkeypatch, shift):
    right = layout.Multilevel._node_range

    def moved(self, axis, low, high):
        return right(
            self, axis, *(np.add((low, high), shift).tolist() if low == 2 else (low, high))
        )

    with monkeypatch.context() as patch:
        patch.setattr(layout.Multilevel, "_node_range", moved)
        run = rod()
    assert_fails_on_the_mesh(run)


@pytest.mark.parametrize("change", [{"weight": 0.71}, {"end": 1}])
def test_a_wrong_robin_term_fails(monkeypatch, change):
    right = value_rows.RobinRows.__init__
    with monkeypatch.context() as patch:
        patch.setattr(
            value_rows.RobinRows,
            "__init__",
            lambda self, layout, face: right(self, layout, face._replace(**change)),
        )
        run = rod()
    assert_fails_on_the_mesh(run)


@pytest.mark.parametrize("kind", ["PlacedLoad", "StressLoad", "RobinLoad"])
def test_a_wrong_state_of_a_load_fails(monkeypatch, kind):
    def wrong(source, layout):
        is_chosen = type(source).__name__ == kind
        return load_states.state_of(source.times(1.01) if is_chosen else source, layout)

    with monkeypatch.context() as patch:
        patch.setattr(load_row, "state_of", wrong)
        run = rod()
    assert_fails_on_the_mesh(run)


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
