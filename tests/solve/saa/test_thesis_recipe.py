"""The thesis's own SAA: plain samples, no refining, and the best of their plans."""

import pytest

import sourceplan as sp
from sourceplan.report.result.tables import candidate_table
from support.newsvendor import dear_shortage, true_cost

RECIPE = {
    "saa": "thesis",
    "samples": 3,
    "replications": 5,
    "validation": 20_000,
    "jobs": 1,
    "analyses": False,
}


def test_the_plan_is_the_candidate_that_is_cheapest_on_the_common_sample():
    result = sp.optimize(dear_shortage(), **RECIPE)
    costs = [each.validation_cost for each in result.replications]
    best, second = sorted(costs)[:2]
    assert len(costs) == 5
    assert abs(true_cost(result.rows[0].base_stock) - best) < (second - best) / 2
    assert (result.run.settings["sampling"], result.run.settings["refine"]) == ("plain", False)
    assert [row[-1] for row in candidate_table(result).rows] == ["x*" * (cost == best) for cost in costs]


@pytest.mark.parametrize(
    ("other", "cause"),
    [({"sampling": "stratified"}, "plain samples"), ({"min_service": 0.9}, "least service")],
)
def test_what_would_change_the_procedure_is_refused(other, cause):
    with pytest.raises(sp.InputError, match=cause):
        sp.optimize(dear_shortage(), **RECIPE, **other)


def test_given_scenarios_are_refused():
    with pytest.raises(sp.InputError, match="its own scenarios"):
        sp.optimize(dear_shortage(), saa="thesis", scenarios=sp.sample(dear_shortage(), 3))
