"""Which rows `Component/Supplier` means, when a name may itself hold a `/`."""

import re
from collections.abc import Sequence

from sourceplan.data.case import Named
from sourceplan.data.errors import shown
from sourceplan.data.names import Roster, fold, suggestion

ANY = "*"
_QUOTED = re.compile(r'"(?:[^"]|"")*"|\'(?:[^\']|\'\')*\'')

Reading = tuple[str | None, str | None]
"""A component and a supplier. `None` is any name."""


def select(target: str, rows: Sequence[Named], listed: int) -> list[int]:
    """The positions of the rows that `target` names, or a ValueError worded for the user.

    Rows from position `listed` on are implied, and are found only by their component's name.
    """
    keys = [row.key for row in rows]
    cuts = [(target[:n].strip(), target[n + 1 :].strip()) for n, letter in enumerate(target) if letter == "/"]
    # Quotes are tried as quotes first, so that quoting always settles a doubt.
    for quotes in (True, False):
        found: dict[tuple[int, ...], Reading] = {}
        for cut in cuts:
            reading = _name(cut[0], quotes), _name(cut[1], quotes)
            component, supplier = (None if name is None else fold(name) for name in reading)
            matches = tuple(
                index
                for index, key in enumerate(keys[: listed if component is None else None])
                if component in (None, key[0]) and supplier in (None, key[1])
            )
            if matches:
                found.setdefault(matches, reading)
        if len(found) > 1:
            choices = " or ".join(map(_written, found.values()))
            raise ValueError(f"can be read in {len(found)} ways. Put the names in quotes: {choices}.")
        if found:
            return list(next(iter(found)))
    raise ValueError(_unknown([(_name(left, True), _name(right, True)) for left, right in cuts], rows))


def target_of(row: Named) -> str:
    """A target that names this row and no other."""
    plain = not re.search(r"""[/*"']""", row.component + row.supplier)
    return f"{row.component}/{row.supplier}" if plain else _written((row.component, row.supplier))


def _name(text: str, quotes: bool) -> str | None:
    if quotes and _QUOTED.fullmatch(text):
        return text[1:-1].replace(text[0] * 2, text[0])
    return None if text == ANY else text


def _written(reading: Reading) -> str:
    return "/".join(ANY if name is None else '"' + name.replace('"', '""') + '"' for name in reading)


def _unknown(readings: Sequence[Reading], rows: Sequence[Named]) -> str:
    """Explain the reading that comes nearest to making sense."""
    components, suppliers = ({None, *(row.key[n] for row in rows)} for n in (0, 1))
    component, supplier = max(
        readings,
        key=lambda names: (
            (names[0] and fold(names[0])) in components,
            (names[1] and fold(names[1])) in suppliers,
        ),
    )
    if component is not None:
        return Roster((row.component, row.supplier) for row in rows).unknown(component, supplier or "")[1]
    hint = suggestion((supplier or "")[:200], (row.supplier for row in rows))
    return f"{shown(supplier)} is not a supplier in the case.{hint or ' Use the name that the suppliers table gives.'}"
