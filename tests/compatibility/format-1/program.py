"""A user's program, written for version 0.1.0."""

import pandas as pd
import pyomo.environ as pyo

import sourceplan as sp

quick = {"samples": 3, "replications": 2, "validation": 200, "refine": False, "seed": 1, "jobs": 1}
suppliers = pd.DataFrame(
    {
        "component": ["Frame", "Frame", "Frame", "Final Assembly"],
        "supplier": ["Acme", "Birch", "Costly", "Plant"],
        "capacity_mean": [110, 90, 100, 150],
        "unit_cost": [10, 12, 60, 5],
        "mtbf_months": [8, 12, 20, 30],
        "mttr_days": [15, 6, 2, 2],
    }
)
case = sp.case_from_frames(suppliers, demand=100, months=3, product_penalty=90)

result = sp.optimize(case, aspiration=2000, **quick)
print(result.cost.total, result.bound.gap, result.deployment.service_level, result.rows[0].share)
tables = [part.to_frame() for part in (result, result.plan, result.risk, result.comparisons, result.stress)]
sp.write_folder(result, "out")
plan = sp.read_plan("out/plan.csv", case)

scenarios = sp.sample(case, 4, seed=1)
model = sp.extensive_form(case, scenarios, method="lp")
model.exposure = pyo.Constraint(expr=model.share["Frame", "Acme"] <= 0.3)
model.store = pyo.Constraint(expr=sum(model.base_stock[row] for row in model.rows) <= 20)
limited = sp.solve_model(model)
print(pyo.value(model.eq_4_7_expected_cost), model.network.plants, len(model.scenario))
scored = sp.evaluate(case, limited, compare={"best": plan}, validation=200, jobs=1)

stress = sp.stress_test(case, plan, months=[1, 2])
capacity = sp.capacity(case, 0.95, plan=plan, validation=200, jobs=1)
frontier = sp.frontier(case, [0.9], **quick)
whatif = sp.whatif(case, ["Frame/Acme:mttr_days*=0.5"], plan=plan, rank=True, refine_samples=50, **quick)
print(frontier.points[-1].plan, whatif.reoptimized.cost_change, whatif.ranking_frame())

months = pd.period_range("2024-01", periods=12, freq="M").astype(str)
delivered = [98, 104, 101, 60, 97, 103, 99, 105, 96, 102, 100, 95]
fit = sp.fit(
    pd.DataFrame({"month": months, "component": "Frame", "supplier": "Acme", "delivered": delivered})
)
tables += [part.to_frame() for part in (scenarios, stress, capacity, frontier, whatif, fit)]

answers = {
    "optimize": result,
    "evaluate": scored,
    "capacity": capacity,
    "frontier": frontier,
    "whatif": whatif,
    "fit": fit,
}
printed = {name: answer.to_dict() for name, answer in answers.items()}

try:
    sp.apply_edits(case, "Frame/Nobody:unit_cost=1")
except sp.InputError as error:
    refusal = error.problems[0].text
