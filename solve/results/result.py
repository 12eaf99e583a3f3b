"""The result of a solve or an evaluation, and its JSON form. Costs are per month."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, Field

from sourceplan.data.atomic import StrPath
from sourceplan.data.case import Case
from sourceplan.data.errors import InputError, Mistake, on_command_line
from sourceplan.data.frozen import Frozen
from sourceplan.data.plan import Allocation, Plan
from sourceplan.solve.results.comparisons import Comparisons
from sourceplan.solve.results.display import notebook_html
from sourceplan.solve.results.proof import Bound, Replication, describe_gap
from sourceplan.solve.results.risk import Risk
from sourceplan.solve.results.stress import Stress

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


class PlanRow(Frozen):
    """One supplier or plant under the plan, in its own unit. Capacity is effective, as sampled."""

    component: str
    supplier: str
    share: float
    order: float
    base_stock: float
    capacity_mean: float
    capacity_cv: float
    service_level: float
    unit_cost: float | None = None
    """The price paid, after discounts."""


class Cost(Frozen):
    production: float
    holding: float
    component_penalty: float
    product_penalty: float
    closing: float
    total: float
    total_se: float
    fixed: float = 0.0


class Objective(Frozen):
    """What a risk-averse solve minimised: `value` = (1 - `cvar_weight`) * mean + `cvar_weight` * `cvar`."""

    cvar_weight: float
    cvar_level: float
    cvar: float
    """The mean monthly cost in the dearest `1 - cvar_level` of the scenarios."""
    value: float
    value_se: float


class Deployment(Frozen):
    mean: float
    cv: float
    service_level: float


class LongRun(Frozen):
    """The same plan, run for many years."""

    cost: float
    deployment: float


class Run(Frozen):
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]
    solver: str
    seconds: float = 0.0


class Result(Frozen):
    """A plan with what it costs and delivers and, after a solve, how near the best it is."""

    model_config = ConfigDict(validate_by_alias=True)

    format: int = FORMAT
    rows: tuple[PlanRow, ...] = Field(alias="plan")
    cost: Cost
    deployment: Deployment
    objective: Objective | None = None
    """If there is one, `bound` and `replications` are about its value and not about `cost.total`."""
    bound: Bound | None = None
    replications: tuple[Replication, ...] | None = None
    long_run: LongRun | None = None
    risk: Risk | None = None
    comparisons: Comparisons | None = None
    stress: Stress | None = None
    warnings: tuple[str, ...] = ()
    defaults: tuple[str, ...] = ()
    """The defaults that stood in for what the case left out."""
    run: Run
    case: Case

    @property
    def plan(self) -> Plan:
        fields = set(Allocation.model_fields)
        return Plan(allocations=tuple(Allocation(**row.model_dump(include=fields)) for row in self.rows))

    def to_frame(self) -> "pd.DataFrame":
        """The plan with each supplier's order, effective capacity and service level."""
        import pandas as pd

        return pd.DataFrame([row.model_dump() for row in self.rows])

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __repr__(self) -> str:
        gap = f", gap={self.bound.gap:.2%}" if self.bound else ""
        return f"Result({self.case.name!r}, cost={self.cost.total:,.2f}, deployment={self.deployment.mean:,.2f}{gap})"

    __str__ = __repr__

    @property
    def gap_sentence(self) -> str | None:
        """The gap in plain words, naming the risk-weighted cost where that is what it is about."""
        if self.bound is None:
            return None
        sentence = describe_gap(self.bound)
        return sentence.replace("plan's cost", "plan's risk-weighted cost") if self.objective else sentence

    def _repr_html_(self) -> str:
        import pandas as pd

        parts: list[str | pd.DataFrame] = [self.to_frame().dropna(axis="columns", how="all")]
        figures = {
            "Cost a month": self.cost,
            "Deployment": self.deployment,
            "Risk-weighted cost": self.objective,
        }
        for title, values in figures.items():
            parts += [] if values is None else [title, pd.DataFrame([values.model_dump()])]
        parts += filter(None, [self.gap_sentence, *(f"Warning: {warning}" for warning in self.warnings)])
        if self.risk is not None:
            parts.append("See also .risk, .comparisons and .stress.")
        return notebook_html(parts)


def read_result(path: StrPath) -> Result:
    """Open a `result.json`, or the folder that holds one."""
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
