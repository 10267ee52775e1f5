import gzip
import io
import re
from pathlib import Path

import numpy as np
import pytest

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.model import Market
from tests.auditor.files.saving import preferences_in

RNG = np.random.default_rng(0)
PROFILES = {
    "location:0..1": RNG.random((4, 3)),
    "additive:2:0..1": RNG.random((4, 3, 2), dtype=np.float32),
    "ranking:3": RNG.random((4, 3, 3)).argsort(),
    "shortlist:5": RNG.random((4, 3, 5)).argsort()[..., :2],
}


def saved(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", PROFILES)
def test_an_array_gives_the_markets_that_json_does(markets, given, kind):
    array = PROFILES[kind]
    plain = given([{"agents": [{"preference": one} for one in row]} for row in array.tolist()], preferences=kind)
    from_file, said = markets(gzip.compress(saved(np.asfortranarray(array))), "p.npy.gz", preferences=kind)
    for found in (from_file, given(array, preferences=kind), given(array.tolist(), preferences=kind)):
        assert repr([(one.market, one.agents) for one in found]) == repr([(one.market, one.agents) for one in plain])
    assert preferences_in(plain) == array.tolist()
    assert plain[0].market == Market(3, 1)
    assert "4 profiles of 3 agents" in said
    assert from_file[2].name == "p.npy.gz[2]"
    assert preferences_in(given(array[0], preferences=kind)) == [array[0].tolist()]


def test_an_array_of_bids_is_many_markets_unless_it_is_read_as_a_table(costs, given, markets):
    array = np.array([[1, 2.5], [4, 3]])
    assert costs(saved(array), "p.npy") == array.tolist()
    assert costs(saved(array[0]), "p.npy") == [[1, 2.5]]
    assert [one.market.max_bid for one in given(array)] == [2.5, 4]
    assert [[agent.cost for agent in one.agents] for one in given(array, column={"cost": "2"})] == [[2.5, 3]]
    assert "Left out 1 profile" in markets(saved([[0, 0], [1, 2]]), "p.npy")[1]


def test_the_flags_reach_every_profile(given):
    found = given(PROFILES["location:0..1"], preferences="location:0..1", units=2, budget=7)
    assert [one.market for one in found] == [Market(2, 1, budget=7)] * 4


def test_booleans_mark_the_approved_items(given):
    marks = np.array([[1, 0, 1], [0, 0, 0]])
    assert preferences_in(given(marks.astype(bool), preferences="approval:3")) == [[[0, 2], []]]
    with pytest.raises(AuditError, match=r"astype\(bool\)"):
        given(marks, preferences="approval:3")


def test_a_coarse_float_at_the_end_of_the_range_is_inside_it(given):
    assert preferences_in(given(np.array([0.1], np.float32), preferences="location:0..0.1")) == [[0.1]]


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        (saved(np.zeros((5, 2))), "additive:3:0..1", "must be (profiles, agents, 3), or (agents, 3) for one"),
        (saved(np.zeros((5, 2, 1))), "location:0..1", "must be (profiles, agents), or (agents,) for one"),
        (saved(1.0), None, "its shape is (), but for bids it must be (profiles, agents)"),
        (saved(np.full((5, 2, 3), 0.5)), None, "--preferences additive:3:0..1"),
        (saved(np.zeros((0, 2))), "location:0..1", "there are no agents"),
        (saved([[0, 1], [0.5, 1.5]]), "location:0..1", "index [1, 1]: 1.5 does not fit location:0..1"),
        (saved([[[0, 1]], [[np.nan, 1]]]), "additive:2:0..1", "index [1, 0]: [nan, 1.0] does not fit"),
        (saved([[[0, 1]], [[1, 1]]]), "ranking:2", "index [1, 0]: [1, 1] does not fit ranking:2"),
        (saved([[1, 2], [3, -1]]), None, "index [1, 1], 'cost': the cost must be"),
        (saved(["a"]), None, "must hold real numbers"),
        (saved(np.zeros((5, 2)))[:-1], None, "cut short"),
        (saved(np.zeros((5, 2))).replace(b"(5, 2)", b"(5, 2("), None, "damaged"),
    ],
)
def test_a_bad_array_is_refused_with_its_place_and_cause(markets, content, kind, cause):
    with pytest.raises(AuditError, match=f"^p.npy: .*{re.escape(cause)}"):
        markets(content, "p.npy", preferences=kind)


def test_too_many_agents_are_refused(given, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 11)
    with pytest.raises(AuditError, match="above the limit"):
        given(PROFILES["location:0..1"], preferences="location:0..1")


def test_an_array_of_objects_is_never_unpickled(markets):
    class Marker:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    with pytest.raises(AuditError, match="holds Python objects"):
        markets(saved(np.array([Marker()])), "p.npy")
    assert not Path("unpickled").exists()
