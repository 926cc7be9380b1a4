"""A short invalid stretch, such as a blanked pulse, discards neither the trial nor the event that it lies in."""

from spikeloom import Intervals, Recording, Trials

RECORDING = Recording(
    events={"pulse": [5, 15, 25]},
    trials=Trials([5, 14, 24], [6, 19, 26]),
    support=Intervals([0, 5.01, 18, 25.01], [5, 15, 25, 30]),
)


def test_only_a_long_gap_discards():
    selected = RECORDING.select()
    assert selected.events["pulse"].times_s.tolist() == selected.select().events["pulse"].times_s.tolist() == [5, 25]
    assert selected.trials.starts_s.tolist() == [5, 24]


def test_a_short_gap_of_an_epoch_still_leaves_out_what_lies_in_it():
    selected = RECORDING.select(epoch=[(0, 24.9), (25.1, 30)]).select()
    assert (selected.events["pulse"].times_s.tolist(), selected.trials.starts_s.tolist()) == ([5], [5])
