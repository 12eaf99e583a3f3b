"""The scenarios that mpi-sppy is given."""

import pytest

import sourceplan as sp


@pytest.mark.parametrize("name", ["thesis-2", "contracts", "pumps"])
def test_mpi_sppy_finds_the_same_bound(name):
    from mpisppy.opt.ef import ExtensiveForm

    case = sp.example(name).replace(months=6, **({"warm_up": 2} if name == "pumps" else {}))
    scenarios = sp.sample(case, 8, seed=1)
    names, given = [f"scen{s}" for s in range(8)], {"case": case, "scenarios": scenarios}
    peer = ExtensiveForm({"solver": "highs"}, names, sp.scenario_creator, given)
    peer.solve_extensive_form({"mip_rel_gap": 0})
    ours = sp.optimize(case, scenarios=scenarios, analyses=False)
    assert ours.bound.value == pytest.approx(peer.get_objective_value(), rel=1e-6)
    plan = sp.plan_from_model(peer.local_scenarios["scen3"])
    assert sp.evaluate(case, plan, scenarios=scenarios).cost.total >= ours.bound.value


@pytest.mark.parametrize("name", ["scen", "scen2"])
def test_a_scenario_name_needs_its_number(name):
    case = sp.example("thesis-1")
    with pytest.raises(sp.InputError, match="from 0 to 1"):
        sp.scenario_creator(name, case=case, scenarios=sp.sample(case, 2))
