"""Random cases that give a test something to check."""

# Further seeds lie this far apart, so that neighbouring tests do not end at the same case.
STRIDE = 1001
MOST_TRIES = 100


def first_case(seed, make, is_fit):
    """The case of this seed, or of the first further seed whose case is fit for the test."""
    for attempt in range(MOST_TRIES):
        case = make(seed + STRIDE * attempt)
        if is_fit(case):
            return case
    raise AssertionError(f"None of {MOST_TRIES} cases from seed {seed} is fit for the test.")
