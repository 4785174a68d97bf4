"""The target for the project file. The archive stays sound, so that its checksums stop nothing."""

import gzip
import json
import zipfile
from contextlib import suppress
from functools import cache

from depotwise.engine import InputError, export
from depotwise.engine.files.projects.project_file import INDEX, open_project, save_project
from depotwise.engine.studies.checking import check
from support import REPOSITORY
from support.fuzzing.damage import spoil_json

STORED = sorted((REPOSITORY / "tests" / "engine" / "files").glob("*.depotwise"))


@cache
def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def _keep_one(chance, record, key):
    if record.get(key):
        record[key] = [chance.choice(record[key])]
    return record.get(key, [])


def _with_one_scenario(chance, members):
    """One scenario, with one plan and one exploration, opens sooner than the whole project."""
    index = json.loads(members[INDEX])
    index["current"] = 0
    _keep_one(chance, index, "explorations")
    for scenario in _keep_one(chance, index, "scenarios"):
        scenario["chosen"] = None
        for run in _keep_one(chance, scenario, "plans"):
            _keep_one(chance, run, "explorations")
    text = json.dumps(index)
    named = {name: content for name, content in members.items() if f'"{name}"' in text}
    return named | {INDEX: text.encode()}


def _spoilt(chance, name, content):
    is_packed = name.endswith(".gz")
    data = json.loads(gzip.decompress(content) if is_packed else content)
    spoil_json(chance, data["scenarios"] if name == INDEX and chance.random() < 0.6 else data)
    content = json.dumps(data).encode()
    return gzip.compress(content) if is_packed else content


def projects(chance, folder):
    """A spoilt project is refused, or else it can be checked, audited, exported and saved."""
    members = _with_one_scenario(chance, members_of(chance.choice(STORED)))
    kind = chance.choice(sorted({name.partition("/")[0] for name in members}))
    name = chance.choice([name for name in members if name.startswith(kind)])
    members[name] = _spoilt(chance, name, members[name])
    try:
        project = open_project(write_members(folder / "spoilt.depotwise", members))
    except InputError:
        return
    for entry in project.entries:
        check(entry.scenario)
        for plan in entry.plans:
            export(plan, folder / chance.choice(["plan.json", "plan.html", "plan"]))
    for exploration in project.explorations:
        for step in getattr(exploration.result, "steps", ()):
            with suppress(InputError):
                step.decisions()
    save_project(project, folder / "saved.depotwise")
