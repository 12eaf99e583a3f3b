"""One table in every kind of workbook. The two binary ones were written with xlwt and pyxlsbwriter."""

import contextlib
import datetime
import io
import quopri
import random
import zipfile
from pathlib import Path

import pytest

from sourceplan.data.errors import InputError
from sourceplan.data.tables.options import ReadOptions
from sourceplan.data.tables.rows.detection import read_table
from support.tables import case_in, saved, with_xml, workbook_bytes, zipped

HEADER = ["Part", "Vendor", "Capacity", "Price", "Scrap %"]
BINARY = Path(__file__).parent / "workbooks"


def ods(last='<t:table-cell o:value-type="percentage" o:value="0.005"/>'):
    def text(words, more=""):
        return f'<t:table-cell o:value-type="string" {more}><x:p>{words}</x:p></t:table-cell>'

    def numbers(*values):
        return "".join(f'<t:table-cell o:value-type="float" o:value="{value}"/>' for value in values)

    rows = [
        "".join(map(text, HEADER)) + '<t:table-cell t:number-columns-repeated="16379"/>',
        text("Pump", 't:number-rows-spanned="2"') + text("M<x:span>ü</x:span>ller") + numbers(1400, 42.5, 2),
        "<t:covered-table-cell/>" + numbers(1001, 1250, 39.75) + last,
    ]
    body = "".join(f"<t:table-row>{row}</t:table-row>" for row in rows)
    empty = '<t:table-row t:number-rows-repeated="1048573"><t:table-cell/></t:table-row>'
    sheet = f'<t:table t:name="Quotes">{body}{empty}</t:table>'
    return zipped({"content.xml": f'<o:document xmlns:o="o" xmlns:t="t" xmlns:x="x">{sheet}</o:document>'})


def xml(last='<Cell ss:StyleID="p"><Data ss:Type="Number">0.005</Data></Cell>'):
    def cells(kind, *values):
        return "".join(f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>' for value in values)

    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>
<Worksheet ss:Name="Quotes"><Table><Row ss:Index="3">{cells("String", *HEADER)}</Row>
<Row>{cells("String", "Pump", "Müller")}{cells("Number", 1400, 42.5, 2)}</Row>
<Row><Cell ss:Index="2"><Data ss:Type="Number">1001</Data></Cell>{cells("Number", 1250, 39.75)}{last}</Row>
</Table></Worksheet></Workbook>""".encode()


def page(last="<td>0,5"):
    header = "<tr>" + "".join(f"<th>{heading}</th>" for heading in HEADER)
    return f"""<html><style>td {{color: red}}</style><table><tr><td colspan=5>Price list</table>
<table>{header}<tr><td rowspan="2"><b>Pump</b><td>M&uuml;ller<td>1.400<td>42,50&nbsp;€<td>2
<tr><td>1001<td>1.250<td>39,75{last}</table><table>{header}</table>"""


def percent_format(book):
    book["Quotes"]["E3"].number_format = "0.0%"


XLSX = workbook_bytes(
    percent_format, Quotes=[HEADER, ["Pump", "Müller", 1400, 42.5, 2], ["Pump", 1001, 1250, 39.75, 0.005]]
)
FORMATS = {
    "xls": (BINARY / "quotes.xls").read_bytes(),
    "xlsb": (BINARY / "quotes.xlsb").read_bytes(),
    "ods": ods(),
    "xml": xml(),
    "page": page().encode(),
    "utf-16 page": page().encode("utf-16"),
    "web archive": b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="B"\n\n--B\nContent-Type: text/html\n'
    + b"Content-Transfer-Encoding: quoted-printable\n\n%b\n--B--" % quopri.encodestring(page().encode()),
    "strict": with_xml(
        XLSX, rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", rb"purl.oclc.org/ooxml/\1"
    ),
    "empty fill": with_xml(XLSX, rb"<fill>.*?</fill>", b"<fill/>"),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_each_kind_of_workbook_gives_the_same_case(tmp_path, kind):
    case = case_in(tmp_path, FORMATS[kind])
    assert [(r.component, r.supplier, r.capacity_mean, r.unit_cost, r.yield_) for r in case.suppliers] == [
        ("Pump", "Müller", 1400, 42.5, 0.98),
        ("Pump", "1001", 1250, 39.75, 0.995),
    ]


def test_an_old_workbook_keeps_its_dates_and_errors():
    table = read_table(BINARY / "quotes.xls", ReadOptions(sheet="Cells"))
    assert table.rows == [[datetime.datetime(2024, 3, 1), "#REF!"]]


@pytest.mark.parametrize(
    "data",
    [
        ods('<t:table-cell t:formula="of:=1/2"/>'),
        xml('<Cell ss:Formula="=1/2"/>'),
        page('<td x:fmla="=1/2">'),
    ],
)
def test_a_formula_with_no_value_is_never_a_blank(tmp_path, data):
    with pytest.raises(InputError, match="formula with no saved value"):
        case_in(tmp_path, data)


@pytest.mark.parametrize(
    "data",
    [
        ods('<t:table-cell t:number-columns-repeated="999999999" o:value-type="float" o:value="1"/>'),
        xml('<Cell ss:Index="999999999"><Data>1</Data></Cell>'),
        page('<td colspan="999999999" rowspan="2">1'),
    ],
)
def test_a_few_bytes_cannot_pass_the_size_limits(tmp_path, data):
    with pytest.raises(InputError, match="is past the limit"):
        case_in(tmp_path, data)


def damaged(data, rng):
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice(sorted(parts))
        return zipped(parts | {name: damaged(parts[name], rng)})
    start = rng.randrange(len(data))
    patch = rng.choice([rng.randbytes(2), b"-1", b"99", b"", b"\xff\xff"])
    return data[:start] + patch + data[start + 2 :]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_workbook_gives_a_case_or_an_input_error(tmp_path, kind, rounds=25):
    for seed in range(rounds):
        with contextlib.suppress(InputError):
            assert case_in(tmp_path, damaged(FORMATS[kind], random.Random(seed))).suppliers


def test_a_sheet_with_the_usual_name_but_no_table_is_passed_over(tmp_path):
    book = workbook_bytes(supplier=[["Name"], ["Arlo"]], offers=[HEADER[:4], ["Bracket", "Arlo", 900, 4]])
    assert case_in(tmp_path, book).suppliers[0].capacity_mean == 900
    assert read_table(saved(tmp_path, book), names=["supplier"]).headings == ("Name",)
