"""What templates, the start page and the manual rely on in the samples."""

import pytest

from depotwise.engine import load, solve
from depotwise.engine.files.samples import samples
from depotwise.engine.scenario.edits import with_only_open
from depotwise.engine.studies.registry import STUDIES, study_of


@pytest.mark.parametrize("sample", samples().values(), ids=list(samples()))
def test_a_sample_is_named_after_its_study_or_has_its_own_question(sample):
    study = study_of(load(f"sample:{sample.name}"))
    assert (sample.name == study.name) != bool(sample.question)


def test_every_study_has_a_sample():
    assert set(STUDIES) <= set(samples())


@pytest.mark.parametrize("name", ["network", "years"])
def test_todays_supply_chain_can_serve_so_that_there_is_a_saving_to_show(name):
    case = load(f"sample:{name}")
    today = with_only_open(case, case.values("depots", "existing") == 1)
    assert solve(today, gap=0.5, with_baseline=False).objective > 0
