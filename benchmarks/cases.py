"""Invented cases that stress the defaults, and one of any size."""

import numpy as np

import sourceplan as sp


def large(components: int, suppliers: int = 5, seed: int = 0) -> sp.Case:
    """Components whose prices span a factor of 100, the cheaper suppliers being the less dependable."""
    rng = np.random.default_rng(seed)
    rows, product = [], 0.0
    for j in range(components):
        price = 10 ** rng.uniform(0, 2)
        product += price
        rows += [
            sp.Supplier(
                component=f"Part {j + 1}",
                supplier=f"Supplier {i + 1}",
                capacity_mean=1000 * rng.uniform(0.4, 1.2),
                capacity_cv=rng.uniform(0.05, 0.3) * (1 - 0.7 * i / suppliers),
                mtbf_months=rng.uniform(4, 12) * (1 + i),
                mttr_days=rng.uniform(2, 8),
                yield_=rng.choice([1, 0.99, 0.97]),
                unit_cost=price * (1 + 0.05 * i + rng.uniform(0, 0.03)),
                penalty=0.5 * price,
            )
            for i in range(suppliers)
        ]
    rows += [
        sp.Supplier(
            component="Final Assembly",
            supplier=f"Plant {k + 1}",
            capacity_mean=1400,
            capacity_cv=0.03,
            unit_cost=product * (0.1 + 0.01 * k),
            penalty=3 * product,
        )
        for k in range(2)
    ]
    return sp.Case(name=f"{components} components", demand=1000, suppliers=tuple(rows))


def wide_chain(parts: int, products: int, seed: int = 0) -> sp.Case:
    """Under the replenishment rules. Each part has a far, cheap source and a near one, and goes into three products."""
    rng = np.random.default_rng(seed)
    demand, value, rows, bom = rng.uniform(200, 2000, products), np.zeros(products), [], []
    for j in range(parts):
        price, users = 10 ** rng.uniform(0, 2), rng.choice(products, 3, replace=False)
        value[users] += price
        bom += [sp.BomLine(parent=f"Product {p + 1}", component=f"Part {j + 1}") for p in users]
        rows += [
            sp.Supplier(
                component=f"Part {j + 1}",
                supplier=f"{place} {j % 100 + 1}",
                capacity_mean=demand[users].sum() * rng.uniform(0.8, 1.4),
                capacity_cv=cv,
                mtbf_months=rng.uniform(6, 24),
                mttr_days=rng.uniform(2, 8),
                unit_cost=price * markup,
                lead_time_days=days,
            )
            for place, cv, markup, days in (("Far", 0.15, 1, 60), ("Near", 0.05, rng.uniform(1.03, 1.15), 15))
        ]
    sold = [
        sp.Product(product=f"Product {p + 1}", demand=demand[p], demand_cv=0.2, penalty=1.6 * value[p])
        for p in range(products)
    ]
    return sp.Case(name=f"{parts} parts and {products} products", suppliers=rows, products=sold, bom=bom)


def small_chain(seed: int) -> sp.Case:
    """Four parts, a sub-assembly and three products, with seasons, drawn lead times and limited flexibility at once."""
    case, rng = wide_chain(4, 3, seed), np.random.default_rng(seed)
    rows = [
        row.replace(lead_time_sd_days=row.lead_time_days / 6, flexibility=0.75, rush_premium=0.1)
        for row in case.suppliers
    ]
    rows[1::2] = [near.replace(capacity_mean=0.6 * near.capacity_mean) for near in rows[1::2]]
    floods = [
        sp.Hazard(
            component=far.component, supplier=far.supplier, category="Flood", per_year=0.3, mean_days=40
        )
        for far in rows[::2]
    ]
    rows.append(sp.Supplier(component="Module", supplier="Plant", unit_cost=1, lead_time_days=15))
    inner = ("Part 1", "Part 2")
    bom = [line for line in case.bom if line.component not in inner]
    bom += [sp.BomLine(parent="Module", component=part) for part in inner]
    bom += [sp.BomLine(parent=each.product, component="Module") for each in case.products]
    seasons = 1 + 0.25 * np.sin(2 * np.pi * (np.arange(12) / 12 + rng.random((3, 1))))
    forecast = [
        sp.Forecast(product=each.product, month=month, demand=each.demand * factor)
        for each, season in zip(case.products, seasons, strict=True)
        for month, factor in enumerate(season, 1)
    ]
    products = [each.replace(demand=None) for each in case.products]
    return case.replace(
        name=f"Small chain {seed + 1}",
        suppliers=rows,
        bom=bom,
        products=products,
        forecast=forecast,
        hazards=floods,
    )


def with_contracts(case: sp.Case) -> sp.Case:
    """Every supplier has a fixed cost and a minimum order, and the two cheapest offer a discount."""
    rows = tuple(
        row if row.is_plant else row.replace(fixed_cost=15 * row.unit_cost, min_order=100)
        for row in case.suppliers
    )
    discounts = tuple(
        sp.Discount(
            component=row.component, supplier=row.supplier, min_order=400, unit_cost=0.95 * row.unit_cost
        )
        for row in rows
        if row.supplier in ("Supplier 1", "Supplier 2")
    )
    name = f"{case.name} with contracts"
    return case.replace(name=name, suppliers=rows, discounts=discounts, min_suppliers=2, max_suppliers=3)


def hard() -> dict[str, sp.Case]:
    """The thesis's second example under Poisson failures, changed in one way each."""
    base = sp.example("thesis-2").replace(failure_model="poisson")
    parts = tuple(row for row in base.suppliers if not row.is_plant)
    plants = tuple(row for row in base.suppliers if row.is_plant)
    shaky = tuple(
        row.replace(capacity_mean=mean, capacity_cv=0.2, mtbf_months=5, mttr_days=8)
        for row, mean in zip(plants, (80, 90, 110), strict=True)
    )
    disasters = tuple(
        sp.Hazard(component=row.component, supplier=row.supplier, category="fire", per_year=0.1, mean_days=75)
        for row in parts
        if row.supplier != "Supplier 3"
    )
    price = 0.4 / 350_000
    bulk = tuple(
        row.replace(
            capacity_mean=2500 * row.capacity_mean,
            unit_cost=price * row.unit_cost,
            penalty=price * (row.penalty or 0),
        )
        for row in base.suppliers
    )
    alone = tuple(row for row in parts if row.component != "Component 1" or row.supplier == "Supplier 2")
    small = tuple(
        row.replace(capacity_mean=0.35 * row.capacity_mean) if row.component == "Component 4" else row
        for row in parts
    )
    cases = {
        "unreliable plants": base.replace(suppliers=parts + shaky),
        "disasters": base.replace(hazards=disasters),
        "disasters and unreliable plants": base.replace(suppliers=parts + shaky, hazards=disasters),
        "no component penalty": base.replace(
            suppliers=tuple(row.replace(penalty=0) for row in parts) + plants
        ),
        "250,000 at 0.4": base.replace(demand=250_000, suppliers=bulk),
        "one supplier": base.replace(suppliers=alone + plants),
        "no plant rows": base.replace(suppliers=parts, product_penalty=500_000),
        "too little capacity": base.replace(suppliers=small + plants),
    }
    return {name: case.replace(name=name) for name, case in cases.items()}
