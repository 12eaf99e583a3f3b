"""Both kinds of XML workbook place their cells alike: skipped, repeated, merged and hidden."""

import io
from datetime import datetime
from zipfile import ZipFile

import pytest

from sourceplan.data.tables.formats.workbook import open_workbook
from sourceplan.data.tables.options import AUTOMATIC

SPREADSHEET = b"""<?xml version="1.0"?><Workbook><Worksheet Name="Data"><Table>
<Row><Cell MergeDown="1" MergeAcross="1"><Data Type="String">Fan</Data></Cell>
<Cell><Data Type="Number">2</Data></Cell><Cell><Data Type="Number">2</Data></Cell></Row>
<Row Hidden="1"><Cell Index="3"><Data Type="DateTime">2027-03-01T00:00:00</Data></Cell></Row>
<Row Span="1"/><Row><Cell><Data Type="String">Big fan</Data></Cell></Row>
</Table></Worksheet></Workbook>"""
CONTENT = """<document><table name="Data">
<table-row><table-cell number-rows-spanned="2"><p>Fan</p></table-cell><covered-table-cell/>
<table-cell value-type="float" value="2" number-columns-repeated="2"><p>2</p></table-cell></table-row>
<table-row visibility="collapse"><covered-table-cell number-columns-repeated="2"/>
<table-cell value-type="date" date-value="2027-03-01"/></table-row>
<table-row number-rows-repeated="2"><table-cell/></table-row>
<table-row><table-cell><p>Big<s/>fan</p></table-cell></table-row>
</table></document>"""


def open_document():
    with ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", CONTENT)
    return data.getvalue()


@pytest.mark.parametrize("data", [SPREADSHEET, open_document()], ids=["spreadsheet", "ods"])
def test_cells_keep_their_places(data):
    grid = open_workbook(data, "book", AUTOMATIC).grid("Data")
    assert grid.numbers == [1, 2, 5]
    assert grid.rows == [["Fan", "", 2, 2], ["Fan", "", datetime(2027, 3, 1)], ["Big fan"]]
    assert [(warning.text.code, warning.row) for warning in grid.warnings] == [("hidden-rows-read", 2)]
