import io

from rich.console import Console

from sourceplan.report.tables import text_table
from sourceplan.report.terminal import show


def lines(rows):
    console = Console(file=io.StringIO(), width=80)
    show(text_table(("Part", "Cost"), rows), console=console)
    return console.file.getvalue().splitlines()


def test_a_long_table_is_laid_out_like_a_short_one():
    rows = [("[bold]泵\x1b[31m", "1"), ("Fan", "1,200.5")]
    short, long = lines(rows), lines(rows * 150)
    assert (long[0], len(long[1]), long[2:]) == (short[0], len(short[1]), short[2:] * 150)
