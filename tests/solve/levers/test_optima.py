"""One case of each kind against its published optimum, at the default effort. `benchmarks/optima.py` has them all."""

import pytest

from support import optima


def test_value_iteration_gives_the_published_optima():
    found = optima.two_sources(2, 10), optima.lost_sales(2, 9), optima.peak(24)
    assert [each.optimum for each in found] == pytest.approx([19.74, 6.09, 17.93], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "terms"), [(optima.two_sources, (3, 10)), (optima.lost_sales, (3, 4)), (optima.peak, (24,))]
)
def test_the_levers_come_within_two_percent(kind, terms):
    instance = kind(*terms)
    result = instance.solved(method="search", replications=1, validation=2000)
    assert 0.995 < instance.long_run(result.plan, 1000) / instance.optimum < 1.02
