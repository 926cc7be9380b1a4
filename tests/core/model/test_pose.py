import numpy as np
import pytest

from helpers import angle_between
from spikeloom import Pose, UsageError

# Places in the head's own frame, facing +x. The body and the tail trail off to one side.
PLACES = {"nose": 3, "leftEar": 1j, "ear_R": -1j, "bodycentre": -5 + 3j, "tailbase": -9 + 8j}
TIMES_S = np.arange(200) / 25
HEADING_DEG = (TIMES_S * 20) % 360
HEAD = 40 + 5 * TIMES_S + 30j


def posed(names=tuple(PLACES), **more):
    points = HEAD[:, None] + np.exp(1j * np.radians(HEADING_DEG))[:, None] * [PLACES.get(name, 0) for name in names]
    points[:, [name not in PLACES for name in names]] = 0  # a corner of the maze
    y = -points.imag if more.get("y_down") else points.imag
    return Pose(TIMES_S, np.stack([points.real, y], axis=2), names, **more)


@pytest.mark.parametrize("y_down", [False, True])
def test_the_head_gives_position_and_heading(y_down):
    raw = posed((*PLACES, "tl", "rear_wall"), y_down=y_down).to_tracking()
    assert angle_between(raw.heading_deg, HEADING_DEG).max() < 1e-9
    np.testing.assert_allclose(raw.positions[:, 0, 0], (HEAD + np.exp(1j * np.radians(HEADING_DEG))).real)


def test_the_body_stands_in_for_heading_but_the_tail_and_one_ear_never_do():
    assert angle_between(posed(("nose", "bodycentre")).to_tracking().heading_deg[0], -20.556) < 0.01
    assert posed(("nose", "leftEar", "tailbase")).to_tracking().heading_deg is None
    chosen = posed().to_tracking("tailbase", ("leftEar", ["ear_R"]))
    assert (chosen.positions[0, 0].tolist(), chosen.heading_deg[0]) == ([31, 38], 90)


def test_an_unsure_point_is_lost_and_the_path_does_not_jump():
    sure = np.ones((200, 5))
    sure[50:54, 0] = sure[100] = 0.1
    raw, whole = posed(confidences=sure).to_tracking(), posed().to_tracking()
    assert np.flatnonzero(np.isnan(raw.heading_deg)).tolist() == [50, 51, 52, 53, 100]
    assert np.flatnonzero(np.isnan(raw.positions[:, 0, 0])).tolist() == [100]
    assert np.nanmax(abs(raw.positions - whole.positions)) < 0.05  # the mean of the rest is 1 away
    assert np.isfinite(posed(confidences=sure).to_tracking(min_confidence=0.1).heading_deg).all()


def test_a_corner_never_stands_in_for_an_animal_that_was_not_seen():
    raw = posed(("nose", "tl"), confidences=np.tile([0, 1], (200, 1))).to_tracking()
    assert np.isnan(raw.positions).all()


def test_an_unknown_point_is_refused():
    with pytest.raises(UsageError, match="Did you mean 'nose'"):
        posed().to_tracking("noze")
