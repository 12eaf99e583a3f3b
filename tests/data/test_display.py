import re

import pandas as pd

from sourceplan.data.display import notebook_html


def cells(html):
    return re.findall(r"<t[hd]>(.*?)</t[hd]>", html)


def test_a_frame_shows_fractions_as_percentages_blanks_as_nothing_and_names_as_text():
    frame = pd.DataFrame(
        {"<who>": ["A&B", None], "share": [0.125, None], "cost": [1234.5, -0.001], "n": [1, 2]}
    )
    assert cells(notebook_html([frame])) == [
        *("&lt;who&gt;", "share", "cost", "n"),
        *("A&amp;B", "12.50%", "1,234.50", "1"),
        *("", "", "0.00", "2"),
    ]


def test_a_long_table_says_that_it_is_cut():
    html = notebook_html([pd.DataFrame({"n": range(1000)})])
    assert cells(html)[-1] == "59"
    assert "first 60 of 1,000 rows" in html
