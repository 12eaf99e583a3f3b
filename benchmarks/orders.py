"""`orders` with a plan, as a whole command: against `check`, and at ten times the parts."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import sourceplan as sp
from benchmarks.cases import wide_chain
from benchmarks.harness import SOURCEPLAN, Figure, Usage, pair, run
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.schema import OpenOrder, Stock


def quickest(*commands: tuple[object, ...], rounds: int = 4) -> list[Usage]:
    """The quickest run of each command. They take turns, and the first round loads the compiled code."""
    turns = [[run(SOURCEPLAN, *command, "--quiet") for command in commands] for _ in range(rounds)]
    return [min(runs, key=lambda usage: usage.seconds) for runs in zip(*turns, strict=True)]


def written_chain(parts: int, folder: Path) -> tuple[object, ...]:
    """Write a chain with lots, stock and two open orders for each part, and a plan. Give the command for them."""
    case = wide_chain(parts, parts // 20)
    use = {item.name: round(item.mean_use) for item in chain_of(case).items if not item.parts}
    case = case.replace(
        suppliers=[row.replace(lot_size=500) for row in case.suppliers],
        stock=[Stock(item=name, on_hand=amount) for name, amount in use.items()],
        open_orders=[OpenOrder(item=name, quantity=use[name], due=due) for name in use for due in (1, 2)],
    )
    allocations = [
        sp.Allocation(
            component=row.component,
            supplier=row.supplier,
            share=1 if row.is_plant else 0.7 if row.supplier.startswith("Far") else 0.3,
            base_stock=use.get(row.component, 0) / 4,
        )
        for row in case.rows
    ]
    sp.write_case(case, folder / "case")
    sp.write_plan(sp.Plan(allocations=allocations), folder / "plan.csv")
    return "orders", folder / "case", "--plan", folder / "plan.csv", "--validation", 128


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.csv")
        sp.write_plan(sp.optimize("pumps", method="search", budget=10, analyses=False).plan, plan)
        ordering, checking = quickest(("orders", "pumps", "--plan", plan), ("check", "pumps"))
        work = "`orders pumps --plan` against `check pumps`"
        ratio = ordering.seconds / checking.seconds
        yield Figure(work, ratio, pair(ordering, checking), at_most=3, peak_mb=ordering.peak_mb)
        few, many = quickest(*(written_chain(n, Path(folder, str(n))) for n in (200, 2_000)), rounds=2)
    work = "`orders --plan` of 2,000 parts against 200, both with 128 scenarios"
    yield Figure(work, many.seconds / few.seconds, pair(many, few), at_most=10, peak_mb=many.peak_mb)
