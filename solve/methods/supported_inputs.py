"""A method that cannot take an input into account refuses it, and never ignores it."""

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.types.case import Case
from sourceplan.solve.method_table import METHODS
from sourceplan.solve.settings import Settings


def refuse_unhonoured(case: Case, method: str, settings: Settings | None = None, holds: bool = False) -> None:
    """Raise an `InputError` that names each optional input that `method` does not honour."""
    if METHODS[method].only_rules not in (None, case.monthly_rules):
        able = " or ".join(name for name, entry in METHODS.items() if entry.only_rules is None)
        text = f"'{method}' is written for the thesis's rules, and this case follows the {case.monthly_rules} rules."
        raise InputError(Mistake(f"{text} Choose {able}.", column="method"))
    given = {
        **{
            name: any(getattr(row, name) for row in case.suppliers)
            for name in ("fixed_cost", "min_order", "price_cv")
        },
        **{name: getattr(case, name) for name in ("min_suppliers", "max_suppliers", "discounts")},
        **{name: getattr(settings, name, None) for name in ("cvar_weight", "min_service")},
        "hold": holds,
    }
    problems = []
    for name in given:
        if given[name] and name not in METHODS[method].honours:
            able = " or ".join(other for other, entry in METHODS.items() if name in entry.honours)
            text = f"the method '{method}' cannot take this into account. Leave it out, or choose {able}."
            problems.append(Mistake(text, column=name))
    if problems:
        raise InputError(problems)
