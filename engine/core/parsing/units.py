"""Reads the unit that a header, a title or the end of a cell states, such as "k€ per year"."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from depotwise.engine.core.parsing.unit_words import (
    CURRENCIES,
    GOODS,
    IBERIAN,
    KILOGRAMS,
    LENGTHS,
    LITRES,
    PER,
    PERIOD_PREFIXES,
    PERIODS,
    PERIODS_AFTER_PER,
    SCALES,
    SHORT_SCALES,
    TOTALS,
)
from depotwise.maps.names import fold

# What a number measures. It decides what "m" means; "" is for when that is not known.
Kind = Literal["money", "goods", "length", ""]

# Words that announce a scale, as in "in 1000" and "x 1000".
_LEADS = frozenset({"in", "en", "em", "x"})
# Words that join the parts of a unit, as in "milhões de reais".
_LINKS = _LEADS | {"of", "de", "d", "di", "metric", "us"}
_TOKEN = re.compile(
    r"(?<![^\W\d_])(?:us|r|c|a)\$|[$€£¥₹千万萬億亿/()\[\]]|\b(?:m|ft)[23]\b|\b10\^\d\d?|\b1e\d\d?\b"
    r"|(?:(?<![^\W_])|(?<=\bx)|(?<=eur|usd|gbp|chf))\d+(?:[.,' ]000(?!\d))*(?:'?s\b)?|[^\W\d_]+",
    re.IGNORECASE,
)
# Units of several words, and the one word for each.
_PHRASES = {
    r"\b(sq(uare)?\.? ?(ft|feet|foot))\b": "sqft",
    r"\b(sq(uare)?\.? ?m(et(er|re)s?)?)\b": "sqm",
    r"\bcu(bic)?\.? ?(ft|feet|foot)\b": "cuft",
    r"\bcu(bic)?\.? ?m(et(er|re)s?)?\b|\bm[eè]tr[eo]s? c[uú]b(e|ico)s?\b": "cbm",
    r"\bnautical miles?\b|\bmilles? (marins?|nautiques?)\b": "nmi",
    r"\bmetric tons?\b": "tonne",
    r"\bp\. ?a\b\.?": "pa",
    r"\btkm\b": "t/km",
    r"\bkwh\b": "kwh",
    r"\bmwh\b": "mwh",
    r"\buom\b|\bunits? of measure(ment)?\b": "uom",
    r"(?<![/\w])t(?=[€$])": "k",  # German for a thousand.
    "×": " x ",
}
# Of ten. A larger scale is a slip, and could overflow.
LARGEST_POWER = 99
_YEAR = re.compile(r"(19|20)\d\d")
_PHRASE = re.compile("|".join(_PHRASES), re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    """What is said of a number. For money, `goods` is what it is paid for."""

    power: int = 0  # of ten, that the number is multiplied by
    goods: str = ""
    goods_amount: float = 1.0  # as in "per 100 kg"
    period: str = ""
    period_amount: float = 1.0  # as in "52 weeks"
    currency: str = ""
    length: str = ""
    is_per_length: bool = False
    is_total: bool = False
    unclear: str = ""  # a word that may or may not be a scale
    rest: tuple[str, ...] = ()  # the words that are no part of the unit

    def completed_by(self, other: "Unit") -> "Unit":
        """This unit, with what it leaves open taken from the other."""
        blank = Unit()
        names = [each.name for each in fields(self)]
        missing = [name for name in names if getattr(self, name) == getattr(blank, name)]
        if self.goods == "units" and other.goods:  # "Unit cost" does not say which unit.
            missing.append("goods")
        return replace(self, **{name: getattr(other, name) for name in missing})


class _Token(NamedTuple):
    word: str  # folded
    typed: str = ""
    is_aside: bool = False  # it stands in brackets


def spaced(text: str) -> str:
    """The text with its words apart, as "maxVolume" and "cost_k" need, and each unit one word."""
    text = unicodedata.normalize("NFKC", text[:300]).replace("_", " ").replace("’", "'")
    if _PHRASE.search(text):
        for pattern, word in _PHRASES.items():
            text = re.sub(pattern, word, text, flags=re.IGNORECASE)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)


def named_in(table: Mapping[str, str], word: str) -> str:
    """What the table has for a word or for its singular; "" if nothing."""
    if word in table:
        return table[word]
    for ending in ("s", "es", "n", "en", "e"):
        stem = word.removesuffix(ending)
        if stem in table and len(stem) > (1 if ending == "s" else 2):
            return table[stem]
    return ""


def unglued(word: str) -> list[str]:
    """A scale and its unit apart, as in "keur", "usdm" and "kt". Any other word stays whole."""
    if word in CURRENCIES or named_in(GOODS, word) or named_in(LENGTHS, word):
        return [word]
    for scale in ("k", "mm", "mn", "m", "t", "bn", "mio"):
        after = word.removeprefix(scale)
        before = word.removesuffix(scale)
        is_goods = scale in ("k", "m") and named_in(GOODS, after) in ("units", "t", "tons", "lb")
        is_goods &= after == "t" or len(after) > 2
        if is_goods or (len(after) > 2 and after in CURRENCIES):
            return [scale, after]
        if scale != "t" and len(before) > 2 and before in CURRENCIES:
            return [before, scale]
    return [word]


def _tokens(text: str) -> list[_Token]:
    tokens = []
    depth = 0
    for typed in _TOKEN.findall(spaced(text)):
        if typed in "([":
            depth += 1
        elif typed in ")]":
            depth -= 1
        elif typed == "/":
            tokens.append(_Token("per", typed, depth > 0))
        elif typed.isalpha():
            tokens += [_Token(word, typed, depth > 0) for word in unglued(fold(typed))]
        else:
            tokens.append(_Token(typed.lower(), typed, depth > 0))
    return tokens


def _power_of(word: str) -> int:
    """The power of ten that "000s", "1,000" or "10^3" stands for; 0 for any other word."""
    if written := re.fullmatch(r"(?:10\^|1e)(\d+)", word):
        return int(written[1])
    digits = re.sub(r"[.,' s]", "", word)
    return digits.count("0") if re.fullmatch(r"1?(000){1,3}|100", digits) else 0


class _UnitReader:
    """Goes through the words once. In a title, a scale counts only where it is marked as one."""

    def __init__(self, text: str, kind: Kind, is_title: bool, context: str) -> None:
        self.tokens = _tokens(text)
        self.kind = kind
        self.is_title = is_title
        words = {token.word for token in self.tokens + _tokens(context)}
        self.is_iberian = bool(words & IBERIAN)
        self.unit = Unit()

    def read(self) -> Unit:
        for place in range(len(self.tokens)):
            if not (self._take_number(place) or self._take_scale(place) or self._take_unit(place)):
                self._note(rest=(*self.unit.rest, self.tokens[place].word))
        if abs(self.unit.power) > LARGEST_POWER:
            self._note(power=0, unclear=f"10^{self.unit.power}")
        return self.unit

    def _note(self, **changes: object) -> None:
        self.unit = replace(self.unit, **changes)  # type: ignore[arg-type]

    def _word(self, place: int) -> str:
        return self.tokens[place].word if 0 <= place < len(self.tokens) else ""

    def _is_marked(self, place: int) -> bool:
        """Whether the company of this word shows it to be a scale."""
        before = self._word(place - 1)
        after = self._word(place + 1)
        if after in ("of", "de", "d", "di"):
            after = self._word(place + 2)
        by_currency = before in CURRENCIES or after in CURRENCIES
        by_goods = bool(named_in(GOODS, after))
        return self.tokens[place].is_aside or before in _LEADS or by_currency or by_goods

    def _is_name(self, place: int) -> bool:
        """Whether a title's word is rather part of a name, as in "Thousand Oaks" or "in MD"."""
        word = self._word(place)
        after = self._word(place + 1)
        if self._word(place - 1) in CURRENCIES or after in CURRENCIES or named_in(GOODS, after):
            return False
        if word in SHORT_SCALES:
            return word not in ("m", "mm", "mil", "miles")
        is_capitalised = bool(after) and self.tokens[place + 1].typed.istitle()
        return is_capitalised and word in ("thousand", "mille", "hundred") and after not in _LINKS

    def _take_number(self, place: int) -> bool:
        word = self._word(place)
        if not word[:1].isdecimal():
            return False
        digits = re.sub(r"\D", "", word)
        after = self._word(place + 1)
        is_count = 0 < float(digits) < 1000
        if is_count and named_in(PERIODS, after) and not after.endswith(("ly", "al")):
            self._note(period_amount=float(digits))
        elif self._word(place - 1) in PER and float(digits) > 0 and not _YEAR.fullmatch(word):
            power = _power_of(word)
            self._note(goods_amount=10.0**power if power else float(digits))
        elif after in SCALES | SHORT_SCALES and not (self.is_title or _YEAR.fullmatch(word)):
            return self._take_multiple(place)
        elif power := _power_of(word):
            is_plainly_scale = word.startswith("0") or word.endswith("s") or "^" in word
            is_led = self._word(place - 1) in _LEADS
            if self.is_title and not (is_plainly_scale or (is_led and power > 2)):
                return False
            if not (is_plainly_scale or self._is_marked(place)):
                return False
            self._note(power=self.unit.power + power)
        else:
            return False
        return True

    def _take_multiple(self, place: int) -> bool:
        """The number before a scale in a header, as in "¥100m"."""
        word = self._word(place)
        digits = re.sub(r"[.,' ]", "", word)
        if re.fullmatch(r"10*", digits):
            self._note(power=self.unit.power + digits.count("0"))
        else:
            self._note(unclear=f"{word} {self._word(place + 1)}")
        return True

    def _take_scale(self, place: int) -> bool:
        word = self._word(place)
        before = self._word(place - 1)
        if word == "t" and self._word(place + 1) in CURRENCIES and before not in PER:
            word = "tausend"  # As in T€.
        if word == "mt" and self.tokens[place].typed == "Mt":  # A megatonne, or a metric ton.
            self._note(unclear="Mt", goods="t")
            return True
        if word not in SCALES and word not in SHORT_SCALES:
            return False
        if before in PER:
            if word in SCALES and SCALES[word] > 0:
                self._note(goods_amount=10.0 ** SCALES[word])
            return word in SCALES
        if self.is_title:
            is_amount = before[:1].isdecimal() and not _YEAR.fullmatch(before)
            is_plural = word in SCALES and len(word) > 5 and word.endswith("s")
            if is_amount or not (self._is_marked(place) or is_plural) or self._is_name(place):
                return False
        if word in SCALES:
            if SCALES[word] < 0 and self.kind == "goods":  # "ct" is a count.
                return True
            self._note(power=self.unit.power + SCALES[word])
            return True
        return self._take_short_scale(place)

    def _take_short_scale(self, place: int) -> bool:
        token = self.tokens[place]
        word = token.word
        is_marked = self._is_marked(place)
        is_alone = len(self.tokens) == 1
        has_currency = any(each.word in CURRENCIES for each in self.tokens)
        is_money = self.kind == "money" or has_currency
        if word == "mill" and not (is_marked or is_alone):
            return False
        may_be_length = self.kind == "length" or (word != "m" and not self.kind)
        if may_be_length and named_in(LENGTHS, word) and not has_currency:
            return False
        if word == "mil":
            is_clear = self.is_iberian
        elif self.kind == "length":
            is_clear = False
        elif word == "m" and token.typed == "m" and not is_money:
            is_clear = bool(named_in(GOODS, self._word(place + 1)))
        elif word in ("b", "bi", "md", "mia", "mi"):
            is_clear = has_currency or (is_money and is_alone)
        else:
            is_clear = is_marked or is_alone or word == "mm"
        if is_clear:
            self._note(power=self.unit.power + SHORT_SCALES[word])
        else:
            self._note(unclear=token.typed)
        return True

    def _is_measure(self, place: int) -> bool:
        """Whether a title's word for goods is a unit: "in cases" has one, and "case study" none."""
        before = self._word(place - 1)
        is_led = before in _LINKS | PER or before in SCALES or bool(_power_of(before))
        return is_led or self.tokens[place].is_aside

    def _take_unit(self, place: int) -> bool:
        word = self._word(place)
        is_per = self._word(place - 1) in PER
        prefix = next((each for each in PERIOD_PREFIXES if word.startswith(each)), "")
        goods = named_in(GOODS, word)
        if word in ("pound", "pounds"):
            goods = "lb" if is_per or self.kind == "goods" else ""
            word = word if goods else "gbp"
        if word == "l" and (is_per or self.tokens[place].is_aside or len(self.tokens) == 1):
            goods = "litres"
        if self.is_title and goods not in KILOGRAMS | LITRES and not self._is_measure(place):
            goods = ""
        if is_per and word in PERIODS_AFTER_PER:
            self._note(period=PERIODS_AFTER_PER[word])
        elif word in CURRENCIES:
            self._note(currency=CURRENCIES[word])
        elif goods:
            if goods != "units" or not self.unit.goods:
                self._note(goods=goods)
        elif length := named_in(LENGTHS, word):
            self._note(length=length, is_per_length=is_per)
        elif period := named_in(PERIODS, word):
            self._note(period=period)
        elif prefix:
            self._note(period=PERIOD_PREFIXES[prefix])
            return False
        elif word in TOTALS or word.startswith(("gesamt", "spend")):
            self._note(is_total=True)
            return False
        else:
            return word in PER or word in _LINKS
        return True


@lru_cache(maxsize=4096)
def unit_of(text: str, kind: Kind = "", is_title: bool = False, context: str = "") -> Unit:
    """The unit that the text states. `context` is nearby text, which may show the language."""
    return _UnitReader(text, kind, is_title, context).read()
