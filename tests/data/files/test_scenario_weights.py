import numpy as np
import pandas as pd
import pytest

import sourceplan as sp
from support.cases import plan_of, supplier

CASE = sp.Case(demand=100, months=2, product_penalty=60, suppliers=[supplier("Part", "Sole", 100, 10)])


def table(weights, heading="probability"):
    rows = [(s, m, "Part", "Sole", made) for s, made in ((1, 100), (2, 50)) for m in (1, 2)]
    frame = pd.DataFrame(rows, columns=["scenario", "month", "component", "supplier", "capacity"])
    return frame.assign(**{heading: weights})


@pytest.mark.parametrize(
    ("heading", "weights"),
    [
        ("probability", [0.9, 0.9, 0.1, 0.1]),
        ("Weight", [18, None, 2, None]),
        ("prob", ["90%", "", "", "10%"]),
    ],
)
def test_a_column_weights_the_scenarios(heading, weights):
    """Losing half the sales costs 500 + 50 * 60, one time in ten."""
    given = sp.read_scenarios(table(weights, heading), CASE)
    result = sp.evaluate(CASE, plan_of(CASE, [1, 1], [0, 0]), scenarios=given, aspiration=2_000, jobs=1)
    assert result.cost.total == pytest.approx(0.9 * 1_000 + 0.1 * 3_500)
    assert (result.deployment.service_level, result.risk.exceedance) == pytest.approx((0.9, 0.1))
    assert result.rows[0].capacity_mean == pytest.approx(95)
    assert [result.risk.cost.percentiles[rank] for rank in ("75", "95")] == [1_000, 3_500]


def test_weights_solve_like_repeated_scenarios():
    weighted = sp.read_scenarios(table([3, 3, 1, 1]), CASE)
    repeated = sp.Scenarios(weighted.names, weighted.capacity[..., [0, 0, 0, 1]])
    one, other = (sp.optimize(CASE, scenarios=s, analyses=False, jobs=1) for s in (weighted, repeated))
    assert (one.cost.total, one.bound.value) == pytest.approx((other.cost.total, other.bound.value), rel=1e-4)


@pytest.mark.parametrize("name", ["s.csv", "s.npz"])
def test_weights_are_written_and_read_back(name, tmp_path):
    given = sp.read_scenarios(table([3, 3, 1, 1]), CASE)
    sp.write_scenarios(given, tmp_path / name)
    for source in (tmp_path / name, given.to_frame()):
        assert sp.read_scenarios(source, CASE).probabilities == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2, 1, 1], "differs from"),
        ([1, 1, None, None], "blank for scenario '2'"),
        ([1, 1, 0, 0], "above 0"),
    ],
)
def test_a_wrong_weight_in_a_table_is_refused(weights, message):
    with pytest.raises(sp.InputError, match=message):
        sp.read_scenarios(table(weights), CASE)


@pytest.mark.parametrize("weight", [[1], [1, -1], [1, np.nan], ["a", "b"]])
def test_wrong_weights_in_python_are_refused(weight):
    with pytest.raises(sp.InputError, match="weight"):
        sp.Scenarios([("Part", "Sole")], np.ones((1, 2, 2)), weight=weight)
