"""A comparison as a PDF report."""

import html
from functools import partial

from PySide6.QtCore import QSize

from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.comparison import Comparison, changes_in_words
from depotwise.engine.plans.summary import caveat, summary_of
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.comparison_tables import comparison_tables, lettered, letters_of
from depotwise.gui.exporting.pages import Picture, pdf_of, table_markup, warning_markup
from depotwise.gui.exporting.pictures import difference_image

# So many plans fit side by side. More go on in another table.
ABREAST = 6
MOST_DEPOTS, MOST_CUSTOMERS = 300, 20


def _tables(columns: Columns, letters: list[str], most: int) -> str:
    rows, own = records(columns), [name for name in columns if name not in letters]
    groups = [letters[first : first + ABREAST] for first in range(0, len(letters), ABREAST)] or [[]]
    parts = [
        table_markup(
            rows[:most], {name: name.replace("_", " ").capitalize() for name in (*own, *group)}
        )
        for group in groups
    ]
    return "<p></p>".join(
        parts
    ) + f'<p class="quiet">The first {most} of {len(rows):,}. The workbook has all.</p>' * (
        len(rows) > most
    )


def _content(comparison: Comparison, picture: Picture) -> list[str]:
    letters = letters_of(comparison.plans)
    tables, heads = lettered(comparison_tables(comparison), letters), list(letters.values())
    parts = [
        f"<p><b>{letters[title]}</b>: {html.escape(title)}. {summary_of(plan).verdict()}.</p>"
        + warning_markup(caveat(plan))
        for title, plan in comparison.plans.items()
    ]
    parts += [
        "<h2>Figures</h2>",
        _tables(tables["figures"], heads, 100),
        "<h2>Settings and data that differ</h2>",
    ]
    parts += [
        _tables(tables["differences"], heads, 100)
        if len(tables["differences"]["A"])
        else "<p>None.</p>"
    ]
    if len(tables["depots"]["id"]):
        parts += [
            "<h2>What passes through each depot</h2>",
            _tables(tables["depots"], heads, MOST_DEPOTS),
        ]
    if "open_sites" in tables:
        parts += [
            "<h2>When each site is open, and at what size</h2>",
            _tables(tables["open_sites"], heads, MOST_DEPOTS),
        ]
    for title, moves in comparison.moves.items():
        plan, moved = comparison.plans[title], tables["customers_that_move"]
        said = html.escape(changes_in_words(comparison.first, plan))
        parts += [
            f'<h2 style="page-break-before: always">From A to {letters[title]}</h2>',
            f"<p>{said[0].upper()}{said[1:]}. Customers that change depot: "
            f"{len(moves.after):,}.</p>",
            picture(difference_image(comparison.first, plan, moves, QSize(900, 640))),
        ]
        if len(moves.after):
            first = list(moved["plan"]).index(letters[title])
            own = {
                name: cells[first : first + len(moves.after)]
                for name, cells in moved.items()
                if name != "plan"
            }
            parts += [_tables(own, [], MOST_CUSTOMERS)]
    return parts


def comparison_pdf(comparison: Comparison) -> bytes:
    return pdf_of("Comparison of plans", partial(_content, comparison))
