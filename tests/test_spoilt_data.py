"""Real data cut, thinned and stripped at random. `python -m benchmarks fuzz` does thousands of draws."""

import pytest

from benchmarks.fuzz import trial

NAMES = ("wettzell", "nagoya", "tsukuba", "rosalia", "gorge", "pasaia", "fujisawa")


@pytest.mark.parametrize("name", NAMES)
def test_no_crash_no_wrong_fix_no_false_motion_and_every_epoch_accounted_for(data, name):
    first = 100 * NAMES.index(name)
    trials = [trial(seed, (name,)) for seed in range(first, first + 12)]
    assert {one.label: one.faults for one in trials if one.faults} == {}
    assert sum(one.fixed > 0 for one in trials) >= 3
