"""What may change a supplier's draws, and what may not."""

import numpy as np
import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.files.case import example
from sourceplan.data.types.case import Case
from sourceplan.runtime.threads import thread_limit
from sourceplan.scenarios.sampler import draw, map_batches, sample
from sourceplan.scenarios.streams import Stream
from support.cases import hazard, supplier

ROW = supplier("Part", "Café", 100, 1, capacity_cv=0.3, mtbf_months=5, mttr_days=6, yield_=0.95)
HAZARDS = (hazard(ROW, 0.5, 20), hazard(ROW, 1, 3), hazard(ROW, 0.2, 40, "fire"))


def case_of(*rows, hazards=HAZARDS, **more):
    return Case(demand=100, product_penalty=9, suppliers=rows, hazards=hazards, **more)


@pytest.fixture(params=["poisson", "ageing"])
def model(request):
    return request.param


def test_order_spelling_and_other_suppliers_change_nothing(model):
    alone = sample(case_of(ROW, failure_model=model), 300).capacity[0]
    other = ROW.replace(supplier="Other")
    respelt = ROW.replace(component=" PART", supplier="cafe\N{COMBINING ACUTE ACCENT} ")
    hazards = (hazard(other, 2, 9), *HAZARDS[::-1])
    crowded = sample(case_of(other, respelt, hazards=hazards, failure_model=model), 300).capacity
    np.testing.assert_array_equal(crowded[1], alone)


def test_count_chunks_and_threads_change_nothing(model):
    case = example("e-bike").replace(failure_model=model)
    with thread_limit(1):
        whole = sample(case, 2100, seed=3).capacity
    with thread_limit(3):
        batches = list(map_batches(lambda batch: batch.capacity, case, Stream(3, "sample"), 2060))
    np.testing.assert_array_equal(np.concatenate(batches, axis=2), whole[:, :, :2060])
    np.testing.assert_array_equal(sample(case, 7, seed=3).capacity, whole[:, :, :7])


def test_seeds_purposes_replications_suppliers_and_batches_are_independent(model):
    case = case_of(ROW, ROW.replace(supplier="Twin"), hazards=(), failure_model=model)
    streams = [Stream(0, "a"), Stream(1, "a"), Stream(2**80, "a"), Stream(0, "b"), Stream(0, "a", 1)]
    series = np.array(
        [
            half.ravel()
            for stream in streams
            for row in draw(case, stream, 2048).capacity[:2]
            for half in np.split(row, 2, axis=1)
        ]
    )
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < 4.5 / np.sqrt(series.shape[1])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"capacity_mean": 120}),
        ({}, {"capacity_cv": 0.35}),
        ({"capacity_cv": 0.19}, {"capacity_cv": 0.22}),
        ({}, {"mtbf_months": 5.5}),
        ({}, {"mttr_days": 5}),
        ({}, {"yield": 0.97}),
    ],
)
def test_a_changed_parameter_keeps_the_draws_paired(model, before, after):
    one, other = (
        sample(case_of(ROW.replace(**change), failure_model=model), 1024).capacity[0].ravel()
        for change in (before, after)
    )
    assert np.corrcoef(one, other)[0, 1] > 0.93


@pytest.mark.parametrize("mean", [100, 100_000])
def test_scrap_alone_stays_paired(mean):
    rows = (supplier("Part", "A", mean * scale, 1, yield_=good) for scale, good in [(1, 0.9), (1.1, 0.91)])
    one, other = (sample(case_of(row, hazards=()), 1024).capacity[0].ravel() for row in rows)
    assert np.corrcoef(one, other)[0, 1] > 0.95


@pytest.mark.parametrize("change", [{"mtbf_months": 10}, {"mttr_days": 3}])
def test_a_more_reliable_supplier_is_never_worse_off(change):
    row = ROW.replace(yield_=1)
    before, after = (sample(case_of(r), 1024).capacity[0] for r in (row, row.replace(**change)))
    assert (after >= before - 1e-9).all()
    assert after.mean() > before.mean()


@pytest.mark.parametrize(("samples", "seed", "word"), [(0, 0, "samples"), (1, -1, "seed")])
def test_bad_counts_and_seeds_are_refused(samples, seed, word):
    with pytest.raises(InputError, match=word):
        sample(case_of(ROW), samples, seed=seed)
