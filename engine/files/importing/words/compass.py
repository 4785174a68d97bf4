"""The words and letters for north, south, east and west, in the languages of the importer."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from depotwise.maps.names import fold

# O is a side of its own until the language is known: it is Ost (east), but Oeste and Ouest (west).
SIDES = {"lat": ("N", "S"), "lon": ("E", "W", "O")}
NEGATIVE_SIDES = ("S", "W")

_WORDS = {
    "N": "n north northern nord norden nordl nordlich nordliche noerdliche norte noord nb nbr"
    " noorderbreedte nordbreite",
    "S": "s south southern sud sued suden sudl sudlich sudliche suedliche sur sul zuid sb sbr zb"
    " zuiderbreedte sudbreite",
    "E": "e east eastern ost osten ostl ostlich ostliche oestlich oestliche est este leste oost ol"
    " oosterlengte ostlange oriental orientale",
    "W": "w west western westen westl westlich westliche ouest oeste ovest wl"
    " westerlengte westlange occidental occidentale",
    "O": "o",
}
_SIDE_OF_WORD = {word: side for side, words in _WORDS.items() for word in words.split()}
_POSITIVE = re.compile(r"\+|pos|positi[vf]\w*|plus")
_NEGATIVE = re.compile(r"-|neg|negati[vf]\w*|minus")
_DEGREES = re.compile(r"deg|degrees?|degres?|grad|grados|graus")
# Coordinates have more decimals than amounts of money do.
_PRECISE = re.compile(r"-?(1[0-7]\d|\d?\d)(\.\d{3,}|,\d{4,})")
# Words of headers that show the language, and so the meaning of O.
_LANGUAGE_WORDS = {
    "E": "breite breitengrad lange laenge langengrad laengengrad kunde kunden menge"
    " bedarf nachfrage standort lager stadt ort koordinaten kapazitat fixkosten werk breedte "
    "lengte breedtegraad"
    " lengtegraad klant",
    "W": "latitud longitud cliente clientes demanda cantidad quantidade nombre nome ciudad cidade"
    " almacen armazem coordenadas capacidad capacidade demande quantite nom ville entrepot usine"
    " coordonnees capacite latitudine longitudine",
}


@lru_cache(maxsize=256)
def side_of(word: str) -> str | None:
    """N, S, E, W or O for a word or letter that names a hemisphere, as "West" and "ö. L." do."""
    if word.strip(" .°").casefold() in ("ö", "l"):  # östlich, leste
        return "E"
    return _SIDE_OF_WORD.get(re.sub(r"^([nsow]) (l|b|br)$", r"\1\2", fold(word)))


def _tokens(header: str) -> list[str]:
    """Its words, and the signs that are no hyphens."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[°º˚]", " ", header[:200])
    spaced = re.sub(r"(?<=\w)-(?=\w)|\s[-–]\s|'s\b", " ", spaced).replace("\u2212", "-")
    spaced = re.sub(r"(?i)\b([nsöw])\. ?(l|br?)\b", r"\1\2", spaced)
    spaced = re.sub(r"(?i)\b(?:n\.?o|e\.g|u\.s)\b|(?<=\S )(?:e|o|sur) (?=\w{3})", " ", spaced)
    return re.findall(r"[^\W\d_]+|[+-]", spaced)


def sides_in(header: str, axis: str) -> list[str]:
    """The hemispheres of this axis that a header names, in order."""
    sides = (side_of(token) for token in _tokens(header) if token.casefold() != "l")
    return [side for side in sides if side is not None and side in SIDES[axis]]


def is_only_sides(header: str, axis: str) -> bool:
    """Whether a header is just both hemispheres of this axis, as "N/S" and "EW" are."""
    words = fold(header).split()
    if len(words) == 1 and len(words[0]) == 2:
        words = list(words[0])
    sides = [side_of(word) for word in words if word not in ("or", "oder", "ou")]
    return len(set(sides)) == 2 and all(side in SIDES[axis] for side in sides)


def names_axis(header: str, axis: str, values: Sequence[Any]) -> bool:
    """Whether a header such as "°W" or "West" heads coordinates, and not a region's sales."""
    words = [word for word in _tokens(header) if not _DEGREES.fullmatch(fold(word))]
    if len(words) != 1 or not sides_in(header, axis):
        return False
    says_degrees = len(words) < len(_tokens(header)) or "°" in header
    is_precise = [bool(_PRECISE.fullmatch(str(value))) for value in values]
    return says_degrees or 2 * sum(is_precise) > len(is_precise)


def stated_sign(header: str) -> int | None:
    """The sign that a header gives to its first hemisphere, as in "West positive" or "+E -W"."""
    for token in _tokens(header):
        if _POSITIVE.fullmatch(fold(token) or token):
            return 1
        if _NEGATIVE.fullmatch(fold(token) or token):
            return -1
    return None


def meaning_of_o(sides: Iterable[str], headers: Iterable[str]) -> str | None:
    """E or W: the opposite of the other letter in use, or else what the headers' language says."""
    others = set(sides) & {"E", "W"}
    if len(others) == 1:
        return "W" if others == {"E"} else "E"
    words = {word for header in headers for word in fold(header).split()}
    meanings = [side for side, known in _LANGUAGE_WORDS.items() if words & set(known.split())]
    return meanings[0] if len(meanings) == 1 else None
