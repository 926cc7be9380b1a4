import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spikeloom
from spikeloom import Channel, Intervals, LazyArray, RawTracking, Recording, Segment, Signal, SpikeGroup, Trials
from spikeloom.model.digest import digest

EPOCH = Intervals([1, 6], [3, 8])


@pytest.fixture
def recording():
    spikes = np.arange(10) + 0.5
    waveforms = np.arange(10)[:, None, None] * np.ones((1, 2, 3), np.int8)
    wires = [Channel("a", volts_per_step=2), Channel("b", volts_per_step=3)]
    group = SpikeGroup("t1", spikes, clusters=[0, 2] * 5, waveforms=waveforms, channels=wires)
    frames = np.arange(500) / 50
    return Recording(
        units=group.units(),
        groups=[group],
        tracking=RawTracking(frames, np.column_stack([frames, frames])),
        signals=[Signal("lfp", np.arange(80), 10, segments=[Segment(0, slice(0, 20)), Segment(4, slice(20, 80))])],
        events={"tone": [0.5, 2.0, 7.0, 8.0]},
        trials=Trials([1, 2.5, 6], [2, 3.5, 8], {"side": ["l", "r", "x"]}),
    )


def test_an_epoch_restricts_every_part(recording):
    part = recording.select(epoch=EPOCH)
    (unit,) = part.units
    assert (unit.name, unit.times_s.tolist(), unit.support) == ("t1c2", [1.5, 7.5], EPOCH)
    assert part.waveforms(unit)[:, :, 0].tolist() == [[2, 3], [14, 21]]
    assert part.events["tone"].times_s.tolist() == [2.0, 7.0]
    assert part.trials.columns["side"].tolist() == ["l", "x"]
    assert part.tracking.durations_s.sum() == pytest.approx(4)
    assert part.tracking.frame_of([0.99, 1.0, 2.999, 3.0, 6.011]).tolist() == [-1, 0, 99, -1, 101]
    signal = part.signal("lfp")
    assert [segment.start_s for segment in signal.segments] == [1, 6]
    assert [signal.read("lfp", segment).tolist() for segment in signal.segments] == [[*range(10, 20)], [*range(40, 60)]]


def test_valid_time_defaults_to_the_span_of_the_data_and_keeps_the_last_spike():
    recording = Recording(units={"a": [5002.0, 5000.0], "b": []})
    assert recording.support.duration_s == pytest.approx(2)
    assert recording.select().unit("a").times_s.tolist() == [5000, 5002]


def test_nothing_can_be_changed(recording):
    times = np.array([1.0, 2.0])
    built = Recording(units={"a": times})
    times[0] = 9
    assert built.unit("a").times_s[0] == 1
    for array in (recording.units[0].times_s, recording.tracking.x_cm, recording.support.starts_s):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError):
        recording.units = ()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Recording(units={"a": [1, np.nan]}), "unit 'a' include NaN"),
        (lambda: Recording(units=[spikeloom.Unit("a", []), spikeloom.Unit("a", [])]), "repeat: a"),
        (lambda: Recording(tracking=np.zeros((5, 2))), "RawTracking"),
        (lambda: RawTracking([0, 1, 2], np.zeros((2, 3))), "3 frames, 2"),
        (lambda: SpikeGroup("t", [1, 2], waveforms=np.zeros((2, 50, 4)), channels=[Channel("a")] * 4), "4 channels"),
        (lambda: Signal("s", np.zeros(5), 0), "above 0"),
    ],
)
def test_wrong_arrays_are_explained(build, words):
    with pytest.raises(spikeloom.SpikeloomError, match=words):
        build()


@given(st.one_of(st.integers(-20, 19), st.slices(20), st.lists(st.integers(-20, 19), max_size=9)))
def test_a_lazy_array_indexes_like_numpy(key):
    values = np.arange(60).reshape(20, 3)
    np.testing.assert_array_equal(LazyArray.of(values)[key], values[key], strict=True)
    np.testing.assert_array_equal(LazyArray.of(values)[key, 1], values[key, 1])


def test_digests_tell_apart_what_only_looks_alike():
    alike = [["ab", "c"], ["a", "bc"], 1, 1.0, "1", None, np.zeros((2, 3)), np.zeros((3, 2)), [[], []], [[[]]]]
    assert len({digest(value) for value in alike}) == len(alike)
    assert digest(np.array([np.nan, 1], ">f4")) == digest(np.array([-np.nan, 1]))
