"""Templates find a sample by the name of its study, and the start page shows its question."""

import pytest

from depotwise.engine import load
from depotwise.engine.files.samples import samples
from depotwise.engine.studies.registry import STUDIES, study_of


@pytest.mark.parametrize("sample", samples().values(), ids=list(samples()))
def test_a_sample_is_named_after_its_study_or_has_its_own_question(sample):
    study = study_of(load(f"sample:{sample.name}"))
    assert (sample.name == study.name) != bool(sample.question)


def test_every_study_has_a_sample():
    assert set(STUDIES) <= set(samples())
