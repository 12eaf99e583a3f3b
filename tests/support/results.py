"""Invented cases for reports: one with names that try to be markup, and one with 500 suppliers."""

from sourceplan.data.case import Case
from support.cases import plan_of, plant, supplier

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
