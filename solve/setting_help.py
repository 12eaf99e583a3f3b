"""What each setting of a solve means, and its default.

`Settings`, the docstrings and the command line all read this table. It stands apart from `Settings`
because importing pydantic would make `--help` half as slow again.
"""

from typing import Any, NamedTuple

THESIS_SAA = "thesis"
"""This value of `saa` names a procedure, which runs under either set of rules."""


class SettingHelp(NamedTuple):
    description: str
    default: Any = None
    unset: str = ""
    """What the help shows in place of a default of `None`, if anything."""

    @property
    def shown_default(self) -> str:
        return self.unset if self.default is None else str(self.default)


SETTING_HELP = {
    "method": SettingHelp("How to solve each sample: lp, search, milp, nlp or heuristic.", "lp"),
    "saa": SettingHelp(
        "thesis gives the thesis's own SAA: plain samples, no refining, and the best of their plans.",
        unset="refined",
    ),
    "samples": SettingHelp(
        "Scenarios in each sample (NS). lp takes up to 50, and fewer on large cases.", unset="by method"
    ),
    "replications": SettingHelp("Samples to solve (M). lp takes fewer where they prove as much.", 10),
    "validation": SettingHelp(
        "Fresh scenarios to score plans on (NS'). A very large case gets fewer.", 20_000
    ),
    "refine": SettingHelp("Polish the best plan on a large sample.", True),
    "refine_samples": SettingHelp("Scenarios to polish the plan on. A very large case gets fewer.", 5_000),
    "sampling": SettingHelp("How samples are drawn: stratified or plain.", unset="by method"),
    "gap": SettingHelp("Grow the samples until the proven gap is this small: 0.002 is 0.2%."),
    "time_limit": SettingHelp(
        "Seconds allowed for each sample; with a target gap, for all of them (600).", unset="by method"
    ),
    "budget": SettingHelp(
        "Seconds allowed for everything. A warning says what was cut short.",
        unset="600 to solve a large case",
    ),
    "solver": SettingHelp("The name of another solver that Pyomo can drive."),
    "share_step": SettingHelp("The step of the grid of shares that milp chooses from.", unset="by method"),
    "cvar_weight": SettingHelp(
        "The W of the aim: minimise (1 - W) x mean + W x CVaR of a scenario's cost.", 0.0
    ),
    "cvar_level": SettingHelp("CVaR is the mean cost beyond this quantile.", 0.95),
    "min_service": SettingHelp("The least fraction of months without a lost sale, such as 0.99."),
    "seed": SettingHelp("Seed of the random scenarios.", 0),
    "jobs": SettingHelp("Cores to use. Results do not depend on it.", unset="all"),
}
