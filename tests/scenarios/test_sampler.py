"""Drawing part of a case gives what drawing the whole of it would."""

import numpy as np
import pytest

from sourceplan.data.files.case import example
from sourceplan.scenarios.sampler import Sampler, draw, draw_row
from sourceplan.scenarios.streams import Stream

STREAM = Stream(5, "test")


def edited(case, **changes):
    return case.replace(suppliers=(case.suppliers[0].replace(**changes), *case.suppliers[1:]))


def unpriced(case):
    return case.replace(suppliers=[row.replace(price_cv=0) for row in case.suppliers])


@pytest.mark.parametrize(
    "change",
    [
        lambda case: (case, case),
        lambda case: (case, edited(case, capacity_mean=5, price_cv=0.3, regions=())),
        lambda case: (case, case.replace(hazards=case.hazards[1:])),
        lambda case: (case, case.replace(price_model="independent", demand=900)),
        lambda case: (case, unpriced(case)),
        lambda case: (unpriced(case), case),
    ],
)
def test_redrawing_the_changed_rows_is_drawing_the_changed_case(change):
    before, after = (Sampler(case, STREAM, 1100) for case in change(example("contracts")))
    redrawn, whole = after.redrawn(1, before.batch(1), after.changes_from(before)), after.batch(1)
    np.testing.assert_array_equal(redrawn.capacity, whole.capacity)
    np.testing.assert_array_equal(redrawn.price, whole.price)


def test_cases_with_other_suppliers_cannot_be_paired():
    one, other = (Sampler(example(name), STREAM, 1) for name in ("contracts", "e-bike"))
    with pytest.raises(ValueError, match="same suppliers"):
        one.changes_from(other)


def test_one_row_alone_is_drawn_as_in_its_case():
    case = example("contracts")
    changed = edited(case, mttr_days=9)
    alone = draw_row(case, changed.suppliers[0], STREAM, 1100)
    np.testing.assert_array_equal(alone, draw(changed, STREAM, 1100).capacity[0])
