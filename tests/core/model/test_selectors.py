import numpy as np
import pytest

from spikeloom import (
    Events,
    Intervals,
    IntervalTable,
    Pose,
    Recording,
    Series,
    SpikeloomWarning,
    Trials,
    Unit,
    UsageError,
)
from spikeloom.model.selectors.events import select_events
from spikeloom.model.selectors.time import select_time

NAN = np.nan
RECORDING = Recording(
    units=[
        Unit("1", [1], region="CA1", columns={"depth_um": 10, "kind": "a,b", "good": True}),
        Unit("2", [2], region="CA3", columns={"depth_um": NAN, "kind": "a", "good": False}),
        Unit("12", [3], region="CA1", columns={"depth_um": 30}),
        Unit("x>3&y", [4]),
    ],
    trials=Trials([0, 10, 20, 30], [5, 15, 25, 35], {"side": ["left", "right", "left", ""], "ok": [1, 1, 0, NAN]}),
    interval_tables={
        "tones": IntervalTable([0, 1, 8], [3, 4, 9], {"hz": [440, 880, 440], "loud": [True, False, False]})
    },
    epochs={"sleep": Intervals(40, 50), "a&b:c=1": Intervals(2, 3), "5:1": Intervals(7, 8)},
    events={"ttl": Events([1, 2, 11, 12], {"line": [1, 2, 1, 2], "tag": ["R&D", "<5", "x:y", "R&D"]})},
    series={"pupil": Series(np.arange(6), [0, 9, 9, NAN, 0, 9]), "eye": Series([0, 1], [[0, 5], [5, 0]], columns="hv")},
    pose=Pose([0, 20, 40], np.zeros((3, 1, 2)), ["nose"], confidences=[[0.1], [0.2], [0.3]]),
    support=Intervals(0, 60),
)


@pytest.mark.parametrize(
    ("epoch", "spans"),
    [
        ((0, 30), [(0, 30)]),
        ("50:,:2.5", [(0, 2.5), (50, 60)]),
        ("trials:side=left", [(0, 5), (20, 25)]),
        ("trials:side!=left", [(10, 15)]),
        ("trials:ok!=1", [(20, 25)]),
        ("trials: side == left & ok=true", [(0, 5)]),
        ("tones:hz=440&tones:loud=false", [(8, 9)]),  # of one row, not of rows that overlap
        ("pupil>5", [(0.5, 2.5), (4.5, 6)]),
        ("pupil!=9", [(0, 0.5), (3.5, 4.5)]),
        ("eye:h>=5", [(0.5, 2)]),
        ("trials:side=left&pupil>5&2:60", [(2, 2.5), (4.5, 5)]),
        ("sleep,trials:ok<1", [(20, 25), (40, 50)]),
        ("a&b:c=1", [(2, 3)]),
        ("a&b:c=1&pupil>5", [(2, 2.5)]),
        ("5:1", [(7, 8)]),
    ],
)
def test_time_is_selected_and_its_recorded_spelling_means_the_same(epoch, spans):
    assert list(RECORDING.select(epoch=epoch).support) == spans
    name, intervals = select_time(epoch, RECORDING, {})
    assert select_time(name, RECORDING, {}) == (name, intervals)


@pytest.mark.parametrize(
    ("units", "names"),
    [
        ("12", ["12"]),
        ([2, 1], ["2", "1"]),
        ("1*", ["1", "12"]),
        ("region=CA1&depth_um>10", ["12"]),
        ("region!=CA1", ["2"]),
        ("depth_um!=10", ["12"]),
        ("good=false,12", ["2", "12"]),
        ("kind=a,b", ["1"]),
        ("kind=a,12", ["2", "12"]),
        ("x>3&y,1", ["x>3&y", "1"]),
    ],
)
def test_units_are_selected(units, names):
    assert [unit.name for unit in RECORDING.select(units=units).units] == names


@pytest.mark.parametrize(
    ("events", "times_s"),
    [
        ("tones", [0, 1, 8]),
        ("ttl:tag=R&D", [1, 12]),
        ("ttl:tag=<5", [2]),
        ("ttl:tag=x:y:line=1", [11]),
        ("ttl:line=2&trials:side=right", [12]),
        ("ttl:line=1,ttl:tag=R&D", [1, 11, 12]),
        ("pupil>5", [0.5, 4.5]),
        ("[3, 1.5, 99]", [1.5, 3]),
    ],
)
def test_events_are_selected(events, times_s):
    assert select_events(events, RECORDING, {}).times_s.tolist() == times_s


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"epoch": "trails:side=left"}, "Did you mean 'trials'"),
        ({"epoch": "trials:sied=left"}, "Did you mean 'side'"),
        ({"epoch": "trials:ok=1&sied=left"}, "Did you mean 'side'"),
        ({"epoch": "trials:side!=lefft"}, "Did you mean 'left'"),
        ({"epoch": "trials:side>left"}, "holds text"),
        ({"epoch": "pupil>big"}, "holds numbers"),
        ({"epoch": "pupl>5"}, "Did you mean 'pupil'"),
        ({"epoch": "eye>5"}, "eye:h, eye:v"),
        ({"epoch": "pupil>99"}, "none of the valid time"),
        ({"epoch": "sleep&"}, "lacks a name"),
        ({"epoch": "__import__('os').getpid()>0"}, "no series"),
        ({"units": "21"}, "no unit '21'"),
        ({"units": "regoin=CA1"}, "Did you mean 'region'"),
        ({"units": "region=ca1"}, "Available: CA1, CA3"),
        ({"units": "depth_um>99"}, "No unit"),
    ],
)
def test_a_wrong_selector_is_explained(choice, words):
    with pytest.raises(UsageError, match=words):
        RECORDING.select(**choice)


def test_excluding_an_absent_value_warns():
    with pytest.warns(SpikeloomWarning, match="leaves nothing out"):
        assert len(RECORDING.select(units="region!=DG").units) == 3


def test_pose_is_restricted():
    pose = RECORDING.select(epoch=(10, 30)).pose
    assert (pose.times_s.tolist(), pose.confidences.tolist()) == ([20], [[0.2]])
