"""Every command of the window, declared once."""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.gui.exporting.exporter import KINDS
from depotwise.gui.map.input.tools import ADDERS, SELECTORS, ZONERS, Tool
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import set_icon

Key = QKeySequence.StandardKey
Keys = Key | str


@dataclass(frozen=True)
class Command:
    """`menu` is a path, and empty for a command that only has a button. `when` names one of
    `conditions`.

    Commands with the same `choice` exclude one another; one that is its own choice is a switch.
    """

    menu: str
    title: str
    when: str = "always"
    keys: Keys | tuple[Keys, ...] = ()
    icon: str = ""
    starts_group: bool = False
    choice: str = ""


def _tools(menu: str, when: str, tools: Mapping[str, Tool]) -> dict[str, Command]:
    return {
        f"tool.{name}": Command(
            menu, tool.title, when, tool.key, name if name in SELECTORS else "", choice="tool"
        )
        for name, tool in tools.items()
    }


FILE = "&File"
EDIT = "&Edit"
VIEW = "&View"
MAP = "&Map"
SCENARIO = "&Scenario"
HELP = "&Help"
ADD = f"{MAP}/&Add"
ZONE = f"{MAP}/Draw a &zone"
RECENT = f"{FILE}/Open &recent"
EXPORT = "E&xport"
ASK = "&Questions"
CHAIN = "Supply &chain"
TABS = ("Tables", "Progress", "Plan", "Explore", "Compare", "Problems")
# The pages of the Explore tab.
QUESTIONS = {
    "number": "Cost against the number of depots",
    "service": "Cost against service",
    "co2": "Cost against CO2",
    "sweep": "Sweep a setting",
    "margins": "What each depot is worth",
    "alternatives": "The next best plans",
    "losses": "What if we lose a site?",
    "cases": "The cost in each case",
}
THEMES = {"system": "As the desktop", "light": "Light", "dark": "Dark"}

COMMANDS = {
    "new_project": Command(FILE, "Start on an empty map", keys=Key.New),
    "open_project": Command(FILE, "Open a project...", keys=Key.Open, icon="open"),
    "clear_recent": Command(RECENT, "Clear this list"),
    "open_benchmark": Command(FILE, "Open a benchmark file..."),
    "recover": Command(FILE, "Recover unsaved work..."),
    "save": Command(FILE, "Save", "open", Key.Save, "save", starts_group=True),
    "save_as": Command(FILE, "Save as...", "open", (Key.SaveAs, "Ctrl+Shift+S")),
    "import_files": Command(
        FILE, "Import a spreadsheet...", keys="Ctrl+I", icon="import", starts_group=True
    ),
    "import_folder": Command(FILE, "Import a folder of tables..."),
    "template": Command(FILE, "Save a template..."),
    "close_project": Command(FILE, "Close the project", "open", Key.Close, starts_group=True),
    "quit": Command(FILE, "Quit", keys=(Key.Quit, "Ctrl+Q")),
    "undo": Command(EDIT, "Undo", "can_undo", Key.Undo, "undo"),
    "redo": Command(EDIT, "Redo", "can_redo", (Key.Redo, "Ctrl+Shift+Z", "Ctrl+Y"), "redo"),
    "cut": Command(EDIT, "Cut", "open", Key.Cut, starts_group=True),
    "copy": Command(EDIT, "Copy", "open", Key.Copy),
    "copy_with_headers": Command(EDIT, "Copy with headers", "open", "Ctrl+Shift+C"),
    "paste": Command(EDIT, "Paste", keys=Key.Paste),
    "duplicate": Command(EDIT, "Duplicate", "selection", "Ctrl+D", "duplicate"),
    "delete": Command(EDIT, "Delete", "open", (Key.Delete, "Ctrl+Backspace")),
    "delete_selection": Command("", "Delete", "selection", icon="delete"),
    "select_all": Command(EDIT, "Select all", "open", Key.SelectAll, starts_group=True),
    "select_none": Command(EDIT, "Select nothing", "selection", "Ctrl+Shift+A"),
    "inspect": Command(EDIT, "Edit the selection", "selection", "Ctrl+E"),
    "find": Command(EDIT, "Find a site or town", "open", Key.Find),
    "force_open": Command(EDIT, "Force open", "switchable", "Ctrl+Shift+O", starts_group=True),
    "force_closed": Command(EDIT, "Force closed", "switchable", "Ctrl+Shift+X"),
    "force_nothing": Command(EDIT, "Leave to the solver", "switchable", "Ctrl+Shift+L"),
    "name_after_town": Command(EDIT, "Name after the nearest town", "sites_on_globe"),
    "form.merge": Command(EDIT, "Merge customers...", "open"),
    "add_row": Command(f"{EDIT}/&Table", "Add a row", "table", "Ctrl+Return", starts_group=True),
    "delete_rows": Command(f"{EDIT}/&Table", "Delete the selected rows", "table"),
    "fill": Command(f"{EDIT}/&Table", "Fill a column...", "table"),
    "scale": Command(f"{EDIT}/&Table", "Scale a column...", "table"),
    "add_column": Command(f"{EDIT}/&Table", "Add a column of your own...", "table"),
    "preferences": Command(
        EDIT, "Preferences...", keys=(Key.Preferences, "Ctrl+,"), starts_group=True
    ),
    "zoom_in": Command(VIEW, "Zoom in", "open", (Key.ZoomIn, "Ctrl+="), "zoom-in"),
    "zoom_out": Command(VIEW, "Zoom out", "open", Key.ZoomOut, "zoom-out"),
    "fit": Command(VIEW, "Zoom to fit", "open", "Ctrl+0", "fit"),
    "zoom_to_selection": Command(VIEW, "Zoom to the selection", "selection", "Ctrl+J", "search"),
    **{
        f"tab.{n}": Command(VIEW, title, "open", f"Ctrl+{n + 1}", starts_group=not n)
        for n, title in enumerate(TABS)
    },
    "next_panel": Command(VIEW, "Go to the next panel", "open", "F6"),
    "previous_panel": Command(VIEW, "Go to the previous panel", "open", "Shift+F6"),
    "show_sidebar": Command(
        VIEW, "Show scenarios and layers", "open", "F7", starts_group=True, choice="sidebar"
    ),
    "show_tabs": Command(VIEW, "Show tables and charts", "open", "F8", choice="tabs"),
    "show_side": Command(VIEW, "Show settings and plan", "open", "F9", choice="side"),
    "reset_layout": Command(VIEW, "Reset the layout", "open"),
    **{
        f"theme.{name}": Command(
            f"{VIEW}/T&heme", title, starts_group=name == "system", choice="theme"
        )
        for name, title in THEMES.items()
    },
    "tiles": Command(VIEW, "Street tiles..."),
    **_tools(MAP, "open", SELECTORS),
    **_tools(ADD, "open", ADDERS),
    "add_towns": Command(ADD, "The largest towns...", "globe", "Ctrl+T", starts_group=True),
    "add_at_customers": Command(ADD, "Candidates at customers...", "demand"),
    "add_grid": Command(ADD, "Candidates on a grid...", "positions"),
    **_tools(ZONE, "positions", ZONERS),
    "select_inside": Command(MAP, "Select the sites in the zone", "zones", starts_group=True),
    "make_allowed": Command(MAP, "Make the zone allowed", "zones"),
    "make_forbidden": Command(MAP, "Make the zone forbidden", "zones"),
    "form.scaled_sizes": Command(CHAIN, "Small, medium and large...", "open"),
    "form.sizes": Command(CHAIN, "Sizes...", "open"),
    "form.hubs": Command(CHAIN, "Add a tier of hubs...", "open"),
    "form.tier": Command(CHAIN, "Tier...", "open"),
    "form.group": Command(CHAIN, "Group...", "open"),
    "form.opening": Command(CHAIN, "Opening and closing...", "open"),
    "form.production": Command(CHAIN, "What a manufacturer makes...", "open", starts_group=True),
    "form.handling": Command(CHAIN, "What a depot handles...", "open"),
    "form.recipe": Command(CHAIN, "Recipe...", "open"),
    "form.tariff": Command(CHAIN, "Tariff...", "open", starts_group=True),
    "form.direct": Command(CHAIN, "Direct shipping...", "open"),
    "form.lane": Command(CHAIN, "Capacity and cost of a lane...", "open"),
    "form.years": Command(CHAIN, "Plan over years...", "open", starts_group=True),
    "form.seasons": Command(CHAIN, "Plan over seasons...", "open"),
    "form.stock": Command(CHAIN, "Storage...", "open"),
    "form.cases": Command(CHAIN, "Plan for several cases...", "open", starts_group=True),
    "form.outage": Command(CHAIN, "Outage of a site...", "open"),
    "form.co2": Command(CHAIN, "CO2 of transport...", "open", starts_group=True),
    "form.site_co2": Command(CHAIN, "CO2 of a site...", "open"),
    "site_forms": Command("", "Supply chain", "facilities"),
    "solve": Command(SCENARIO, "Solve", "idle", "F5", "solve"),
    "stop": Command(SCENARIO, "Stop", "running", "Shift+F5", "stop"),
    "duplicate_scenario": Command(
        SCENARIO, "Duplicate the scenario", "open", "Ctrl+Shift+D", "duplicate", True
    ),
    "rename_scenario": Command(SCENARIO, "Rename the scenario", "open", "Ctrl+R"),
    "delete_scenario": Command(SCENARIO, "Delete the scenario", "several"),
    "new_scenario": Command(SCENARIO, "Add an empty scenario", "open"),
    "choose_map": Command(SCENARIO, "Choose a road map...", "globe", starts_group=True),
    "ask_server": Command(SCENARIO, "Fill the lanes from a routing server...", "globe"),
    "todays_flows": Command(SCENARIO, "Show today's flows", "flows", starts_group=True),
    "calibrate": Command(SCENARIO, "Fit rates to the freight paid...", "freight"),
    "choose_plan": Command(
        SCENARIO, "Mark this plan as chosen", "plan", "Ctrl+K", "star", True, choice="plan"
    ),
    "keep_sites": Command(SCENARIO, "Keep this plan's sites as candidates", "placed"),
    "rename_run": Command(SCENARIO, "Rename this run", "plan"),
    "restore_run": Command(SCENARIO, "Restore this run's scenario, as a new one", "stale"),
    "delete_run": Command(SCENARIO, "Delete this run", "plan"),
    "delete_in_tree": Command("", "Delete this run or scenario", "deletable", icon="delete"),
    "what_if": Command(ASK, "What if...", "askable", "F4"),
    "flip": Command(ASK, "What if it opened, or closed?", "flippable", "Shift+F4"),
    "optimise_around": Command(ASK, "Optimise around the what-if", "changed"),
    "keep_preview": Command(ASK, "Keep the plan on show", "keepable", "Ctrl+Shift+K"),
    "end_preview": Command(ASK, "Back to the run's plan", "previewing"),
    **{
        f"ask.{name}": Command(ASK, title, "open", starts_group=name == "number")
        for name, title in QUESTIONS.items()
    },
    "todays_network": Command(ASK, "Solve today's network", "existing", starts_group=True),
    "stress": Command(ASK, "Stress test this plan...", "testable"),
    "plan_to_export": Command(EXPORT, "No plan to export yet", "never"),
    **{f"plan{suffix}": Command(EXPORT, f"{kind}...", "shown") for suffix, kind in KINDS.items()},
    "scenario.xlsx": Command(EXPORT, "The scenario as a workbook...", "open", starts_group=True),
    "scenario": Command(EXPORT, "The scenario as CSV files...", "open"),
    "help": Command(HELP, "Manual", keys=(Key.HelpContents, "F1")),
    "shortcuts": Command(HELP, "Keyboard shortcuts"),
    "log": Command(HELP, "Show the error log"),
    "about": Command(HELP, "About Depotwise", starts_group=True),
}
# The forms in the menu of the command `site_forms`, with the selected tables that each is for.
SITE_FORMS = {
    "form.scaled_sizes": FACILITIES,
    "form.sizes": FACILITIES,
    "form.hubs": ("depots",),
    "form.tier": ("depots",),
    "form.group": FACILITIES,
    "form.opening": FACILITIES,
    "form.production": ("manufacturers",),
    "form.handling": ("depots",),
    "form.direct": ("manufacturers",),
    "form.lane": FACILITIES,
    "form.stock": ("depots",),
    "form.outage": FACILITIES,
    "form.site_co2": FACILITIES,
}
ROLES = {
    "quit": QAction.MenuRole.QuitRole,
    "about": QAction.MenuRole.AboutRole,
    "preferences": QAction.MenuRole.PreferencesRole,
}


def set_title(action: QAction, title: str) -> None:
    """The title may hold the planner's words, in which & and markup mean nothing."""
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setText(title.replace("&", "&&"))
    action.setToolTip(tooltip(title.removesuffix("...") + (f" ({keys})" if keys else "")))


def _action(window: QMainWindow, name: str, command: Command) -> QAction:
    action = QAction(window)
    keys = command.keys if isinstance(command.keys, tuple) else (command.keys,)
    bound = [
        [QKeySequence(each)] if isinstance(each, str) else QKeySequence.keyBindings(each)
        for each in keys
    ]
    # X11 binds Ctrl+D to Delete, and any key bound twice does nothing.
    unique = {
        each.toString(): each
        for some in bound
        for each in some
        if name != "delete" or each.toString() != "Ctrl+D"
    }
    action.setShortcuts(list(unique.values()))
    action.setCheckable(bool(command.choice))
    action.setMenuRole(ROLES.get(name, QAction.MenuRole.NoRole))
    set_title(action, command.title)
    if command.icon:
        set_icon(action, command.icon)
    return action


def add_menus(window: QMainWindow) -> tuple[dict[str, QAction], dict[str, QMenu]]:
    actions = dict[str, QAction]()
    menus = dict[str, QMenu]()
    groups = dict[str, QActionGroup]()
    for name, command in COMMANDS.items():
        actions[name] = action = _action(window, name, command)
        if (
            sum(other.choice == command.choice for other in COMMANDS.values()) > 1
            and command.choice
        ):
            groups[command.choice] = groups.get(command.choice) or QActionGroup(window)
            groups[command.choice].addAction(action)
        if not command.menu:
            continue
        top, _, inner = command.menu.partition("/")
        if top not in menus:
            menus[top] = window.menuBar().addMenu(top)
        if command.starts_group:
            menus.get(command.menu, menus[top]).addSeparator()
        if command.menu not in menus:
            menus[command.menu] = menus[top].addMenu(inner)
        menus[command.menu].addAction(action)
    return actions, menus
