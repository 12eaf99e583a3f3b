"""The rules of docs/explanation/model.md, one scenario at a time, written to be read.

It shares no code with the product.
"""

from dataclasses import dataclass, field


@dataclass
class Books:
    """Sums over the months, and each month's flows in products by position in `case.rows`."""

    production: float = 0
    holding: float = 0
    component_penalty: float = 0
    product_penalty: float = 0
    closing: float = 0
    deployed: float = 0
    months: list = field(default_factory=list)

    @property
    def total(self):
        return self.production + self.holding + self.component_penalty + self.product_penalty + self.closing


def run_rules(case, plan, capacity):
    """`plan.allocations` and `capacity[row][month]` follow `case.rows`, in each component's own unit."""
    rows, balanced = case.rows, case.accounting == "balanced"
    everyone = range(len(rows))
    plants = [i for i in everyone if rows[i].is_plant]
    components = {}
    for i in everyone:
        if i not in plants:
            components.setdefault(rows[i].key[0], []).append(i)

    share = [allocation.share for allocation in plan.allocations]
    base = [plan.allocations[i].base_stock / rows[i].quantity for i in everyone]
    order = [case.demand * p for p in share]
    cost = [row.unit_cost * row.quantity for row in rows]
    penalty = [row.penalty * row.quantity for row in rows]
    parts = sum(max(cost[i] for i in members) for members in components.values())
    value = [cost[i] + (parts if balanced and i in plants else 0) for i in everyone]

    books, opening = Books(), list(base)
    for t in range(case.months):
        made = [min(capacity[i][t] / rows[i].quantity, order[i] + base[i] - opening[i]) for i in everyone]
        planned = sum(made[k] for k in plants)
        kits = min(sum(made[i] + opening[i] for i in members) for members in components.values())
        for k in plants:
            made[k] = min(made[k], share[k] * kits)
        net = [made[i] + opening[i] - (order[i] if i in plants else share[i] * planned) for i in everyone]
        stock, shortage = [max(n, 0) for n in net], [max(-n, 0) for n in net]

        cover = [0] * len(rows)
        for members in components.values() if balanced else ():
            need = max(sum(made[k] for k in plants) - planned + sum(shortage[i] for i in members), 0)
            for i in sorted(members, key=lambda i: (rows[i].unit_cost, rows[i].key[1])):
                cover[i] = min(need, stock[i])
                stock[i] -= cover[i]
                need -= cover[i]

        books.production += sum(cost[i] * made[i] for i in everyone)
        books.holding += sum(value[i] * rows[i].holding_rate / 12 * stock[i] for i in everyone)
        books.component_penalty += sum(penalty[i] * shortage[i] for i in everyone if i not in plants)
        books.product_penalty += sum(penalty[k] * shortage[k] for k in plants)
        books.deployed += case.demand - sum(shortage[k] for k in plants)
        books.months.append(
            {"made": made, "stock": stock, "shortage": shortage, "cover": cover, "planned": planned}
        )
        opening = stock
    if balanced:
        books.closing = sum((value[i] + penalty[i]) * max(base[i] - opening[i], 0) for i in everyone)
    return books
