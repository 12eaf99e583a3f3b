"""The result of a solve or an evaluation, and its JSON form. Costs are per month."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, Field

from sourceplan.data.atomic import StrPath
from sourceplan.data.cautions import Caution
from sourceplan.data.display import notebook_html
from sourceplan.data.errors import InputError, Mistake, on_command_line
from sourceplan.data.types.case import Case
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan, flat_cells
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import Allocation
from sourceplan.results.bridge import Bridge
from sourceplan.results.comparisons import Change, Comparisons, Rounding
from sourceplan.results.levers import LeverWorth
from sourceplan.results.offers import OfferRow
from sourceplan.results.outage import OutageTrace
from sourceplan.results.proof import Bound, Replication, describe_gap
from sourceplan.results.risk import Risk
from sourceplan.results.rows import ItemRow, LimitRow, MonthRow, PlanRow, ProductRow, StorageRow
from sourceplan.results.stress import Stress
from sourceplan.results.why import Why

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class Cost(Frozen):
    """The mean cost a month, term by term."""

    production: float = Field(description="Paid to suppliers and plants for what they make.")
    holding: float = Field(description="The cost of holding stock.")
    component_penalty: float = Field(default=0.0, description="Penalties on suppliers' shortages.")
    product_penalty: float = Field(description="Penalties on lost sales.")
    closing: float = Field(
        default=0.0,
        description="From today, the value that stock and open orders have lost by the end. "
        "Under the thesis's rules, the charge for base stock that is missing then.",
    )
    total: float = Field(description="The sum of all the parts.")
    total_se: float = Field(description="The standard error of the total.")
    fixed: float = Field(default=0.0, description="The fixed costs of the suppliers and plants in use.")
    avoidable: float | None = Field(
        default=None, description="The total, less a month's demand at the cheapest list prices."
    )
    avoidable_with_offers: float | None = Field(
        default=None,
        description="The total, less that demand at the lowest prices under any offer or none.",
    )

    @property
    def room(self) -> float:
        """The avoidable cost that gaps and thresholds are a part of."""
        return (self.avoidable if self.avoidable_with_offers is None else self.avoidable_with_offers) or 0.0


class Objective(Frozen):
    """What a risk-averse solve minimised: `value` = (1 - `cvar_weight`) * mean + `cvar_weight` * `cvar`."""

    cvar_weight: float = Field(description="The weight on CVaR, from 0 to 1.")
    cvar_level: float = Field(description="The quantile beyond which a scenario counts in CVaR.")
    cvar: float = Field(description="The mean monthly cost of the scenarios beyond that quantile.")
    value: float = Field(description="The risk-weighted cost a month.")
    value_se: float = Field(description="The standard error of the value.")


class Deployment(Frozen):
    """How much of the demand is delivered."""

    mean: float = Field(description="Products delivered in a month, on average.")
    cv: float = Field(description="The standard deviation of a month's deliveries, over their mean.")
    service_level: float = Field(
        description="The fraction of months in which all demand is met. Products count by their demand."
    )
    fill_rate: float | None = Field(
        default=None, description="The fraction of all the simulated demand that is met in its month."
    )


class Hold(Frozen):
    """A plan with locks, beside the best that the search finds without them, on the same scenarios."""

    locks: tuple[Lock, ...] = Field(description="The cells that were held.")
    free_cost: float = Field(description="The mean cost a month of the best plan found with no locks.")
    extra_cost: Change = Field(description="The mean cost a month of this plan, less `free_cost`.")


class Plain(Frozen):
    """The best plan that has no lever, and what the levers save against it on the same scenarios."""

    model_config = ConfigDict(validate_by_alias=True)

    rows: tuple[PlanRow, ...] = Field(alias="plan", description="The plain plan, which the bound is about.")
    cost: Cost = Field(description="Its mean cost a month, by part.")
    deployment: Deployment = Field(description="How much of the demand it delivers.")
    saving: float = Field(description="Its mean cost a month, less that of the plan with levers.")
    saving_se: float = Field(description="The standard error of the saving.")
    lasting_saving: float | None = Field(
        default=None, description="The saving a month once both plans have run for fifteen years."
    )
    lasting_saving_se: float | None = Field(default=None, description="Its standard error.")
    objective: Objective | None = Field(
        default=None, description="Its risk-weighted cost, if that was the aim."
    )
    breaks: tuple[str, ...] = Field(
        default=(), description="The limits that it misses, being only the nearest."
    )

    @property
    def plan(self) -> Plan:
        """The shares and base stocks alone."""
        return _plan_of(self.rows)


def _plan_of(rows: tuple[PlanRow, ...]) -> Plan:
    fields = set(Allocation.model_fields)
    return Plan(allocations=tuple(Allocation(**row.model_dump(include=fields)) for row in rows))


class LongRun(Frozen):
    """The same plan, run for many years."""

    cost: float = Field(description="The mean cost a month.")
    deployment: float = Field(description="Products delivered in a month, on average.")


class Run(Frozen):
    """What is needed to repeat a run."""

    seed: int = Field(description="The seed of the random scenarios.")
    settings: dict[str, Any] = Field(description="The settings used, with defaults filled in.")
    versions: dict[str, str] = Field(description="The versions of Python and of the libraries used.")
    solver: str = Field(description="The solver that was used.")
    seconds: float = Field(default=0.0, description="How long the solve or the scoring took.")


class Result(Frozen):
    """A plan with what it costs and delivers and, after a solve, how near the best it is."""

    model_config = ConfigDict(validate_by_alias=True)

    format: int = Field(default=FORMAT, description="The version of the JSON form.")
    rules: str = Field(default="thesis", description="The monthly rules that were used.")
    rows: tuple[PlanRow, ...] = Field(
        alias="plan", description="The plan, with a row for each supplier and plant."
    )
    items: tuple[ItemRow, ...] = Field(default=(), description="Each part's and product's stock.")
    products: tuple[ProductRow, ...] = Field(default=(), description="How well each product is served.")
    months: tuple[MonthRow, ...] = Field(default=(), description="Stock and service, month by month.")
    cost: Cost = Field(description="The mean cost a month, by part.")
    deployment: Deployment = Field(description="How much of the demand is delivered.")
    objective: Objective | None = Field(
        default=None,
        description="What a risk-averse solve minimised. The bound and replications are then about its value.",
    )
    bound: Bound | None = Field(
        default=None, description="How near the best the plan is or, if there is a `plain`, that plan."
    )
    plain: Plain | None = Field(
        default=None, description="If levers were sought, the best plain plan and what they save against it."
    )
    limits: tuple[LimitRow, ...] = Field(
        default=(), description="Each fill target and the cap on stock, with what the plan makes of it."
    )
    storage: tuple[StorageRow, ...] = Field(
        default=(), description="How often and how far stock passes each item's storage."
    )
    levers: tuple[LeverWorth, ...] = Field(default=(), description="What each lever of the plan is worth.")
    offers: tuple[OfferRow, ...] = Field(
        default=(), description="What each yearly offer is worth, and its volume."
    )
    replications: tuple[Replication, ...] | None = Field(
        default=None, description="The samples that were solved."
    )
    hold: Hold | None = Field(
        default=None, description="What was held, and what that costs. The bound is on plans that keep it."
    )
    long_run: LongRun | None = Field(default=None, description="The same plan, run for many years.")
    risk: Risk | None = Field(default=None, description="The spread of cost and deliveries.")
    comparisons: Comparisons | None = Field(default=None, description="What the plan saves over other plans.")
    bridge: Bridge | None = Field(
        default=None,
        description="A year's saving against the user's own plan, by cause. The thesis's rules have none.",
    )
    stress: Stress | None = Field(
        default=None, description="What losing each supplier, plant or region does."
    )
    outage: OutageTrace | None = Field(
        default=None,
        description="One loss from the stress test, month by month, with the items that it stops.",
    )
    rounding: Rounding | None = Field(default=None, description="What rounding the plan for an ERP costs.")
    why: Why | None = Field(
        default=None, description="What other splits would cost, and what the stocks are for."
    )
    warnings: tuple[Caution, ...] = Field(default=(), description="What to know before relying on the plan.")
    defaults: tuple[str, ...] = Field(
        default=(), description="The defaults that stood in for what the case left out."
    )
    run: Run = Field(description="How the result was made.")
    case: Case = Field(description="The case that the plan is for.")

    @property
    def plan(self) -> Plan:
        """The shares, base stocks and levers alone."""
        return _plan_of(self.rows)

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate the plan.

        Returns
        -------
        DataFrame
            A row for each supplier and plant, with the fields of `PlanRow`.
        """
        import pandas as pd

        return pd.DataFrame([flat_cells(row.model_dump()) for row in self.rows])

    def to_dict(self) -> dict[str, Any]:
        """Convert the result to plain Python values.

        Returns
        -------
        dict
            What `result.json` holds.
        """
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """Convert the result to strict JSON.

        Returns
        -------
        str
            The text of `result.json`, which `read_result` opens.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __repr__(self) -> str:
        gap = f", {'plain ' * self.has_levers}gap={self.bound.gap:.2%}" if self.bound else ""
        return f"Result({self.case.name!r}, cost={self.cost.total:,.2f}, deployment={self.deployment.mean:,.2f}{gap})"

    __str__ = __repr__

    @property
    def has_levers(self) -> bool:
        """Whether the plan sets any lever. No such plan is ever proven."""
        return any(lever.is_set(row) for lever in Lever for row in self.rows)

    @property
    def gap_sentence(self) -> str | None:
        """The gap in plain words, with the plans that it is about and the cost that it is a fraction of."""
        if self.bound is None:
            return None
        kinds = ["keeps the limits"] * bool(self.limits) + ["keeps the locks"] * bool(self.hold)
        kinds += ["has no levers"] * supports(self.case).levers
        others = "other plan" + " that " * bool(kinds) + " and ".join(kinds)
        whose = "the best plain plan's" if self.has_levers else "this plan's"
        return describe_gap(self.bound, others, f"{whose} {'risk-weighted ' * bool(self.objective)}cost")

    def _repr_html_(self) -> str:
        import pandas as pd

        sections: list[str | pd.DataFrame] = [self.to_frame().dropna(axis="columns", how="all")]
        for title, rows in {"Items": self.items, "Products": self.products}.items():
            if rows:
                sections += [title, pd.DataFrame([row.model_dump() for row in rows])]
        figures = {
            "Cost a month": self.cost,
            "Deployment": self.deployment,
            "Risk-weighted cost": self.objective,
        }
        for title, values in figures.items():
            if values is not None:
                sections += [title, pd.DataFrame([values.model_dump()])]
        sections += self.case.ignored_notes
        sections += filter(None, [self.gap_sentence, *(f"Warning: {warning}" for warning in self.warnings)])
        if self.risk is not None:
            sections.append("See also .why, .risk, .comparisons and .stress.")
        return notebook_html(sections)


def read_result(path: StrPath) -> Result:
    """Open a stored result.

    Parameters
    ----------
    path : path
        A `result.json`, or the folder that holds one.

    Returns
    -------
    Result
        The result as it was written, with its case.
    """
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    wrote = "solve or evaluate wrote with --out" if on_command_line() else "write_folder wrote"
    remedy = f"Give the result.json that {wrote}."
    try:
        stored = json.loads(file.read_bytes())
        version = stored.get("format") if isinstance(stored, dict) else None
        if not (isinstance(version, int) and version > FORMAT):
            return Result.model_validate(stored)
        text = f"has format {version}, from a newer sourceplan. Upgrade to open it."
    except OSError as error:
        text = f"cannot be read ({error.strerror}). {remedy}"
    except (ValueError, RecursionError):
        text = f"is damaged, or is not a result. {remedy}"
    raise InputError(Mistake(text, str(file)))
