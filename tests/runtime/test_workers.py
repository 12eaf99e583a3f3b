import pytest

from sourceplan.data.errors import InputError, SolveError
from sourceplan.runtime.threads import thread_limit
from sourceplan.runtime.workers import local_workers, workers_for
from support import chores


def test_every_job_is_done():
    with thread_limit(2), workers_for(None) as workers:
        assert sorted(workers(chores.square, range(7))) == [0, 1, 4, 9, 16, 25, 36]


@pytest.mark.parametrize(
    ("job", "error", "words"),
    [("crash", SolveError, "fewer samples or jobs"), ("refuse", InputError, "^No such solver.$")],
)
def test_the_first_failure_is_raised(job, error, words):
    with thread_limit(2), pytest.raises(error, match=words):
        list(local_workers(chores.square, [2, job, 3]))


def test_a_scheduler_and_workers_of_ones_own_exclude_each_other():
    with pytest.raises(InputError, match="one of the two"), workers_for(" ", map):
        pass
