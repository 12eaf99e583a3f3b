"""Run by stockpyl's own Python: cost the given safety stocks, or else search for them by simulation."""

import json
import sys
import time

import numpy as np
from stockpyl import meio_general, ssm_serial
from stockpyl.supply_chain_network import serial_system

task = json.loads(sys.argv[1])
nodes, echelon = [5, 4, 3, 2, 1], [added / 12 for added in task["added"]]
# Its demand comes before its order, so the month between reviews is part of the last lead time.
months = [*task["months"][:-1], task["months"][-1] + 1]
usual = task["mean"] * np.array(months, dtype=float)
network = serial_system(
    5,
    node_order_in_system=nodes,
    echelon_holding_cost=echelon,
    local_holding_cost=np.cumsum(echelon).tolist(),
    shipment_lead_time=months,
    stockout_cost=task["late"],
    demand_type="N",
    mean=task["mean"],
    standard_deviation=task["deviation"],
    policy_type="BS",
    base_stock_level=0,
)
began = time.perf_counter()
if "safety" in task:
    local = usual + task["safety"]
else:
    found, _ = meio_general.meio_by_coordinate_descent(
        network,
        initial_solution=dict(zip(nodes, usual, strict=True)),
        search_lo=dict(zip(nodes, usual - 3, strict=True)),
        search_hi=dict(zip(nodes, usual + 5, strict=True)),
        sim_num_trials=1,
        sim_num_periods=task["periods"],
        sim_rand_seed=1,
        line_search_tol=0.05,
    )
    local = np.array([found[node] for node in nodes])
seconds = time.perf_counter() - began
levels = dict(zip(nodes, np.cumsum(local[::-1])[::-1], strict=True))
cost, best = (
    ssm_serial.expected_cost(levels, network=network),
    ssm_serial.optimize_base_stock_levels(network=network)[1],
)
print(json.dumps({"seconds": seconds, "cost": cost, "best": best}))
