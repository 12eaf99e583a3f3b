"""A plan with blocks that no rules have yet, worked by hand.

The first item has two sources and a use of 20, in units of 2 of the case's. The second has one, and a use of 50.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sourceplan as sp
from sourceplan.model.blocks import BACKUPS, SHARES, Block, Index, Kind
from sourceplan.model.choices import using
from sourceplan.model.rules import problem_of
from sourceplan.model.sources import Sources
from sourceplan.model.space import changed, space_of

SOURCES = Sources(
    names=(("Motor", "Far"), ("Motor", "Near"), ("Pump", "Plant")),
    case_row=np.array([2, 0, 1]),
    item_start=np.array([0, 2, 3]),
    use=np.array([20.0, 50.0]),
    quantity=np.array([2.0, 2.0, 1.0]),
    mean_capacity=np.array([30.0, 10.0, 60.0]),
)
STOCKS = Block("base_stock", Index.ITEM, Kind.BOX, "safety_stock")
TRIGGERS = Block("trigger", Index.SOURCE, Kind.BOX, "trigger")
BUILDS = Block("build_ahead", Index.ITEM, Kind.BOX, "build_ahead", months=3)
SHARE = np.array([0.25, 0.75, 1])


def space_with(triggers=TRIGGERS, lowest_trigger=0.0):
    limits = {
        SHARES: (np.array([0, 0.1, 1]), 1),
        STOCKS: (0, np.array([40, 100])),
        BACKUPS: (0, 1),
        triggers: (lowest_trigger, np.array([10, 20, 25])),
        BUILDS: (np.array([0, 0, 2, 0, 0, 5]), 60),
    }
    return space_of(SOURCES, limits)


def test_blocks_stand_in_order_with_their_limits():
    space = space_with()
    assert list(space.blocks.values()) == [slice(0, 3), slice(3, 5), slice(5, 8), slice(8, 11), slice(11, 17)]
    assert (len(space), space.shares, space.stocks) == (17, slice(0, 3), slice(3, 5))
    assert space.entries(Kind.BOX) == [slice(3, 5), slice(8, 11), slice(11, 17)]
    assert_array_equal(space.lower, np.r_[[0, 0.1, 1], [0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 2, 0, 0, 5]])
    assert_array_equal(space.upper, np.r_[[1, 1, 1], [40, 100], [1, 1, 1], [10, 20, 25], [60] * 6])


def test_each_entry_has_a_unit_and_an_owner():
    space = space_with()
    assert_array_equal(space.unit, np.r_[[1, 1, 1], [20, 50], [1, 1, 1], [20, 20, 50], [20, 50] * 3])
    assert_array_equal(space.owner, np.r_[[0, 1, 2], [0, 2], [0, 1, 2], [0, 1, 2], [0, 2] * 3])


def test_scaling_changes_amounts_and_leaves_shares_and_flags():
    """A use of 100 makes the first item's amounts 5 times as large, and the second's twice."""
    scaled = space_with().scaled()
    assert_allclose(scaled.lower, np.r_[[0, 0.1, 1], [0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 10, 0, 0, 10]])
    assert_allclose(scaled.upper, np.r_[[1, 1, 1], [200, 200], [1, 1, 1], [50, 100, 50], [300, 120] * 3])
    assert_allclose(scaled.unit, np.r_[[1, 1, 1], [100] * 2, [1, 1, 1], [100] * 3, [100] * 6])


@pytest.mark.parametrize(
    ("block", "entries", "scaled", "column"),
    [
        pytest.param(TRIGGERS, [1, 2, 3], [5, 10, 6], [2, 4, 3], id="by source"),
        pytest.param(STOCKS, [4, 7], [20, 14], [2, 6, 7], id="by item"),
        pytest.param(
            BUILDS,
            [4, 7, 8, 0, 2, 9],
            [20, 14, 40, 0, 10, 18],
            [[2, 4, 1], [6, 12, 3], [7, 0, 9]],
            id="by item and month",
        ),
    ],
)
def test_entries_become_a_column_in_the_cases_units_and_come_back(block, entries, scaled, column):
    for sources, own in ((SOURCES, entries), (SOURCES.scaled(), scaled)):
        assert_allclose(block.to_column(np.array(own, float), sources, SHARE), column)
        assert_allclose(block.from_column(np.array(column, float), sources), own)


def test_an_items_amount_may_stand_on_any_of_its_rows():
    column = np.array([[0.0, 16, 1], [8, 0, 3], [7, 0, 9]])
    assert_allclose(BUILDS.from_column(column, SOURCES), [4, 7, 8, 0, 2, 9])


def test_a_source_that_is_left_out_loses_its_own_entries_and_not_its_items():
    space = space_with()
    settled = using(space, np.array([False, True, True]))
    assert_array_equal(settled.lower, np.r_[[0, 0.1, 1], [0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 2, 0, 0, 5]])
    assert_array_equal(settled.upper, np.r_[[1, 1, 1], [40, 100], [0, 1, 1], [0, 20, 25], [60] * 6])
    assert_array_equal(space.upper, space_with().upper)


@pytest.mark.parametrize(
    ("block", "used"), [(SHARES, True), (BACKUPS, True), (TRIGGERS, True), (STOCKS, False), (BUILDS, False)]
)
def test_a_source_is_used_by_its_own_entries_and_not_by_its_items(block, used):
    space = space_with()
    x = changed(np.zeros(17), space.shares, np.array([0, 1, 1]))
    x[space.blocks[block].start] = 1
    assert space.used(x).tolist() == [used, True, True]


def test_a_slight_entry_is_measured_against_its_unit():
    """A trigger of 1 is a twentieth of the first item's use."""
    space, x = space_with(), np.r_[[0, 1, 1], [0, 0], [0, 0, 0], [1, 0, 0], [0] * 6]
    assert (space.used(x, 0.04)[0], space.used(x, 0.06)[0]) == (True, False)


def test_a_block_may_be_off_at_another_value_than_0():
    triggers = Block("trigger", Index.SOURCE, Kind.BOX, "trigger", off=-10.0)
    space = space_with(triggers, lowest_trigger=-10.0)
    assert_array_equal(using(space, np.array([False, True, True])).upper[8:11], [-10, 20, 25])
    x = np.r_[[0, 1, 1], [0, 0], [0, 0, 0], [-10, 0, 0], [0] * 6]
    assert not space.used(x)[0]
    assert space.used(changed(x, slice(8, 9), -5))[0]


def test_the_relaxation_refuses_a_block_that_it_does_not_allow_for():
    problem = problem_of(sp.example("pumps"))
    space, sample = problem.space, problem.rules.sample(sp.sample(problem.case, 1))
    limits = {block: (space.lower[at], space.upper[at]) for block, at in space.blocks.items()}
    levered = replace(problem, space=space_of(space.sources, {**limits, TRIGGERS: (0, 10)}))
    with pytest.raises(NotImplementedError, match="shares, stocks, backups and offers"):
        levered.rules.relaxation(sample)
