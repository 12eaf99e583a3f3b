"""Users' names as labels of a plot."""

LONGEST = 24


def row_label(*names: str) -> str:
    """Names on one line, each short enough to leave room for the plot."""
    plain = ("".join(letter if letter.isprintable() else " " for letter in name) for name in names)
    half = LONGEST // 2
    return " / ".join(name if len(name) <= LONGEST else f"{name[:half]}…{name[1 - half :]}" for name in plain)
