"""The columns of a history of purchases and of one of sales. A column's name is its role."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sourceplan.data.periods.dates import is_dated
from sourceplan.data.periods.words import PERIOD_WORDS
from sourceplan.data.tables.cells.grid import Cell
from sourceplan.data.tables.cells.numbers import is_missing, is_numeric
from sourceplan.data.tables.cells.units import CURRENCIES
from sourceplan.data.tables.columns.arithmetic import QUANTITY_WORDS
from sourceplan.data.tables.columns.arithmetic import VALUE_WORDS as MONEY_WORDS
from sourceplan.data.tables.columns.input_tables import COMPONENT, PRICE_WORDS, SUPPLIER, SUPPLIERS
from sourceplan.data.tables.layout import Column, Layout
from sourceplan.data.tables.rows.marks import are_ticks


@dataclass(frozen=True)
class Vocabulary:
    """One kind of history."""

    who: str
    """The role of the column that says whose quantities they are."""
    verb: str
    layout: Layout


def content_of(cells: Sequence[Cell]) -> str:
    """Say what most of a column's cells hold: `number`, `date` or `text`, or else `nothing`."""
    given = [cell for cell in cells if not is_missing(cell)]
    for content, holds in (("number", is_numeric), ("date", is_dated)):
        if sum(map(holds, given)) > len(given) / 2:
            return content
    return "text" if given else "nothing"


def _holding(*contents: str) -> Callable[[Sequence[Cell]], bool]:
    return lambda cells: content_of(cells) in contents


def _figure(role: str, *patterns: str) -> Column:
    return Column(
        role, "number", patterns=patterns, fits=_holding("number", "nothing"), is_quantity=True, signed=True
    )


def _dates(role: str, *patterns: str) -> Column:
    return Column(role, "text", patterns=patterns, fits=_holding("date", "number"), dated=True)


def _period(role: str, others: str = "") -> Column:
    words = [
        word for word in PERIOD_WORDS[role].split() if len(word) > (1 if role in ("week", "year") else 2)
    ]
    headings = (f"{word}, {word} no, fiscal {word}, calendar {word}" for word in words)
    return Column(role, "text", ", ".join([*headings, others]), dated=True)


def _made_of(marks: str, *others: str) -> str:
    """Give the pattern of a heading that has one of the `marks`, and no word but those and the `others`."""
    return rf"^(?=.*({marks}))(({'|'.join([marks, *others])}|total|net|of|de|customer) ?)+(\((?!.*(value|wert)).*)?$"


# fmt: off
_DELIVERED = (
    "delivered|deliveries|delivery|received|receipts|shipped|shipments|supplied|produced|production|output|actual|"
    "liefermenge|geliefert|produktion|livre|livree|livraison|entregue|entregado|entregada|producao|produccion|"
    "produzione|consegnato|consegnata|geleverd|recibida|recibido|recue|recebida"
)
_QUANTITY = f"{QUANTITY_WORDS}|capacity"
_DEMANDED = "demand|ordered|orders|order|bedarf|nachfrage|demande|demanda"
_SOLD = "sold|sales|shipped|shipments|invoiced|usage|consumption|actual|actuals|absatz|ventes|ventas|vendas"
VALUE_WORDS = frozenset(f"{_DELIVERED}|{_QUANTITY}|demand|sales|sold".split("|"))

_END = r"( \(.*)?$"
_DATE = r"^(?=.*(date|datum|\bdt\b|fecha|\bdata\b|\bon$|termin|month$|week$))"
_COUNT = r"^(?!.*(date|value|\bval\b|wert|price|cost|rate|%|percent|ppm|invoic|days|\bmin|\bmax|reason))"
_QTY = rf"(?=.*({_QUANTITY}|units|pcs))"
_ORDER = r"(order|\bord\b|\bpo\b|purchase|placed|bestell|commande|pedid)"
_NUMBER = r"( ?(no|nr|num|number|id))?$"
_IN_CURRENCY = rf"( in)?( (lc|loc cur|local currency|{'|'.join(filter(str.isalpha, CURRENCIES))}))?{_END}"
_LINE_VALUE = rf"^(((line|net|total|ext|extended|order|po|invoice|sales) )*({MONEY_WORDS})|(total|ext|extended|line) "
_DATES = (
    "date, datum, data, fecha, dato, posting date, pstng date, buchungsdatum, timestamp, period, periode, periodo, "
    "year month, month year, fiscal period, week starting, week commencing, week of, week start, week ending, week end"
)
_NAME = Column(
    "component", "text", f"{COMPONENT.synonyms}, product, product name, product id, product code, "
    "product no, item code, stock code, produto, producto, produit, prodotto, produkt, artikel, article, teil",
    last_resorts="item description, material description, part description, product description, short text",
)
_NO_DATES = _holding("number", "text", "nothing")
_PRICE = Column("price", "money", f"{PRICE_WORDS}, net price, net unit price, nettopreis, einzelpreis, prijs",
                fits=_NO_DATES, signed=True)
_VALUE = replace(_figure("value"), fits=_NO_DATES, required=True, unless="ordered")
_SHARED = (
    *map(_period, ("quarter", "month", "week", "day")),
    _period("year", "financial year, fin year, geschaftsjahr, gj, gjahr"),
    Column("unit", "text", "unit, uom, unit of measure, unit of measure code, order unit, oun, einheit, unite, unidad, "
           "unidade", fits=_holding("text", "date", "nothing")),
    Column("currency", "text", "currency, currency code, currency key, document currency, po currency, "
           "order currency, crcy, curr, ccy, wahrung, devise, moneda, moeda, valuta"),
    *(replace(c, name="pack", fits=_holding("number")) for c in SUPPLIERS.columns if c.name == "pack_quantity"),
    Column("status", "text", patterns=(
        rf"^((order|po|line|item|delivery|receipt|shipment|bestell|liefer) ?)*(status|statut)"
        rf"( (code|desc|description|text))?{_END}|^(order|po|line) state$",)),
    Column("deleted", "text", patterns=(rf"^(?!{_QTY})(is )?(cancel|delet|del ind|void|storn|losch|loekz)",),
           fits=are_ticks),
    Column("sign", "text", patterns=(
        r"debit|credit( ind.*)?$|^(d|dr|s) ?(per )?(c|cr|h)\b|shkzg|soll.*haben|^(sign|direction)$|"
        r"^(is returns?|returns? (flag|item|ind.*))$|^mv ?t$|bewegungsart|bwart|"
        r"^(movement|mvmt|mvt|transaction|trans|document|doc|entry) (type|ty)$",)),
    Column("price_unit", "number", "preiseinheit, peinh, pe, prun", fits=_NO_DATES, patterns=(
        rf"^((price|pricing|cost) (unit|base|basis|qty|quantity|per)|per( qty| quantity)?){_END}",)),
)
_AMOUNT = Column("amount", "money", fits=_holding("number", "nothing"), signed=True)

PURCHASES = Vocabulary("supplier", "delivered", Layout("history", names_are_headings=False, columns=(
    replace(SUPPLIER, synonyms=f"supplier, {SUPPLIER.synonyms}, produtor, productor, producteur, produttore, "
            "hersteller, leverancier, name of supplier, supplier/supplying plant",
            last_resorts="supplier no, supplier code, well name, wellbore name, well, wellbore, company"),
    replace(_NAME, synonyms=f"component, {_NAME.synonyms}"),
    replace(_PRICE, name="cost", synonyms=f"unit cost, purchase price, {_PRICE.synonyms}"),
    *_SHARED,
    replace(_AMOUNT, patterns=(rf"{_LINE_VALUE}(price|cost)){_IN_CURRENCY}",)),
    _dates("due_date", rf"{_DATE}.*(due|promis|request|confirm|schedul|expect|plann|need|requir|wunsch)|"
           "^(due|promised|eta|liefertermin)$"),
    _dates("order_date", rf"{_DATE}(?!.*(receiv|receipt|deliver)).*{_ORDER}", rf"{_DATE}.*(\bdoc|creat|beleg)"),
    Column("date", "text", "delivery date, date delivered, delivered on, receipt date, received date, date received, "
           "received on, goods receipt date, gr date, production date, lieferdatum, date de livraison, "
           "fecha de entrega", last_resorts=f"{_DATES}, ship date, shipment date", dated=True,
           patterns=("", rf"{_DATE}.*(receiv|receipt|arriv|actual|eingang|deliver)")),
    _figure("open", rf"{_COUNT}(.*(\bopen\b|outstanding|\bstill\b|to (be )?(deliver|receive)|remaining|back ?order|"
            r"\b(not (yet )?|un)(received|delivered|filled)|offen|noch zu|restmenge)|"
            rf"{_QTY}.*(balance|\bbal\b|pending|short|\bdue\b))|^(pending|shortfall|shortage)$"),
    _figure("rejected", rf"{_COUNT}.*(reject|\brej\b|\bnok\b|defect|scrap|damaged|non ?conform|faulty|ausschuss)",
            rf"{_COUNT}({_QTY}.*(return|\brtv\b|retour)|(returned|returns|retouren)$)"),
    replace(_figure("ordered", rf"{_COUNT}(?!.*(receiv|deliver))({_QTY}.*({_ORDER}|request|schedul)|.*\bordered)|"
                    "^(orders|requested|bestellt)$"), fits=_holding("number")),
    Column("order", "text", patterns=(
        rf"^(po|order|purchase order|purch(asing)? doc(ument)?|bestellung|einkaufsbeleg){_NUMBER}",)),
    Column("line", "text", patterns=(rf"^((po|order) (line|item)|line( item)?|pos|position){_NUMBER}",)),
    # Beside a quantity, Delivery is the number of a delivery note.
    replace(_VALUE, patterns=(
        rf"{_COUNT}{_QTY}.*(\brcvd|\brecd?\b|\bgr\b|\bwe\b|receipt|accepted)|"
        rf"(?!delivery$){_made_of(_DELIVERED, _QUANTITY)}", _made_of(_QUANTITY), "^(delivery|receipt)$")),
)))

SALES = Vocabulary("product", "sold", Layout("history", names_are_headings=False, columns=(
    replace(_NAME, name="product", synonyms=f"{_NAME.synonyms}, model"),
    replace(_PRICE, synonyms=f"selling price, sales price, {_PRICE.synonyms}"),
    *_SHARED,
    replace(_AMOUNT, patterns=(rf"{_LINE_VALUE}price){_IN_CURRENCY}",)),
    Column("date", "text", "order date", dated=True,
           last_resorts=f"sales date, invoice date, billing date, {_DATES}, ship date, delivery date"),
    Column("customer", "text", "customer, customer id, customer no, customer code, customer name, client, kunde",
           last_resorts="sell to customer no, sold to party, bill to, source no",
           patterns=("", rf"^(client|buyer|account|debtor|debitor|kunden?|cliente)( name| code)?{_NUMBER}")),
    _figure("forecast", rf"{_COUNT}(?!.*(error|accuracy)).*(forecast|fcst|prognose|prevision)"),
    Column("order", "text", patterns=(rf"^((sales )?order|invoice){_NUMBER}",)),
    # Sales alone may be money, so a quantity beside them comes first.
    replace(_VALUE, patterns=(
        _made_of(_DEMANDED, _QUANTITY, _SOLD),
        rf"^(units( sold)?|unit sales|sales units)$|{_made_of(_QUANTITY, _SOLD)}", _made_of(_SOLD))),
)))
# fmt: on
