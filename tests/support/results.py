"""Invented cases for reports: with names that try to be markup, and with hundreds of rows."""

from sourceplan import BomLine, Case, Product
from support.cases import plan_of, plant, supplier
from support.chains import source

HOSTILE = (
    "<script>alert(1)</script><img src=x>",
    '=HYPERLINK("x")',
    r"$\nonsense$ [bold]A/B:C[/x]",
)


def hostile_case():
    rows = [
        supplier(
            "<b>Part</b>", name, 70 + 10 * n, 10 + n, capacity_cv=0.3, unit="<i>kg", regions=("<u>Delta",)
        )
        for n, name in enumerate(HOSTILE)
    ]
    return Case(
        name="</title><h1>", currency="$<s>$", demand=100, months=6, product_penalty=80, suppliers=rows
    )


def large_case_and_plan():
    names = ("Acme", "Wollongong Worldwide Manufacturing and Warehousing Company", "Bolt", "Cog", "Dyn")
    rows = [
        supplier(
            f"Component number {j}", name, 60_000 + 9_000 * n, 1 + n + j % 7, mtbf_months=40 + j, mttr_days=6
        )
        for j in range(100)
        for n, name in enumerate(names)
    ]
    case = Case(name="large", demand=100_000, suppliers=[*rows, plant("Plant", 120_000, 50, 3_000)])
    return case, plan_of(case, [0.5, 0.3, 0.2, 0, 0] * 100 + [1], [9_000, 5_000, 0, 2_000, 0] * 100 + [0])


def hostile_chain():
    """A chain in which every product, item, firm and region has a name that tries to be markup, and its plan."""
    script, formula, maths = HOSTILE
    part, made, sold = f"{formula} part", f"{script} made", f"{maths} sold"
    today = {"current_share": 0.5, "current_stock": 2, "regions": ("</title><u>",)}
    case = Case(
        suppliers=[
            source(part, f"_{maths}", 10, capacity_mean=30, lead_time_days=30, **today),
            source(part, script, 12, capacity_mean=15, **today),
            source(made, formula, 5, capacity_mean=30),
        ],
        products=[Product(product=sold, demand=10, demand_cv=0.2, penalty=100)],
        bom=[BomLine(parent=a, component=b) for a, b in ((sold, made), (made, part), (sold, part))],
    )
    return case, plan_of(case, [1, 0, 1, 1], [9, 0, 3, 0])


def deep_chain(tiers, width):
    """Each item is made of two of the tier below, the first tier is bought, and the last is sold."""
    rows = [
        source(f"Item {tier}.{n}", f"Works {tier}" if tier else f"Firm {n}", 1 + n, lead_time_days=5)
        for tier in range(tiers)
        for n in range(width)
    ]
    lines = [
        BomLine(parent=f"Item {tier}.{n}", component=f"Item {tier - 1}.{(n + step) % width}")
        for tier in range(1, tiers)
        for n in range(width)
        for step in (0, 1)
    ]
    sold = [Product(product=row.component, demand=10, lost_margin=1e4) for row in rows[-width:]]
    case = Case(suppliers=rows, products=sold, bom=lines, months=2)
    return case, plan_of(case, [1] * len(rows), [5] * len(rows))
