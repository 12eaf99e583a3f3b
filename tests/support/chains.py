"""A small case under the replenishment rules."""

from sourceplan import BomLine, Case, Forecast, Product, Supplier


def source(item, name, cost, **terms):
    return Supplier(component=item, supplier=name, unit_cost=cost, **terms)


def bom(*lines):
    return [BomLine(parent=p, component=c, quantity=float(q)) for p, c, q in map(str.split, lines)]


def pumps(**changes):
    """Two pumps, one of them seasonal and with no plant, a made motor, a phantom kit and two bought parts."""
    return Case(
        name="pumps",
        suppliers=[
            source("Copper", "Far", 4, capacity_mean=200, capacity_cv=0.1, lead_time_days=45),
            source(
                "Copper", "Near", 5, capacity_mean=80, backup_capacity=20, flexibility=0.5, rush_premium=0.1
            ),
            source("Bolt", "Near", 0.5, holding_rate=0.5),
            source("Motor", "Works", 8, capacity_mean=60, lead_time_days=20),
            source("Large", "Works", 15, capacity_mean=9),
        ],
        products=[Product(product="Small", penalty=100), Product(product="Large", demand=5, penalty=300)],
        bom=bom(
            "Small Motor 1", "Small Kit 1", "Large Motor 2", "Large Kit 3", "Kit Bolt 4", "Motor Copper 3"
        ),
        forecast=[Forecast(product="Small", month=n, demand=10 * n) for n in (1, 2, 3)],
    ).replace(**changes)


def valves():
    """One product with a far, cheap source that often fails, and a near one."""
    far = source("Valve", "Far", 10, capacity_mean=160, mtbf_months=6, mttr_days=20, lead_time_days=60)
    near = source("Valve", "Near", 11, capacity_mean=200, lead_time_days=15, rush_premium=0.1)
    sold = Product(product="Valve", demand=100, demand_cv=0.2, lost_margin=30)
    return Case(suppliers=[far, near], products=[sold])
