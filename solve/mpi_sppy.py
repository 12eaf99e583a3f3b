"""The relaxation as one model for each scenario, for the algorithms of mpi-sppy."""

import re
from typing import TYPE_CHECKING

from sourceplan.data.errors import InputError, shown
from sourceplan.data.files.case import AnyCase
from sourceplan.data.types.scenarios import Scenarios, draws_of, with_draws

if TYPE_CHECKING:
    import pyomo.environ as pyo


def scenario_creator(name: str, *, case: AnyCase, scenarios: Scenarios) -> "pyo.ConcreteModel":
    """Build the `lp` form of one scenario for mpi-sppy, with its root node attached.

    Parameters
    ----------
    name : str
        A name that ends in the scenario's number, from 0, such as `scen0`.
    case, scenarios
        As for `extensive_form`. Pass them to mpi-sppy as `scenario_creator_kwargs`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Costs are in the case's money. `plan_from_model` reads the plan from any of the solved models.
    """
    try:
        from mpisppy.utils.sputils import attach_root_node
    except ImportError:
        raise InputError("mpi-sppy is not installed. Install sourceplan with the extra [mpi].") from None
    import pyomo.environ as pyo

    from sourceplan.solve.export import extensive_form

    number = re.search(r"[0-9]{1,9}$", name)
    if number is None or int(number[0]) >= len(scenarios):
        raise InputError(
            f"The scenario name {shown(name)} must end in a number from 0 to {len(scenarios) - 1}, as 'scen0' does."
        )
    one = slice(int(number[0]), int(number[0]) + 1)
    draws = {kind: values[..., one] for kind, values in draws_of(scenarios).items()}
    model = extensive_form(case, with_draws(scenarios, draws, weight=None))
    first_stage = list(model.component_objects(pyo.Var, descend_into=False))
    attach_root_node(model, model.first_stage.fixed_cost, [each for each in first_stage if len(each)])
    model._mpisppy_probability = float(scenarios.probabilities[one][0])
    return model
