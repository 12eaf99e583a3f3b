"""A chain in pieces. Their bounds add up to a bound because a run of the whole keeps each one's relaxation."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sourceplan as sp
from sourceplan.model.cvar import Aversion
from sourceplan.model.extensive import relaxed_form
from sourceplan.model.problem import floor_of
from sourceplan.model.replenishment import pieces
from sourceplan.model.rules import problem_of
from sourceplan.model.targets import Tolls
from support import dated_rules, offer_rules, replenishment_rules, today_rules
from support.cases import random_plan, with_contracts


@pytest.fixture(autouse=True)
def _split(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_ROWS", 1)


def relaxed_cost(rules, piece, sample, x, books, seed):
    """Put a run of the whole into a piece's relaxation, check that it keeps every row, and give its cost there."""
    problem, own = piece.problem, piece.part_of(sample)
    model, slack = relaxed_form(problem, own), 1e-8 * problem.sources.use.max()
    block = model.scenario[0]
    for variable, value in zip(model.first_stage.x, x[piece.entries], strict=True):
        variable.set_value(value, skip_validation=True)
    rules.hold_trajectory(block, problem, x[piece.entries], own.scenario(0), books)
    demand = problem.rules.relaxation(own).tables(own.scenario(0))["demand"]
    for key, late in block.late.items():
        late.value = min(block.unmet[key].value, demand[key])
    for constraint in block.component_data_objects(pyo.Constraint):
        assert min(constraint.lslack(), constraint.uslack()) > -slack, (seed, constraint.name)
    cost = pyo.value(model.eq_4_7_expected_cost)
    assert floor_of(problem, own) <= cost + 1e-9 * abs(cost), seed
    return cost


@pytest.mark.parametrize(
    ("rules", "count"),
    [(replenishment_rules, 24), (dated_rules, 4), (today_rules, 6)],
    ids=["", "dated", "today"],
)
def test_a_run_of_the_whole_keeps_every_piece_at_no_more_than_its_cost(rules, count):
    lacking = 0
    for seed in range(count):
        case = with_contracts(rules.random_case(seed), seed) if seed % 3 == 2 else rules.random_case(seed)
        problem = problem_of(case, Aversion(0.5 * (seed % 2), 0.8))
        if seed % 4 == 1:
            problem = problem.rules.with_tolls(Tolls(np.full(len(problem.products), 50.0), 0.01, 40.0))
        scenarios, x = sp.sample(case, 1, seed=seed), random_plan(problem, seed)
        books = rules.plain_books(case, problem.space.plan(x), scenarios, 0)
        sample = problem.rules.sample(scenarios)
        summed = sum(relaxed_cost(rules, piece, sample, x, books, seed) for piece in problem.rules.pieces())
        whole = problem.objective(sample, x)
        if problem.contracts or problem.pricing.lots:
            assert summed <= whole + 1e-9 * abs(whole), seed
        else:
            assert summed == pytest.approx(whole, rel=1e-9), seed
        lacking += any(piece.problem.network.lacks_parts for piece in problem.rules.pieces())
    assert lacking


def test_a_chain_with_offers_is_not_split():
    case = offer_rules.random_case(0)
    assert not problem_of(case).rules.pieces()
    assert problem_of(case.replace(commitments=())).rules.pieces()
