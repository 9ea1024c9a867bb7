import pytest

from gnssweight.core.errors import InputError
from gnssweight.core.signals import satellite_name
from gnssweight.simulation.lessons import LESSONS, Trial
from gnssweight.simulation.sandbox import KINDS, Piece, sandbox_site
from gnssweight.simulation.simulator import simulate
from tests.simulation.sites import scenario_study

# A step that is not yet enough, and one that meets the task.
STEPS = {
    "noise": (("equal", {"elevation_mask_deg": 5}), ("sigma-epsilon", {"elevation_mask_deg": 5})),
    "diffraction": (("sigma-delta", {}), ("sigma-delta", {"alpha": 2})),
    "gain": (("sigma-delta", {"alpha": 6}), ("danish", {"threshold": 3})),
    "multipath": (("sigma-delta", {"alpha": 2}), ("sigma-delta", {"alpha": 4})),
    "sessions": (("sigma-epsilon", {"session_s": 3600}), ("sigma-epsilon", {"session_s": 1200})),
}


def trial(lesson, scheme, values):
    return Trial(*scenario_study(lesson.scenario), scheme, lesson.start).changed(**values)


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.id)
def test_a_lesson_is_met_only_by_what_it_teaches(lesson):
    steps = [(lesson.schemes[0], {}), *STEPS[lesson.id]]
    assert [lesson.is_met(trial(lesson, *step)) for step in steps] == [False, False, True]


def test_the_findings_hold():
    by_id = {lesson.id: lesson for lesson in LESSONS}
    echo = [trial(by_id["multipath"], "sigma-delta", {"alpha": alpha}).peak_mm for alpha in (0, 4, 6)]
    assert min(echo[1:]) > 0.9 * echo[0]
    sessions = trial(by_id["sessions"], *STEPS["sessions"][1])
    assert sessions.rms_mm > 2 * sessions.formal_mm


@pytest.mark.parametrize("kind", KINDS)
def test_an_obstacle_that_is_aimed_at_a_satellite_disturbs_it(kind):
    piece = Piece.checked({"kind": kind}).aimed(123, 33)  # where G10 is after half an hour
    events = simulate(sandbox_site([piece], ("G1",))).events
    assert ("G10", piece.obstacle.kind) in [(satellite_name(event.satellite), event.kind) for event in events]


@pytest.mark.parametrize("stored", [None, {"kind": []}, {"kind": "moon"}, {"kind": "wall", "distance_m": 0}])
def test_a_stored_obstacle_is_checked(stored):
    with pytest.raises(InputError):
        Piece.checked(stored)
