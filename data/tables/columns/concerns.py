"""The kinds of unread column that could change a plan, each with what the user can do about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sourceplan.data.cautions import Weight
from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.cells.measures import is_pack, is_piece
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.columns.headings import ON_HAND


def have_numbers(cells: Sequence[Cell]) -> bool:
    return any(map(is_numeric, cells))


@dataclass(frozen=True)
class Concern:
    """A kind of unread column that the user must hear of."""

    pattern: str
    """Whole words of its heading. An empty pattern fits any."""
    remedy: str
    """What to do. `{option}` stands for the flag that reads it as `column`, and `{where}` for one that picks rows."""
    tables: str = "suppliers hazards discounts products bom forecast calendar stock open_orders commitments"
    column: str = ""
    """The column that it may hold. Once that is read, or the user has said that there is none, all is well."""
    shows: Callable[[Sequence[Cell]], bool] = lambda cells: (
        not all(is_missing(c) or c in (0, "0") for c in cells)
    )
    """Whether its cells bear the heading out."""
    finding: str = "is ignored, though it could change the plan."
    code: str = "ignored-column"
    weight: Weight | None = Weight.DECISION
    """How much the warning matters. None makes it an error."""


def are_units(cells: Sequence[Cell]) -> bool:
    """Whether the cells are all units, and not all pieces or single letters, which may be sizes or marks."""
    labels = {text_of(cell) for cell in cells if not is_missing(cell)}
    return not any(map(is_pack, labels)) and any(len(label) > 1 and not is_piece(label) for label in labels)


# fmt: off
_ASKED = Concern("", "If it is {column}, pass {option}; if none is, {none}.", "open_orders", "", have_numbers,
                 "may change what is due.", weight=None)
_NO_MONEY = r"^(?!.*(value|amount)).*\b"
_STOCK = "stocks?|inventory|bestand|lagerbestand|hand|onhand|soh"
_TODAYS = Concern(
    rf"^(?!.*\b(days|weeks|months|value)\b)(?=.*\b({_STOCK})\b)"
    rf"(.*{ON_HAND}|(({_STOCK}|current|actual|total|today|now|level|qty|quantity|on|units|pcs) ?)+$)",
    "If it is the safety stock in force, pass {option}.", finding="was taken for stock on hand, and is not used.",
    code="taken-for-stock-on-hand", weight=Weight.DOUBT,
)
_RECORD = "a supplier's record as lead_time_sd_days, capacity_cv, mtbf_months and mttr_days"

CONCERNS = (
    replace(_ASKED, column="open_quantity",
            pattern=f"(?!.*date){_NO_MONEY}(open|outstanding|remaining|pending|to be|still|balance|offene?)"),
    replace(_ASKED, column="received", pattern=f"(?!.*date){_NO_MONEY}(?<!to be )(received|delivered|geliefert)"),
    replace(_ASKED, column="units_per_pack", pattern=f"{_NO_MONEY}pack (quantity|qty)"),
    replace(_ASKED, column="due", pattern=r"\w*(date|due|datum|termin)\w*", shows=any),
    replace(_TODAYS, tables="suppliers", column="current_stock"),
    replace(_TODAYS, tables="plan", column="base_stock"),
    Concern("^storage$", "To use it, give the room for the item as a number.", "suppliers", "storage",
            weight=Weight.DOUBT, finding="holds no amount, and is not read."),
    Concern(r"(storage|warehous\w+) (costs?|fees?)|demurrage",
            "If it is paid only beyond the storage, pass {option}. If not, count it in holding_rate.",
            "suppliers", "overflow_cost", have_numbers),
    Concern("^priority$", "To use it, give numbers, with 1 for the first.", "products", "priority"),
    Concern(r"(tank|silo|storage|warehouse|bin|lager) ?(size|cap\w*|volume|space|limit|max\w*|kapazitat)|"
            r"max\w* (tank|silo|storage)|^(tank|silo)s?",
            "If it is your room for the item, pass {option}. The thesis's rules take max_stock instead.",
            "suppliers", "storage", have_numbers),
    Concern("availability|uptime|downtime|reliability|failure rate|failures|breakdowns",
            "To allow for it, give mtbf_months and mttr_days.", "suppliers", "mtbf_months"),
    Concern("price", "To allow for it, give penalty, the cost of a lost sale. If it is that, pass {option}.",
            "products", "penalty"),
    Concern("levels?|lvl", "If it is each row's depth in the bill, pass {option}.", "bom", "level"),
    Concern("capacity", "Give the fraction that is left as capacity_factor.", "calendar", "capacity_factor"),
    Concern("price|cost|surcharge", "Give the price over the usual one as price_factor.", "calendar", "price_factor"),
    Concern(r"^(?!.*\b(number|no|id|code|days|weeks|year)\b)", "Head it capacity_factor, price_factor or duty_rate.",
            "calendar", "", have_numbers, "is not read, and a row with no figure is a closure.", "read-as-closures"),
    Concern("allocation|allotment|curtailment|force majeure|impact|effect",
            "Give the fraction of capacity that is lost as severity.", "hazards", "severity"),
    Concern(r"season\w*|window|^months?|time of year|(peak|risk|active|start|end|from|to) months?",
            "It holds {cells}. For events that start in some months only, give a column season, with months such as "
            "Aug-Oct. A spreadsheet may turn 8-10 into a date.", "hazards", "season"),
    Concern("prices?|costs?|surcharges?|premium|spike",
            "A hazard changes no price. Give a known rise in the calendar table, or a spread as price_cv.", "hazards"),
    Concern(rf"{_NO_MONEY}(status|(in)?active|blocked|deleted|deletion|obsolete|(un)?approved|approval|released|"
            r"(un|dis)?qualifi\w+|certified|discontinued|alt|alternat(iv)?es?|substitutes?|valid (to|until)|"
            "(end|expiry) date)",
            "It holds {cells}, and all rows were read. To choose, pass {where}.",
            f"{Concern.tables} plan scenarios", shows=lambda cells: len(set(cells)) > 1),
    Concern(r"take or pay|commit(ment|ted)s?|offtake|contract(ed)? (volume|quantity|qty|min\w*)|"
            r"(annual|yearly) min\w*|min\w* (annual|yearly|purchase|spend)",
            "Give a yearly volume that you must take in commitments.csv.", "suppliers"),
    Concern("(available|ready|supply|supplies) (from|date|until|to|as of)|(earliest|first) (start|delivery|supply)|"
            "start (date|of production)|sop|ramp up|phase (in|out)|end of life|eol|last (time )?buy",
            "Give the time in which a source cannot deliver as a closure in the calendar table.", "suppliers"),
    Concern("lead ?times?|lt|transit|(delivery|shipping) (time|days|weeks)",
            "To allow for the wait, count it in lead_time_days, which the replenishment rules take."),
    Concern("tariffs?|dut(y|ies)|customs|freight|surcharges?|landed|(shipping|transport|logistics) (costs?|fees?)",
            "Give duty as duty_rate and freight as freight_per_unit, and add anything else to unit_cost."),
    Concern("scrap|wastage|shrinkage", "Raise the quantity in the bill of materials by it, or give a source's yield."),
    Concern("on hand|opening stock", "To plan from today under the replenishment rules, give it in a stock table.",
            "suppliers products bom"),
    Concern("service (level|target)|fill rate", f"Give a product's target as fill_target, and {_RECORD}."),
    Concern("otif|otd|on time", f"Give {_RECORD}."),
    Concern("", "It holds {cells}. If that is the unit of each row's figures, pass {option}.",
            "suppliers bom stock open_orders", "unit", are_units),
    Concern("uom|unit of measure|opu|order price unit", "It holds {cells}. Figures are in the unit that their cell, "
            "their heading or the column unit names.", "suppliers", shows=lambda cells: len(set(cells)) > 1),
    Concern("exchange rate|fx", "Give the rates under [rates] in case.toml."),
    Concern("discounts?|rebates?|price breaks?",
            "Take it off unit_cost. Give monthly tiers in discounts.csv, and yearly rebates in commitments.csv."),
    Concern("disruptions?|outages?|stoppages?|shutdowns?|disasters?|hazards?|(risk|failure) probability",
            "Give rare stoppages in the hazards table, and frequent ones as mtbf_months and mttr_days."),
    Concern("shelf life|expiry", "Give it in the suppliers table as shelf_life_days, for the replenishment rules."),
    Concern("(lot|batch|pack) size|order multiple", "The replenishment rules take lot_size and pack_size."),
)
"""A column gets the first of these that fits it."""

RATING = Concern("", "", finding="is a rating or the like, and is not read.", code="rating-ignored", weight=Weight.NOTE)
NEAR_MISS = Concern("", "To use it, rename it or pass {option}.", finding="is ignored, but resembles {column}.",
                    code="similar-column-ignored", weight=Weight.DOUBT)
# fmt: on
