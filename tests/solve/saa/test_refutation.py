"""No plan that a case allows beats a proven bound."""

import pytest

from support.refuting import try_to_refute

QUICK, MORE = range(6), range(6, 36)


@pytest.mark.parametrize(
    ("seed", "offers"),
    [
        *((seed, False) for seed in QUICK),
        (0, True),
        *(pytest.param(seed, False, marks=pytest.mark.slow) for seed in MORE),
        *(pytest.param(seed, True, marks=pytest.mark.slow) for seed in range(1, 20)),
    ],
)
def test_a_search_that_shares_no_limit_with_the_solver_refutes_no_claim(seed, offers):
    """A bound must hold on few scenarios as on many, and however well the solve's own plan is fitted."""
    trial = try_to_refute(seed, offers, given=24, refine_samples=256)
    assert trial.on_given.bound.proven
    assert not trial.refutes_exactly
    assert not trial.refutes_sampled
