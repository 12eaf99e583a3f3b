"""A file as people save it gives the same case as the clean one."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sourceplan.data.errors import InputError
from sourceplan.data.types.schema import Supplier
from support.tables import CLEAN, case_in, workbook_bytes

HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = [
    ("Frame", "Müller", 1200, 18400.5, 0.2, 4, 2, 0.973, 50),
    ("Frame", "Acme", 800, 16560, 0.1, None, 0, 1, 50),
    ("Motor", "Delta", 2500, 120.25, 0.15, 12, 1.5, 0.98, 0),
    ("Final Assembly", "East", 1500, 46, 0, None, 0, 1, 500000),
]
RULED = [HEADER, "---," * 8 + "---\n", *ROWS]
NAMES = HEADER.strip().split(",")

FORMS = {
    "clean": CLEAN,
    **{page: CLEAN.encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in (";", "\t", "|", ", ", " ; ")},
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("18400", "18.400"),
    "thousands spaces": EUROPEAN.replace("18400", "18\u202f400"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("500000", '"5,00,000"'),
    "swiss thousands": CLEAN.replace("18400", "18'400"),
    "currency": CLEAN.replace("18400.5", '"$18,400.50"').replace("16560", "16560 USD").replace(",0\n", ",$ -\n"),
    "percentages": CLEAN.replace("0.973", "97.3%").replace("0.15", "15 %"),
    "exponents": CLEAN.replace("1200", "1.2E+03"),
    "n/a": CLEAN.replace(",,,", ",N/A,-,"),
    "never": CLEAN.replace(",,,", ",never,,"),
    "zeros for never": CLEAN.replace(",,,", ",0,0,"),
    "units in cells": CLEAN.replace(",4,2,", ",120 days,48h,").replace("800", "800 pcs"),
    "titles": "Supplier list\nOwner:,Purchasing\n\n" + CLEAN,
    "two-row header": "Part,Vendor,Capacity,Unit,Capacity,Reliability,,Yield,Penalty\n"
    ",,Mean,Cost,CV,MTBF (months),MTTR (days),,EUR\n" + BODY,
    "units row": HEADER + ",,pcs/month,EUR,-,months,days,-,EUR\n" + BODY,
    "empty rows and columns": "".join(f",{line[:-1]},,\n\n,,,\n" for line in CLEAN.splitlines(keepends=True)),
    "totals": CLEAN + "Total,,6000,,,,,,\n",
    "totals under supplier": CLEAN + ",TOTAL,6000,,,,,,\n",
    "subtotals": HEADER + ROWS[0] + ROWS[1] + "Frame Total,,2000,,,,,,\n" + ROWS[2] + ROWS[3],
    "notes": "# a comment, with a comma\n" + CLEAN + "\nPrices as of March\nSource: purchasing\n",
    "repeated header": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "letter case": HEADER.upper().replace("_", " ") + BODY.replace("Frame,Acme", "FRAME ,\u00a0Acme\u200b"),
    "full-width letters": CLEAN.replace("Frame,Acme", "\uff26rame,Acme"),
    "written once": CLEAN.replace("Frame,Acme", ",Acme"),
    "group heading": HEADER + "Frame\n" + BODY.replace("Frame,", ","),
    "markdown": "```\n" + "".join(f"| {row[:-1].replace(',', ' | ')} |\n" for row in RULED) + "```\n",
    "workbook": workbook_bytes(Data=[NAMES, *EXPECTED]),
}  # fmt: skip


def values(case):
    return [tuple(row.model_dump()[name] for name in NAMES) for row in case.suppliers]


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_case(tmp_path, form):
    assert values(case_in(tmp_path, FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("written", "point", "comma"), [("1.200", 1.2, 1200), ("1,200", 1200, 1.2), ("12.345", 12.345, 12345)]
)
def test_an_ambiguous_number_asks_for_the_decimal_mark(tmp_path, written, point, comma):
    content = f"component;supplier;capacity_mean;unit_cost\nA;S;{written};5\n"
    with pytest.raises(InputError, match=r"row 2, capacity_mean: .* could be .*decimal="):
        case_in(tmp_path, content)
    assert case_in(tmp_path, content, decimal=".").suppliers[0].capacity_mean == point
    assert case_in(tmp_path, content, decimal="comma").suppliers[0].capacity_mean == comma


def test_a_column_that_is_not_read_settles_the_mark_only_with_a_warning(tmp_path):
    case = case_in(tmp_path, "component;supplier;capacity_mean;unit_cost;weight\nA;S;1.200;5;0,5\n")
    assert case.suppliers[0].capacity_mean == 1200
    assert case.warnings[0].code == "guessed-decimal-mark" and "decimal" in case.warnings[0].remedy


@pytest.mark.parametrize("name", ["Total", "Total Energy", "Sum Parts"])
def test_a_supplier_called_total_is_kept(tmp_path, name):
    case = case_in(tmp_path, CLEAN.replace("Frame,Acme", f",{name}"))
    assert [row.supplier for row in case.suppliers] == ["Müller", name, "Delta", "East"]


def test_twin_suppliers_of_a_component_called_total_are_kept(tmp_path):
    content = "component,supplier,capacity_mean,unit_cost\nTotal station,A,5,2\nTotal station,B,5,2\n"
    assert len(case_in(tmp_path, content).suppliers) == 2


names = st.text("abcXYZéßЖ中 ,;|\"'=+@-#.1", min_size=1, max_size=8).map(
    lambda text: " ".join(f"{text}q".split())
)
cents = st.integers(0, 10**9)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    rows=st.lists(st.tuples(names, names, cents, cents, st.integers(1, 1000)), min_size=1, max_size=6),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations(range(5)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    money=st.sampled_from(["{}", "€{}", "{} EUR", " $ {} "]),
    title=st.booleans(),
    percent=st.booleans(),
)
def test_random_tables_in_random_dialects_read_back(
    tmp_path_factory, rows, separator, marks, encoding, ending, order, quoting, money, title, percent
):
    def styled(text):
        return text.translate(str.maketrans({".": marks[0], ",": marks[1]}))

    table, expected = [["Part", "Vendor", "Monthly capacity", "Unit price", "Yield"]], []
    for number, (component, supplier, capacity, cost, good) in enumerate(rows):
        component, supplier = component.lstrip("'").strip(), f"{supplier}{number}".lstrip("'").strip()
        fraction = styled(f"{good / 10:.1f}%" if percent else f"{good / 1000:.3f}")
        amounts = styled(f"{capacity / 100:,.2f}"), money.format(styled(f"{cost / 100:,.2f}"))
        table.append([component, supplier, *amounts, fraction])
        numbers = {"capacity_mean": capacity / 100, "unit_cost": cost / 100, "yield": good / 1000}
        expected.append(Supplier(component=component, supplier=supplier, **numbers))
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([["Suppliers, by part"], []] * title + [[row[i] for i in order] for row in table])
    case = case_in(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    assert [(row.key, *list(row.model_dump().values())[2:]) for row in case.suppliers] == [
        (row.key, *list(row.model_dump().values())[2:]) for row in expected
    ]


def test_a_short_cyrillic_name_is_not_taken_for_korean(tmp_path):
    content = CLEAN.replace("Müller", "Мози Гадину").encode("cp1251")
    assert case_in(tmp_path, content).suppliers[0].supplier == "Мози Гадину"
