"""Finding the rows that a target names: `Component/Supplier`, where a name may hold a `/`, or a region."""

import re
from collections.abc import Sequence
from contextlib import suppress

from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import Roster, fold, suggestion
from sourceplan.data.types.case import Case
from sourceplan.data.types.schema import Named, Supplier

ANY = "*"
_QUOTED = re.compile(r'"(?:[^"]|"")*"|\'(?:[^\']|\'\')*\'')

Reading = tuple[str | None, str | None]
"""A component and a supplier. `None` is any name."""


def select(target: str, rows: Sequence[Supplier], listed: int) -> list[int]:
    """Find the positions of the rows that `target` names, or raise a ValueError that is worded for the user.

    A region may stand alone, or in place of the supplier. Rows from position `listed` on are implied,
    and are found only by their component's name.
    """
    if region := region_named(target, rows):
        return [index for index, row in enumerate(rows) if row.is_in(region)]
    if "/" not in target:
        text = f"needs two names, or a region.{suggestion(target, _regions(rows).values())}"
        raise ValueError(f"{text} Write Component/Supplier, with * for any name.")
    if found := _matching(target, rows, listed) or _matching(target, rows, listed, by_region=True):
        return found
    raise ValueError(_unknown(target, rows))


def region_named(target: str, rows: Sequence[Supplier]) -> str | None:
    """The region that the whole of `target` names, unless it also reads as a component and a supplier."""
    regions = _regions(rows)
    region = regions.get(fold(unquoted(target))) or regions.get(fold(target))
    return None if not region or _matching(target, rows, len(rows)) else region


def chosen_rows(case: Case, target: str | None, option: str = "only") -> list[int]:
    """Find the positions in `case.suppliers` that an option picks. With no target, it picks them all."""
    try:
        return select("*/*" if target is None else target, case.suppliers, len(case.suppliers))
    except ValueError as error:
        raise InputError(Mistake(str(error), f"{option} {shown(target)}")) from None


def target_to_stop(case: Case, name: str, option: str) -> str:
    """Make a target of what a user takes out: a region, `Component/Supplier`, a firm or `Region NAME`."""
    rows, name = case.suppliers, str(name)
    regions, firms = _regions(rows), {row.key[1]: row.supplier for row in rows}
    with suppress(ValueError):
        select(name, rows, len(rows))
        return name
    if firm := firms.get(fold(name)) or firms.get(fold(unquoted(name))):
        return target_of_firm(firm)
    if region := regions.get(fold(name).removeprefix("region ")):
        return region
    if "/" in name:
        chosen_rows(case, name, option)
    hint = suggestion(name, [*regions.values(), *firms.values()]) or " Name one, or write Component/Supplier."
    raise InputError(Mistake(f"is not a firm or a region in the case.{hint}", f"{option} {shown(name)}"))


def target_of_firm(supplier: str) -> str:
    """A target that names all of a firm's rows, even if a region has the same name."""
    return _written((None, supplier))


def target_of(row: Named) -> str:
    """A target that names this row and no other."""
    plain = not re.search(r"""[/*"']""", row.component + row.supplier)
    return f"{row.component}/{row.supplier}" if plain else _written((row.component, row.supplier))


def unquoted(name: str) -> str:
    return _name(name.strip(), True) or name


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _matching(target: str, rows: Sequence[Supplier], listed: int, by_region: bool = False) -> list[int]:
    """Find the rows under the one reading of `target` that matches any. `by_region` reads `Component/Region`."""
    names = [(row.key[0], {None, *map(fold, row.regions if by_region else [row.supplier])}) for row in rows]
    # Quotes are tried as quotes first, so that quoting always settles a doubt.
    for quotes in (True, False):
        found: dict[tuple[int, ...], Reading] = {}
        for cut in _cuts(target):
            reading = _name(cut[0], quotes), _name(cut[1], quotes)
            component, supplier = (None if name is None else fold(name) for name in reading)
            matches = tuple(
                index
                for index, (its, own) in enumerate(names[: listed if component is None else None])
                if component in (None, its) and supplier in own
            )
            if matches:
                found.setdefault(matches, reading)
        if len(found) > 1:
            choices = " or ".join(map(_written, found.values()))
            raise ValueError(f"can be read in {len(found)} ways. Put the names in quotes: {choices}.")
        if found:
            return list(next(iter(found)))
    return []


def _cuts(target: str) -> list[tuple[str, str]]:
    return [(target[:n].strip(), target[n + 1 :].strip()) for n, letter in enumerate(target) if letter == "/"]


def _regions(rows: Sequence[Supplier]) -> dict[str, str]:
    return {fold(region): region for row in rows for region in row.regions}


def _name(text: str, quotes: bool) -> str | None:
    if quotes and _QUOTED.fullmatch(text):
        return text[1:-1].replace(text[0] * 2, text[0])
    return None if text == ANY else text


def _written(reading: Reading) -> str:
    return "/".join(ANY if name is None else quoted(name) for name in reading)


def _unknown(target: str, rows: Sequence[Named]) -> str:
    """Explain the reading that comes nearest to making sense."""
    components, suppliers = ({None, *(row.key[n] for row in rows)} for n in (0, 1))

    def known(reading: Reading) -> tuple[bool, bool]:
        component, supplier = (name and fold(name) for name in reading)
        return component in components, supplier in suppliers

    readings = [(_name(left, True), _name(right, True)) for left, right in _cuts(target)]
    component, supplier = max(readings, key=known)
    if component is not None:
        return Roster((row.component, row.supplier) for row in rows).unknown(component, supplier or "")[1]
    hint = suggestion((supplier or "")[:200], (row.supplier for row in rows))
    return f"{shown(supplier)} is not a supplier in the case.{hint or ' Use the name that the suppliers table gives.'}"
