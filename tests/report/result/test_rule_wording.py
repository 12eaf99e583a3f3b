"""Every set of rules has its words."""

import pytest

import sourceplan as sp
from sourceplan.data.types.rules import RULE_SETS
from sourceplan.page.plans import equal_split
from sourceplan.report.result.rule_wording import rule_wording
from support.page import workshop


@pytest.mark.parametrize("rules", RULE_SETS)
def test_the_labelled_costs_add_up_to_the_total(rules):
    case = workshop(rules=rules)
    rows = [row.replace(base_stock=30) for row in equal_split(case).allocations]
    cost = sp.evaluate(case, sp.Plan(allocations=rows), validation=50, analyses=False).cost
    assert sum(getattr(cost, term) for term in rule_wording(case).cost_labels) == pytest.approx(cost.total)
