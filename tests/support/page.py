"""A small case with awkward names, and the page's server on a port of its own."""

import threading
from contextlib import contextmanager

import sourceplan as sp
from sourceplan.page.desk import Desk
from sourceplan.page.opening import Options, opened
from sourceplan.page.server import listening
from support.cases import hazard, supplier

MARKUP = '<img src=x onerror="alert(1)">'
OPTIONS = Options(seed=3, validation=300, jobs=1)


def workshop(**changes):
    rows = [
        supplier("Frame", "Near", 70, 10, capacity_cv=0.2, region="North"),
        supplier("Frame", "Far", 70, 9, mtbf_months=4, mttr_days=10, max_share=0.6),
        supplier("Frame", MARKUP, 50, 14, max_stock=40, region="North"),
        supplier("Wheel", "Near", 260, 2, capacity_cv=0.1, quantity=2, region="North"),
    ]
    case = sp.Case(name="workshop", demand=100, months=3, product_penalty=60, suppliers=rows)
    return case.replace(hazards=[hazard(rows[1], 1, 20)], **changes)


def desk_for(case):
    return Desk(OPTIONS, case and opened(case, OPTIONS))


@contextmanager
def served(desk):
    with listening(desk) as site:
        thread = threading.Thread(target=site.server.serve_forever, args=(0.05,))
        thread.start()
        try:
            yield site.address
        finally:
            site.server.shutdown()
            thread.join()


def four_firms(rules="replenishment"):
    """100 valves a month from four firms, and as many seals from two of them."""
    rows = [("Valve", name, 60, 4 + n) for n, name in enumerate("ABCD")] + [
        ("Seal", "A", 90, 1),
        ("Seal", "B", 90, 2),
    ]
    suppliers = [supplier(*row, capacity_cv=0.3) for row in rows]
    return sp.Case(demand=100, months=2, product_penalty=60, suppliers=suppliers, rules=rules)
