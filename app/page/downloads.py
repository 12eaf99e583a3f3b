"""The files that the page hands out. Each is written in a folder of its own, never beside the user's."""

import codecs
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import sourceplan as sp
from sourceplan.analysis.suite import ANALYSES
from sourceplan.data.cautions import Caution
from sourceplan.data.files.plan import write_locks
from sourceplan.page.choices import in_plain_words
from sourceplan.page.desk import Desk
from sourceplan.report.result.erp import SYSTEMS, Handover
from sourceplan.report.result.folder import write_table
from sourceplan.report.result.page import result_page
from sourceplan.report.result.wording import ERP_FOR_EXCEL

Found = TypeVar("Found", sp.Result, sp.Orders)

ORDERS = ("orders.csv", "orders.xlsx", "orders.html")
FOR_ERPS = tuple(f"{system}.zip" for system in ("erp", *SYSTEMS))
DOWNLOADS = ("plan.csv", "locks.csv", "case.xlsx", "report.html", *ORDERS, *FOR_ERPS)


def download(desk: Desk, name: str) -> bytes:
    with desk.mutex:
        work = desk.work
    with TemporaryDirectory(prefix="sourceplan-") as folder:
        path = Path(folder, name)
        if name == "plan.csv":
            sp.write_plan(work.proposed.plan, path)
        elif name == "locks.csv":
            write_locks(work.locks, path)
        elif name == "case.xlsx":
            sp.write_case(work.case, path)
        elif name in ORDERS:
            sp.write_orders(_reworded(desk.answers.orders(work)), folder, xlsx=name == "orders.xlsx")
        elif name in FOR_ERPS:
            _write_for_erp(desk.scorer.result(work, work.proposed.plan), path)
        else:
            page = result_page(_reworded(desk.answers.analysed(work, *ANALYSES)))
            path.write_text(str(in_plain_words(page)), "utf-8")
        content = path.read_bytes()
    # Excel reads a CSV file as UTF-8 only if it is marked.
    unmarked = name.endswith(".csv") and not content.isascii() and not content.startswith(codecs.BOM_UTF8)
    return codecs.BOM_UTF8 + content if unmarked else content


def _reworded(found: Found) -> Found:
    said = [Caution(c.code, c.weight, str(in_plain_words(c)), stake=c.stake) for c in found.warnings]
    return found.replace(warnings=said)


def _write_for_erp(result: sp.Result, archive: Path) -> None:
    """Pack the table for any ERP, with the tables of the system that the archive is named after."""
    files = archive.with_suffix("")
    for name in ("erp.csv", ERP_FOR_EXCEL):
        write_table(result, files / name)
    if archive.stem in SYSTEMS:
        handover = Handover(result, archive.stem)
        cautions = [str(in_plain_words(each)) for each in handover.warnings()]
        for name in handover.files:
            handover.write(files / name, [*cautions, *handover.notes])
    shutil.make_archive(str(files), "zip", files)
