"""The flags that say how to solve."""

from typing import Annotated, Any

import typer

from sourceplan.commands._options import Jobs, Seed, Validation, bundles


def _flag(text: str, default: str | bool = False, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Solving", show_default=default, **more)


def _settings(
    method: Annotated[str | None, _flag("lp, search, milp, nlp or heuristic.", "lp")] = None,
    samples: Annotated[int | None, _flag("Scenarios in each sample (NS).", "by method")] = None,
    replications: Annotated[int | None, _flag("Samples to solve (M).", "10")] = None,
    validation: Validation = None,
    refine: Annotated[bool, _flag("Polish the best plan on a large sample.", True)] = True,
    refine_samples: Annotated[int | None, _flag("Scenarios to refine on.", "5000")] = None,
    sampling: Annotated[str | None, _flag("stratified or plain.", "by method")] = None,
    gap: Annotated[
        float | None,
        _flag("Grow the samples until the proven gap is this small: 0.002 is 0.2%.", metavar="TARGET"),
    ] = None,
    time_limit: Annotated[
        float | None, _flag("For each sample; with --gap, for all of them.", "by method", metavar="SECONDS")
    ] = None,
    solver: Annotated[str | None, _flag("Another solver that Pyomo can drive.", metavar="NAME")] = None,
    share_step: Annotated[float | None, _flag("The grid of shares for milp.", "0.05")] = None,
    cvar_weight: Annotated[
        float | None, _flag("Minimise (1 - W) x mean + W x CVaR of a scenario's cost.", "0", metavar="W")
    ] = None,
    cvar_level: Annotated[
        float | None, _flag("CVaR is the mean cost beyond this quantile.", "0.95", metavar="A")
    ] = None,
    min_service: Annotated[
        float | None,
        _flag("The least fraction of months without a lost sale, such as 0.99.", metavar="LEVEL"),
    ] = None,
    jobs: Jobs = None,
    seed: Seed = 0,
) -> dict[str, Any]:
    return dict(locals())


solves = bundles("settings", _settings)
"""For a command with a parameter `settings: dict`, which holds the keywords of `optimize`."""
