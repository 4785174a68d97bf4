"""Labels that head the columns of a pivot table: months and years, sizes, products and zones."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from depotwise.engine.core.parsing.vocabulary import LONGEST_HEADER, meaning
from depotwise.maps.names import fold

_MONTHS = (
    "jan january januar janv janvier ene enero janeiro gennaio januari"
    " feb february februar fev fevr fevrier febrero fevereiro febbraio februari"
    " mar march marz maerz mrz mars marzo marco maart"
    " apr april avr avril abr abril aprile"
    " may mai mayo maio maggio mei"
    " jun june juni juin junio junho giugno"
    " jul july juli juil juillet julio julho luglio"
    " aug august aou aout ago agosto augustus"
    " sep sept september septembre septiembre set setembro settembre"
    " oct october okt oktober octobre octubre out outubro ottobre"
    " nov november novembre noviembre novembro"
    " dec december dez dezember decembre dic diciembre dezembro dicembre"
)
_YEAR = r"(?:19|20)\d\d"
_MONTH_NUMBER = r"(?:0?[1-9]|1[0-2])"


def _with_year(label: str) -> str:
    return rf"(?:{_YEAR} ?)?(?:{label})(?: ?(?:fy ?)?(?:{_YEAR}|\d\d))?"


# Patterns for folded text, in which a space stands for any punctuation. The first that fits wins.
_GRAINS = {
    "date": rf"{_YEAR} \d\d \d\d(?:t00 00 00| 00 00 00)?|\d\d? \d\d? {_YEAR}",
    "month": _with_year(rf"{'|'.join(_MONTHS.split())}|(?:month|monat|mois|mes) ?\d\d?")
    + rf"|{_YEAR} m?{_MONTH_NUMBER}|{_YEAR}m?(?:0[1-9]|1[0-2])|{_MONTH_NUMBER} {_YEAR}",
    "quarter": _with_year(r"(?:q|qtr|quarter|quartal|trimestre) ?[1-4]"),
    "week": _with_year(r"(?:wk|kw|cw|week|woche|semaine|semana) ?\d\d?"),
    "period": r"(?:period|periode|periodo) ?\d\d?",
    "year": rf"(?:(?:fy|cy|gj) ?)?{_YEAR}|(?:fy|cy|gj) ?\d\d|(?:year|jahr|annee|ano) ?\d",
}
_TIMES = {grain: re.compile(rf"\b(?:{pattern})\b") for grain, pattern in _GRAINS.items()}
_SIZE = re.compile(
    r"\b(?:(?:extra |very )?(?:small|medium|large|low|high|big)|mid|xs|xl|xxl"
    r"|klein|mittel|gross|niedrig|hoch|petite?|moyen(?:ne)?|grande?|pequen[oa]|median[oa]|medi[oa]"
    r"|baj[oa]|baix[oa]|alt[oa]|(?:size|option|level|stufe|taille|tamano|tamanho) \w{1,2})\b"
    r"|\b[sml]$"
)
# The usual families of goods. Other products are known by a table of products or by a title.
_FAMILIES = frozenset(
    """ambient chilled frozen fresh dry refrigerated reefer bulk food grocery beverages drinks
    trocken frisch frische gekuhlt kuhl tiefkuhl tk sec frais surgele surgeles ambiant seco secos
    fresco frescos refrigerado refrigerados congelado congelados resfriado""".split()  # noqa: SIM905
)
# Figures that describe a customer, and are no demand for a product.
_TRAITS = frozenset(
    """revenue turnover income profit margin budget employee staff headcount priority score rating
    age area floor sqft visit stop frequency tier level class group segment cluster elevation
    altitude density credit discount lead since founded opened day week month year umsatz
    mitarbeiter prioritat flache ca chiffre effectif priorite surface ingreso empleado prioridad
    receita funcionario prioridade""".split()  # noqa: SIM905
)
# Versions of one figure. Side by side they are no products, and their sum means nothing.
_VERSIONS = frozenset(
    """actual forecast fcst plan planned target estimate previous prior last ly ty py base best
    worst low high ist soll prognose vorjahr reel prevision prevu objectif real previsto previsao
    pronostico objetivo meta""".split()  # noqa: SIM905
)
_ZONE_WORDS = re.compile(
    r"\b(?:zones?|zonas?|zonen|tarifzone|gebiet|area|region|regiao|territory|district|secteur)\b"
)


class Label(NamedTuple):
    """A header in two parts, as "Demand" and "Jan"."""

    stem: str  # folded; what is counted, if it says
    text: str  # folded
    grain: str = ""  # of a time: date, month, quarter, week, period or year


def _label(pattern: re.Pattern[str], header: str, grain: str = "") -> Label | None:
    text = fold(header)
    if (match := pattern.search(text)) is None:
        return None
    stem = f"{text[: match.start()]} {text[match.end() :]}".strip()
    return Label(stem, match[0], grain)


def time_label(header: str) -> Label | None:
    """The month, year or other time that a header or a cell names."""
    labels = (_label(pattern, header, grain) for grain, pattern in _TIMES.items())
    return next(filter(None, labels), None)


def grain_of(labels: Sequence[Label]) -> str:
    """The length of time that each label stands for; "" if that is not known."""
    grains = {label.grain for label in labels}
    if grains == {"date"}:  # A spreadsheet stores "Jan 25" as the first of that month.
        are_firsts = all(re.match(rf"{_YEAR} \d\d 01", label.text) for label in labels)
        months = sorted(
            {int(each.text[:4]) * 12 + int(each.text[5:7]) for each in labels if are_firsts}
        )
        return "month" if months and months[-1] - months[0] == len(months) - 1 else ""
    return grains.pop() if len(grains) == 1 and grains != {"period"} else ""


def size_label(header: str) -> Label | None:
    """The size of site that a header names, such as Small or High."""
    return _label(_SIZE, header)


def is_product_family(header: str) -> bool:
    """Whether a header is one such as "Chilled" or "Product B"."""
    words = fold(header).split()
    if len(words) == 2 and ("product" in meaning(words[0]).concepts or words[0] == "sku"):
        return len(words[1]) <= 3 or words[1].isdecimal()
    return bool(_FAMILIES.intersection(words))


def _has_one_of(words: frozenset[str], header: str) -> bool:
    return any({word, word.removesuffix("s")} & words for word in fold(header).split())


def is_trait(header: str) -> bool:
    """Whether a header is one such as "Revenue" or "Priority"."""
    return _has_one_of(_TRAITS, header)


def is_version(header: str) -> bool:
    """Whether a header is one such as "Forecast" or "Actuals"."""
    return _has_one_of(_VERSIONS, header)


def as_written(part: str, header: str) -> str:
    """A folded part of a header, in the header's own spelling where it is whole words of it."""
    words = header[:LONGEST_HEADER].split()
    for first, last in combinations(range(len(words) + 1), 2):
        text = " ".join(words[first:last])
        if fold(text) == part:
            return text[1:-1] if text[0] + text[-1] == "()" else text
    return part


def names_zones(header: str) -> bool:
    """Whether a header is one such as "Zone", "State" or "Sales area"."""
    concepts = meaning(header).concepts
    return bool(concepts & {"zone", "region", "country"} or _ZONE_WORDS.search(fold(header)))


def zone_label(text: str) -> str:
    """What "Zone A" and "a" have in common."""
    return _ZONE_WORDS.sub("", fold(text)).strip()
