"""The dry run's shortcuts, beside PyLabRobot's own methods."""

from itertools import product

import pytest
from pylabrobot import resources
from pylabrobot.resources import Resource

from cmrobot.dryrun.shortcuts import shortcuts


def test_every_resource_is_where_pylabrobot_finds_it():
    deck, carrier = resources.STARDeck(), resources.PLT_CAR_L5AC_A00("carrier")
    deck.assign_child_resource(carrier, rails=7)
    carrier[0] = resources.cor_96_wellplate_360uL_Fb("straight")
    carrier[1] = resources.cor_96_wellplate_360uL_Fb("turned").rotated(z=180)
    asked = list(product(deck.get_all_children(), ["lfb", "cct"]))
    stock = [resource.get_absolute_location(*anchor) for resource, anchor in asked]

    with shortcuts():
        assert [resource.get_absolute_location(*anchor) for resource, anchor in asked] == stock
        with pytest.raises(resources.resource.NoLocationError):
            Resource("loose", 1, 1, 1).get_absolute_location()


def test_resources_are_equal_as_before():
    one = Resource("a", 1, 1, 1)
    with shortcuts():
        assert [one == other for other in (one, Resource("a", 1, 1, 1), Resource("a", 2, 1, 1))] == [True, True, False]


def test_pylabrobot_is_left_as_it_was_even_after_an_error(monkeypatch):
    monkeypatch.setattr(Resource, "get_absolute_location", lambda *_: "the caller's")
    before = dict(vars(Resource))
    with pytest.raises(ZeroDivisionError), shortcuts(), shortcuts():
        _ = 1 / (Resource("a", 1, 1, 1).get_absolute_location() != "the caller's")

    assert dict(vars(Resource)) == before
