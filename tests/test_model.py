import dataclasses
import pickle

import pytest

import sbmlgen

MODELS = {
    "generator": lambda: sbmlgen.ab(growth=sbmlgen.Logistic(capacity=500)),
    "culture options": lambda: sbmlgen.load("ab", changes={"growth": "chemostat", "flow": 0.1}),
    "file values": lambda: sbmlgen.load("nand", changes={"Y_0": 3}),
    "scaled text": lambda: sbmlgen.load("X => ; k*X\nX = 0.5; k = 1", particles_per_unit=100),
    "circuit": lambda: sbmlgen.circuit("y = a & b"),
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_pickles_and_can_still_be_changed(kind):
    model = MODELS[kind]()
    model.document.network  # noqa: B018
    copy = pickle.loads(pickle.dumps(model))
    change = {"generator": {"A": 7}, "scaled text": {"k": 2}}.get(kind, {"gamma": 2})
    assert copy.sbml == model.sbml and copy.horizon == model.horizon
    assert copy.with_values(change).sbml == model.with_values(change).sbml != model.sbml


def test_a_model_cannot_be_changed_in_place():
    with pytest.raises(dataclasses.FrozenInstanceError):
        sbmlgen.ab().name = "other"
