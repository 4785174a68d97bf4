"""What the headers and the line types of an ERP export mean.

These phrases add to the vocabulary for order lines alone, so they change no other table's columns.
"""

import re
from functools import lru_cache

from depotwise.engine.core.parsing.units import spaced
from depotwise.engine.core.parsing.vocabulary import LONGEST_HEADER, Meaning, meaning
from depotwise.maps.names import fold

# Each pattern is sought in the folded header, in this order, and stands for the concepts beside it.
# One that does not end at a word's end is the first part of a compound.
PHRASES = (
    (r"ship(ped)? ?to\b|deliver(y|ed)? to\b|warenempfa?e?nger|\blivre a\b|\bwe\b", "to"),
    (r"\b(receiver|drop|entlade|empfangs|bestimmungs|bestemming|destinazione|ricevente)", "to"),
    (
        r"(sold|bill) ?to\b|\bpayer\b|auftraggeber|rechnungsempfa?e?nger|regulierer",
        "billing customer",
    ),
    (r"donneur d ordre|\bsolicitante\b", "billing customer"),
    (r"\bdebitor(en)?|\bbuyer\b|\bdealer\b|\bklanten|\babnehmer", "customer"),
    (r"ship(ped|ping|s)? ?from\b|ship(ping)? ?(point|pt|plant|site|location)\b", "from"),
    (r"(deliver(ing|y)|supplying|dispatch(ing)?) (?=plant|site|warehouse|depot|dc)", "from"),
    (
        r"(aus)?liefer(ungs)?(?=werk|lager)|versandstelle|versand(?=lager|ort|plz|werk|land|st)",
        "from",
    ),
    (r"\b(shipper|sender|consignor|absender|abgangs?|belade|verzend|herkunfts?|partenza)", "from"),
    (r"\b(expediteur|remitente|remetente|mittente|expedidor|expedidora)\b", "from"),
    (r"(?<=site d )expedition|(?<=lieu d )expedition|(?<=centro de )expedic(ion|ao)", "from"),
    (r"\blagerort\b|storage location|\bwhse?\b|\bmagazzino\b|\bmagazijn\b", "depot"),
    (r"\b(fulfill?ment|distribution) cent(er|re)\b|\bcentro( de distribui?c(ion|ao))?\b", "depot"),
    (r"\bsales (?=order|doc)|\bnbr\b", "id"),
    (r"\bparty\b|\bship(ped)?\b(?! cost| charge)|\bpaid\b|\bbezahlte?\b|\bpaye\b|\bpagad?o\b", ""),
    (r"\bgelieferte?\b|\blivrees?\b|\b(entregad|enviad|expedid)[ao]s?\b|\bexpediees?\b", ""),
    (r"\bentregues?\b|\binvoiced\b|\bbilled\b|\bfakturierte?\b|\bfactur(ee|ada)s?\b", ""),
    (r"(product|prod|item|material|article|sku) (group|category|line|class|hierarchy)", "family"),
    (r"(waren|produkt|artikel|material)(gruppe|familie|kategorie|groep)|\bsparte\b", "family"),
    (r"\b(famil(y|ie|le|ia)|famiglia|categor(y|ie|ia)|kategorie|gamme|grupo)\b", "family"),
    (r"\bsku\b|\bmaterial|\bmatnr\b|\bpart\b|\barticolo\b|\bprodotto\b|\bean\b", "product"),
    (r"date\b|datum|\bfecha\b|^data\b|\bdt\b|timestamp|\bday\b|\b(on|am)$", "date"),
    (r"\b(month|monat|mois|mes|mese|maand|quarter|quartal|trimestre|week|kw|woche)\b", "period"),
    (r"\bperiod[eo]?\b", "period"),
    (r"\b(year|jahr|annee|ano|anno|jaar)\b", "year"),
    (r"\b(sales order|invoice|document|doc|bol|waybill|tracking|consignment|so|po)\b", "order"),
    (r"\b(beleg|lieferschein|rechnungs?(?= ?n|$)|faktura|sendungs|bestell|vbeln)", "order"),
    (r"\b(facture|factura|fatura|albaran|nota fiscal|nf|ordine|ddt|bl|bon)\b", "order"),
    (r"\b(shipment|load|delivery|lieferung|envio) ?(id|no|nr|number|ref)\b", "order id"),
    (
        r"\bship\b|\bversand|\bport(e|es)?\b|\b(carriage|haulage|nolo|trasporto)\b|\bvracht",
        "transport",
    ),
    (r"\b(envio|expedition|carrier|spedizione|linehaul)\b", "transport"),
    (r"\b(quantita|aantal|hoeveelheid|colli)\b", "quantity"),
    (r"\b(amount|amt|betrag|montant|importe|importo|bedrag|sales|revenue|umsatz)\b", "value"),
    (r"\b(price|preis|prix|precio|preco|prezzo|prijs)\b", "cost price"),
    (r"\b(citta|comune|localita|plaats|stad|woonplaats)\b", "town"),
    (r"\b(street|strasse|rue|calle|rua)\b", "street"),
)
_PHRASES = [(re.compile(pattern), concepts.split()) for pattern, concepts in PHRASES]

# Words in a column of line types, and what such a line is called.
RETURN = "return or credit line"
CANCELLED = "cancelled line"
_LINE_TYPES = {
    RETURN: re.compile(
        r"\b(return|rma|credit|refund|retour|ruck(gabe|sendung|lieferung)|gutschrift|avoir"
        r"|devoluc|abono|res[oi]\b)"
    ),
    CANCELLED: re.compile(r"\b(cancel|void|storn|annul|anulad)"),
}
# "Credit card" and "Credit hold" are no credit notes, and a returning customer is no return.
_NO_TYPE = re.compile(r"credit (card|hold|check|block)|returning|returnable")


@lru_cache(maxsize=4096)
def line_meaning(header: str) -> Meaning:
    """The concepts in a header of order lines. Its brackets count only where they name an end."""
    text = re.sub(r"#|\b[nN][°º]", " no ", header[:LONGEST_HEADER])
    whole = meaning(text)
    text = fold(spaced(re.sub(r"[(\[].*?[)\]]", " ", text).replace("/", " per ")))
    concepts = {concept for _, concept in whole.asides if concept in ("from", "to", "measure")}
    concepts |= whole.concepts & {"per_unit", "per_length", "lat", "lon"}
    for pattern, added in _PHRASES:
        text, found = pattern.subn(" ", text)
        if found:
            concepts.update(added)
    rest = meaning(text)
    if "%" in header:
        concepts.add("other")
    return rest._replace(concepts=rest.concepts | concepts)


def line_type(text: str) -> str:
    """RETURN, CANCELLED, or "" for an ordinary line."""
    words = _NO_TYPE.sub("", fold(text))
    return next((name for name, pattern in _LINE_TYPES.items() if pattern.search(words)), "")
