"""One figure has one meaning, wherever it is shown, and rounding never makes a sentence say 0."""

import re

import numpy as np
import pytest

import sourceplan as sp
from sourceplan.analysis.comparisons import anchored
from sourceplan.data.phrases import nonzero
from sourceplan.model.rules import problem_of
from sourceplan.report.result import chain_picture, tables, timelines, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.result.page import result_page
from sourceplan.report.result.terminal import summary
from support import replenishment_rules, thesis_rules
from support.cases import plan_of, random_plan
from support.chains import source


def two_products(demand_cv=0.0):
    return sp.Case(
        suppliers=[source("A", "S", 10, capacity_mean=100), source("B", "S", 10, capacity_mean=1000)],
        products=[
            sp.Product(product=name, demand=demand, demand_cv=demand_cv, penalty=30)
            for name, demand in (("A", 10), ("B", 100))
        ],
        months=1,
        warm_up=0,
    )


@pytest.fixture(scope="module")
def replayed():
    """A is forecast at 10 and has 10 more in stock, but 100 are wanted. B sells its 100. So 120 of 200 are met."""
    case = two_products()
    actuals = sp.Scenarios(
        (("A", "S"), ("B", "S")),
        np.full((2, 1, 1), 1000.0),
        demand=np.full((2, 1, 1), 100.0),
        products=("A", "B"),
    )
    stocked, bare = (plan_of(case, [1, 1], [stock, 0]) for stock in (10, 0))
    return sp.evaluate(case, stocked, compare=bare, scenarios=actuals)


def test_a_replay_has_one_fill_rate(replayed):
    stated = (replayed.deployment, replayed.comparisons.own, replayed.months[0])
    assert [each.fill_rate for each in stated] == pytest.approx([0.6] * 3)
    assert [each.service_level for each in stated] == pytest.approx([0.5] * 3)
    assert wording.delivery(replayed) == [
        "It meets 60.0% of demand on time, and all of a product's demand in 50.0% of months."
    ]
    assert ("Demand met on time", "55.0%", "60.0%") in changes_of(replayed).totals().rows
    assert "<b>60.0%</b>of demand met on time" in result_page(replayed)


def test_a_replay_shows_the_demand_that_was_replayed(replayed):
    assert tables.product_table(replayed).rows == [("A", 100, 0.2, 0), ("B", 100, 1, 1)]
    assert tables.delivery_table(replayed).rows[0][:2] == (200, 120)
    assert "200 products a month" in wording.scope(replayed)


def test_a_stored_result_with_no_fill_rate_of_its_own_takes_that_of_its_comparisons(replayed):
    stored = replayed.replace(deployment=replayed.deployment.replace(fill_rate=None))
    assert wording.fill_rate(stored) == pytest.approx(0.6)


def test_comparisons_on_fewer_scenarios_keep_the_plans_own_figures_and_every_difference():
    case = two_products(demand_cv=0.4)
    plan, bare = (plan_of(case, [1, 1], [stock, 0]) for stock in (3, 0))
    few, many = (
        sp.evaluate(case, plan, compare=bare, validation=n, analyses=["comparisons"]) for n in (50, 500)
    )
    before, after = few.comparisons, anchored(few.comparisons, many)
    assert before.own.fill_rate != many.deployment.fill_rate
    assert (after.own.cost, after.own.fill_rate) == (many.cost.total, many.deployment.fill_rate)
    assert after.rival.cost - after.own.cost == pytest.approx(before.rival.saving.value)
    assert after.own.fill_rate - after.rival.fill_rate == pytest.approx(
        before.own.fill_rate - before.rival.fill_rate
    )


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (0.04, ",.1f", "under 0.1"),
        (-0.04, ",.1f", "under 0.1"),
        (0.06, ",.1f", "0.1"),
        (0.3, ",.0f", "under 1"),
        (1000, ",.1f", "1,000.0"),
        (2e-5, ".2%", "under 0.01%"),
        (0.001, ".0%", "under 1%"),
        (-0.0, ",.2f", "0"),
        (0, ".1%", "0%"),
    ],
)
def test_only_a_true_zero_reads_as_0(value, spec, text):
    assert nonzero(value, spec) == text


ROUNDED_AWAY = re.compile(
    r"(?<![\w.,])(0\.0+(?!\d)|-0(?![\d.])|0%? (a month|more|less|points|sales|lost|weeks)(?<!at 0 a month))"
    r"|(loses|saves|±|, or) 0(?![\d.])"
)


def sentences(result):
    said = [
        each for each in summary(result, ("risk", "comparisons", "stress", "why")) if isinstance(each, str)
    ]
    said += [wording.headline(result), *wording.rounding(result), *timelines.season(result)]
    said += changes_of(result).moves()
    said += [box.detail for column in chain_picture.picture_of(result).columns for box in column]
    story = timelines.story_of(result)
    return said + (story.sentences() if story else [])


@pytest.mark.parametrize("rules", [thesis_rules, pytest.param(replenishment_rules, marks=pytest.mark.slow)])
def test_no_sentence_gives_a_zero_that_rounding_made(rules):
    """Each plan is compared with one that differs from it by anything from nothing to a tenth of the way."""
    found = []
    for seed in range(15 if rules is thesis_rules else 10):
        case = rules.random_case(seed)
        problem = problem_of(case)
        x, far = (random_plan(problem, each) for each in (seed, seed + 100))
        near = x + [0, 1e-7, 1e-5, 1e-3, 0.1][seed % 5] * (far - x)
        plan, other = (problem.space.plan(each) for each in (near, x))
        result = sp.evaluate(case, plan, compare=other, validation=16, jobs=1)
        found += [each for each in sentences(result) if ROUNDED_AWAY.search(each)]
    assert not found


def test_a_plan_that_costs_what_the_textbooks_does_is_not_said_to_lose_0():
    case = two_products()
    plan, other = (plan_of(case, [1, 1], [stock, 0]) for stock in (1e-3, 9))
    result = sp.evaluate(case, plan, compare=other, validation=2, analyses=["comparisons"])
    assert wording.beside_textbook(result)[-1].startswith(
        "This plan costs about the same as ordering from the cheapest"
    )
