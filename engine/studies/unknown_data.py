"""The planner's own columns and unread sheets whose names suggest a cost, a limit or a rule."""

import re
from collections.abc import Iterator

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.parsing.unit_words import PERIODS
from depotwise.engine.core.parsing.units import named_in
from depotwise.engine.core.parsing.vocabulary import UNLIMITED, meaning
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN
from depotwise.engine.scenario.fields import NO
from depotwise.engine.scenario.ignored import ignored
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.names import fold

# Concepts of the importer's vocabulary, which has their words in five languages.
COSTS = {"cost", "rent", "fixed", "handling", "rate"}
LIMITS = {"capacity", "throughput", "supply", "demand", "returns", "max", "min"}
RULES = {"allowed", "status", "product"}
# The starts of words for costs and rules that no table has a column for.
OTHER_WORDS = re.compile(
    r"\b(budget|capex|opex|penal|surcharge|discount|toll|tax(es)?$|dut(y|ies)|quota|constraint"
    r"|restri[ck]|rules?\b|must\b|mandatory|forbid|ban(s|ned)?\b|exclu|priorit|prioridad|deadline"
    r"|lead ?time|single ?sourc|strafe|maut|zoll|regeln?\b|verbot|peage|contrainte|regles?\b"
    r"|interdit|peaje|regla|prohibid|pedagio|regra|proibid)"
)
# The ends of compound words whose first part may be anything, as in "Schliessungskosten".
LAST_PARTS = re.compile(r"(costs?|kosten|preise?|gebuhr(en)?|capacity|kapazitat(en)?|limits?)\b")
# Among sites that may open, a group suggests a rule such as "one of each".
GROUPS = re.compile(r"\b(group|gruppe|grupo)")
# The starts of words for periods and cases. Those for years, months and so on are among the units.
TIMES = re.compile(
    r"\b(period|zeitraum|season|saison|temporada|case\b|s[cz]enari|escenario|cenario)"
)
CHOSEN_AMONG = ("manufacturers", "depots")
# Cells that ask for nothing.
EMPTY_CELLS = {"", "-", *NO, *UNLIMITED}
# How the importer says that it passed over a file or a sheet.
NOT_READ = re.compile(r"(?P<source>.+?) is (?:[^,]*, (?:so it|and) is )?not read\b(?P<is_rival>:)?")
SHEET = re.compile(r"sheet '(.+)'")


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _suggests_a_rule(name: str) -> bool:
    concepts = meaning(name).concepts
    if concepts & {"id", "name"}:  # A "cost centre code" is a label. A "product code" is a product.
        return "product" in concepts or "sku" in _words(name).split()
    if concepts & (COSTS | LIMITS | RULES):
        return True
    words = _words(name)
    return bool(OTHER_WORDS.search(words) or LAST_PARTS.search(words))


def _names_times(name: str) -> bool:
    words = _words(name)
    return bool(TIMES.search(words)) or any(named_in(PERIODS, word) for word in words.split())


def _says_something(table: Table, name: str) -> bool:
    return any(str(cell).casefold() not in EMPTY_CELLS for cell in table.columns[name])


def unread_own_columns(scenario: Scenario) -> Iterator[Finding]:
    """No study reads a column that is not declared."""
    for role, table in scenario.tables.items():
        for name in table.columns:
            if table.kind.field(name) is not None:
                continue
            if role == "orders" and _names_times(name) and len(set(table.columns[name])) > 1:
                message = (
                    f"orders, {name}: it is not used, so orders that differ in it are added up."
                )
                yield Finding("notice", message, role, column=name)
            is_grouping = role in CHOSEN_AMONG and GROUPS.search(_words(name))
            has_our_name = name in table.as_typed and scenario.setting("study") in SUPPLY_CHAIN
            could_matter = has_our_name or is_grouping or _suggests_a_rule(name)
            if not could_matter or not _says_something(table, name):
                continue
            cause = "it is not used, though its name suggests a cost, a limit or a rule."
            if has_our_name:
                header = table.as_typed[name].header
                cause = (
                    f"it is your own column. To use its cells, copy them to the column {header}."
                )
            if role == "customers" and not len(scenario.table("depots")):
                cause += " If it is about sites, import the same file as the depots too."
            yield ignored(f"{name} in {table.kind.plural}", f"{role}, {name}: {cause}", role, name)


def import_finding(notice: str) -> Finding:
    """One of the importer's notices, as a warning if it tells of unread data that could matter."""
    if found := NOT_READ.match(notice):
        sheet = SHEET.search(found["source"])
        name = sheet[1] if sheet else found["source"].partition(".")[0]
        is_about_sites = GROUPS.search(_words(name)) or "distance" in meaning(name).concepts
        is_named_as_ours = _words(name) in ADDED_TABLES
        if found["is_rival"] or is_about_sites or is_named_as_ours or _suggests_a_rule(name):
            subject = f"the sheet '{name}'" if sheet else f"the file {found['source']}"
            return ignored(subject, notice)
    return Finding("notice", notice)
