"""What a heading stands for, in a history of purchases and in one of sales."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sourceplan.data.periods.words import PERIOD_WORDS
from sourceplan.data.tables.input_tables import COMPONENT, DISCOUNT, SUPPLIER
from sourceplan.data.tables.units import CURRENCIES, tokens, units_of, without_brackets

QUANTITY_ROLES = ("value", "ordered", "open", "rejected", "forecast")
NUMBER_ROLES = (*QUANTITY_ROLES, "cost", "price", "price_unit", "amount")

_DELIVERED = (
    "delivered deliveries delivery received receipts shipped shipments supplied produced production output "
    "actual liefermenge geliefert produktion livre livree livraison entregue entregado entregada producao "
    "produccion produzione consegnato consegnata geleverd recibida recibido recue recebida"
)
_QUANTITY = (
    "quantity qty qte volume vol menge quantite cantidad quantidade quantita aantal hoeveelheid capacity"
)
_DEMANDED = "demand ordered orders order bedarf nachfrage demande demanda"
_SOLD = "sold sales shipped shipments invoiced usage consumption actual actuals absatz ventes ventas vendas"
VALUE_WORDS = frozenset(f"{_DELIVERED} {_QUANTITY} demand sales sold".split())

# Patterns are searched for in a heading's plain words, with any in brackets after a "(".
_END = r"( \(.*)?$"
_DATE = r"(?=.*(date|datum|\bdt\b|fecha|\bdata\b|\bon$|termin|month$|week$))"
_AMOUNT = r"(?!.*(date|value|\bval\b|wert|price|cost|rate|%|percent|ppm|invoic|days|\bmin|\bmax|reason))"
_QTY = rf"(?=.*({_QUANTITY.replace(' ', '|')}|units|pcs))"
_ORDER = r"(order|\bord\b|\bpo\b|purchase|placed|bestell|commande|pedid)"
_NUMBER = r"( (no|nr|num|number|id))?"
_CODE = r"( (code|desc|description|text))?"
_MONEY = r"(value|amount|amt|total|spend|revenue|(netto|gesamt|bestell)?wert|betrag|montant|importe)"
_IN_CURRENCY = rf"( in)?( (lc|loc cur|local currency|{'|'.join(filter(str.isalpha, CURRENCIES))}))?"
_DESCRIPTIONS = "item description, material description, part description, product description, short text"
_PRICES = (
    "unit price, price, piece price, net price, net unit price, "
    "preis, stuckpreis, einzelpreis, nettopreis, prix, prix unitaire, precio, preco, prezzo, prijs"
)
_PRODUCTS = (
    "product, product name, product id, product code, product no, item code, stock code, "
    "produto, producto, produit, prodotto, produkt, artikel, article"
)
_DATES = (
    "date, datum, data, fecha, dato, period, periode, periodo, year month, month year, timestamp, fiscal period, "
    "posting date, pstng date, buchungsdatum, week starting, week commencing, week of, week start, "
    "week ending, week end"
)


def _period_headings(role: str) -> str:
    words = [word for word in PERIOD_WORDS[role].split() if len(word) > (1 if role == "week" else 2)]
    return ", ".join(f"{word}, {word} no, {word} number, fiscal {word}, calendar {word}" for word in words)


_SHARED_HEADINGS = {
    **{role: (_period_headings(role),) for role in ("month", "week", "day")},
    "year": (
        "year, yr, year no, year number, jahr, annee, ano, anno, jaar, rok, fiscal year, financial year, fy, "
        "fin year, fiscal yr, geschaftsjahr, gj, gjahr",
    ),
    "unit": ("unit, uom, unit of measure, order unit, oun, einheit, unite, unidad, unidade",),
    "currency": (
        "currency, currency code, currency key, document currency, po currency, order currency, crcy, curr, ccy, "
        "wahrung, devise, moneda, moeda, valuta",
    ),
}
_SHARED_PATTERNS = (
    ("status", 0, rf"^((order|po|line|item|delivery|receipt|shipment|bestell|liefer) ?)*(status|statut){_CODE}{_END}"),
    ("status", 0, r"^(order|po|line) state$"),
    ("deleted", 0, rf"^(?!{_QTY})(is )?(cancel|delet|del ind|void|storn|losch|loekz)"),
    ("sign", 0, r"debit|credit( ind.*)?$|^(d|dr|s) ?(per )?(c|cr|h)\b|shkzg|soll.*haben|^(sign|direction)$"),
    ("sign", 0, r"^(is returns?|returns? (flag|item|ind.*))$"),
    ("sign", 0, r"^(movement|mvmt|mvt|transaction|trans|document|doc|entry) (type|ty)$|^mv ?t$|bewegungsart|bwart"),
    ("price_unit", 0, rf"^((price|pricing|cost) (unit|base|basis|qty|quantity|per)|per( qty| quantity)?){_END}"),
    ("price_unit", 0, r"^(preiseinheit|peinh|pe|pr ?un)$"),
    ("amount", 0, rf"^((line|net|total|ext|extended|order|po|invoice|sales) )*{_MONEY}{_IN_CURRENCY}{_END}"),
    ("amount", 0, rf"^(total|ext|extended|line) (price|cost){_IN_CURRENCY}{_END}"),
)  # fmt: skip

TELLING = re.compile(
    r"discount|return|retour|revers|cancel|storn|delet|reject|defect|scrap|accepted|yield|price|preis|\bcost\b|"
    r"\bpack|\bper\b|factor|surcharge|exchange|\bfx\b|currency|status|\bopen\b|outstanding|ordered|backorder|"
    rf"\b({DISCOUNT.synonyms.replace(', ', '|')})\b"
)
"""Words of a heading whose column may change what the quantities or the prices mean."""
PART_WORDS = frozenset({"item", "material", "part", "product", "sku", "article", "commodity"})
NOT_A_QUANTITY = frozenset(
    "order ordered orders po forecast plan planned demand due promised requested open still not outstanding "  # noqa: SIM905
    "price cost spend revenue turnover umsatz id no number code rejected scrap stock".split()
)


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The headings of one kind of history. Each role has ranks, and 0 is the surest."""

    who: str
    """The role of the column that says whose quantities they are."""
    verb: str
    headings: dict[str, tuple[str, ...]]
    """Each role's headings, as one comma-separated list for each rank."""
    patterns: tuple[tuple[str, int, str], ...]
    """Further headings, each as a role, a rank and a pattern. The first pattern that fits decides."""
    values: tuple[str, ...]
    """The words that mark the quantity, for each rank. They count in a heading made of such words alone."""

    @cached_property
    def known(self) -> dict[str, tuple[str, int]]:
        return {
            "".join(tokens(heading)): (role, rank)
            for role, groups in (_SHARED_HEADINGS | self.headings).items()
            for rank, group in enumerate(groups)
            for heading in group.split(",")
        }

    def value_rank(self, words: tuple[str, ...]) -> int | None:
        telling = set(words) - {"total", "net", "of", "de", "customer"}
        ranked = [set(marks.split()) for marks in self.values]
        if not telling <= set().union(*ranked):
            return None
        return next((rank for rank, marks in enumerate(ranked) if telling & marks), None)


PURCHASES = Vocabulary(
    "supplier",
    "delivered",
    {
        "supplier": (
            f"supplier, {SUPPLIER.synonyms}, produtor, productor, producteur, produttore, hersteller, "
            "leverancier, name of vendor, name of supplier, vendor/supplying plant, supplier/supplying plant",
            "vendor no, vendor number, vendor code, supplier no, supplier number, supplier code, "
            "well, well name, wellbore, wellbore name, company",
        ),
        "component": (f"component, {COMPONENT.synonyms}, {_PRODUCTS}, teil", _DESCRIPTIONS),
        "cost": (f"unit cost, purchase price, {_PRICES}",),
        "date": (
            "delivery date, date delivered, delivered on, receipt date, received date, date received, received on, "
            "goods receipt date, gr date, production date, lieferdatum, date de livraison, fecha de entrega",
            f"{_DATES}, ship date, shipment date",
        ),
    },
    (
        *_SHARED_PATTERNS,
        ("due_date", 0, rf"^{_DATE}.*(due|promis|request|confirm|schedul|expect|plann|need|requir|wunsch)"),
        ("due_date", 0, r"^(due|promised|eta|liefertermin)$"),
        ("order_date", 0, rf"^{_DATE}(?!.*(receiv|receipt|deliver)).*{_ORDER}"),
        ("order_date", 1, rf"^{_DATE}.*(\bdoc|creat|beleg)"),
        ("date", 2, rf"^{_DATE}.*(receiv|receipt|arriv|actual|eingang|deliver)"),
        ("open", 0, rf"^{_AMOUNT}.*(\bopen\b|outstanding|\bstill\b|to (be )?(deliver|receive)|remaining|back ?order)"),
        ("open", 0, rf"^{_AMOUNT}.*(\b(not (yet )?|un)(received|delivered|filled)|offen|noch zu|restmenge)"),
        ("open", 0, rf"^{_AMOUNT}{_QTY}.*(balance|\bbal\b|pending|short|\bdue\b)"),
        ("open", 0, r"^(pending|shortfall|shortage)$"),
        ("rejected", 0, rf"^{_AMOUNT}.*(reject|\brej\b|\bnok\b|defect|scrap|damaged|non ?conform|faulty|ausschuss)"),
        ("ordered", 0, rf"^{_AMOUNT}(?!.*(receiv|deliver))({_QTY}.*({_ORDER}|request|schedul)|.*\bordered)"),
        ("ordered", 0, r"^(orders|requested|bestellt)$"),
        ("value", 0, rf"^{_AMOUNT}{_QTY}.*(\brcvd|\brecd?\b|\bgr\b|\bwe\b|receipt|accepted)"),
        # Beside a quantity, Delivery is the number of a delivery note.
        ("value", 2, r"^(delivery|receipt)$"),
        ("order", 0, rf"^(po|order|purchase order|purch(asing)? doc(ument)?|bestellung|einkaufsbeleg){_NUMBER}$"),
        ("line", 0, rf"^((po|order) (line|item)|line( item)?|pos|position){_NUMBER}$"),
    ),
    (_DELIVERED, _QUANTITY),
)  # fmt: skip

SALES = Vocabulary(
    "product",
    "sold",
    {
        "product": (f"{_PRODUCTS}, model, {COMPONENT.synonyms}", _DESCRIPTIONS),
        "price": (f"selling price, sales price, {_PRICES}",),
        "date": ("order date", f"{_DATES}, sales date, invoice date, billing date", "ship date, delivery date"),
    },
    (
        *_SHARED_PATTERNS,
        ("forecast", 0, rf"^{_AMOUNT}(?!.*(error|accuracy)).*(forecast|fcst|prognose|prevision)"),
        ("order", 0, rf"^((sales )?order|invoice){_NUMBER}$"),
        ("value", 1, r"^(units( sold)?|unit sales|sales units)$"),
    ),
    # Sales alone may be money, so a quantity beside them comes first.
    (_DEMANDED, _QUANTITY, _SOLD),
)  # fmt: skip


@lru_cache(maxsize=4096)
def role_of(heading: str, vocabulary: Vocabulary) -> tuple[str, int] | None:
    """The role that a heading stands for, and its rank."""
    if not any(map(str.isalpha, heading)):
        return None
    bare, units = without_brackets(heading), units_of(heading)
    outside = tokens(bare)
    inside = [word for word in tokens(heading) if word not in outside]
    known = vocabulary.known.get("".join(outside))
    if known and not inside:
        return known
    text = " ".join([*outside, "(", *inside] if inside else outside)
    for role, rank, pattern in vocabulary.patterns:
        if not (units.currency and role in QUANTITY_ROLES) and re.search(pattern, text):
            return role, rank
    words = units_of(bare).words
    priced = vocabulary.known.get("".join(words))
    if known or (priced and priced[0] in ("cost", "price")):
        return known or priced
    value = None if units.currency or units.percent else vocabulary.value_rank(words)
    return None if value is None else ("value", value)
