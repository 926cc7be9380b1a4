import re

import numpy as np
import pytest
from raw_sessions import converted, read, refusal, times_of
from scipy.io import loadmat

import spikeloom
from helpers import real


def assert_agrees(recording, channel, ticks, counts, samples):
    """With an export that has a row per record, and may stop early."""
    (signal,) = [signal for signal in recording.signals if channel in [known.name for known in signal.channels]]
    column = [known.name for known in signal.channels].index(channel)
    expected = samples[np.arange(512) < counts[:, None]]
    np.testing.assert_array_equal(signal.samples[: len(expected), column], expected)
    due_s = (ticks - round(recording.metadata.clock_origin_s * 1e6)) / 1e6
    np.testing.assert_allclose(times_of(signal)[np.cumsum(counts) - counts], due_s, atol=2.1e-6, rtol=0)


@pytest.mark.parametrize(
    ("name", "channel", "shape", "rate_hz", "n_segments"),
    [
        ("gin-bml", "CSC1_trunc", (9 * 512, 1), 24000, 1),
        ("gin-bml-unfilledsplit", "unfilledSplitRecords", (1332, 1), 29411, 2),
        ("gin-cheetah-v1.1.0", "RMH3", (12 * 512, 1), 32768, 1),
        ("gin-cheetah-v4.0.2", "CSC14", (10 * 512, 1), 28571.43, 1),
        ("gin-cheetah-v5.4.0", "CSC5", (7 * 512, 1), 1017.25, 1),
        ("gin-cheetah-v5.7.4", "CSC1", (1395036, 5), 32000, 4),
    ],
)
def test_samples_agree_with_the_text_exports(name, channel, shape, rate_hz, n_segments):
    folder = real(f"neuralynx/{name}")
    recording = read(folder).recording
    (signal,) = recording.signals
    assert (signal.samples.shape, round(signal.rate_hz, 2), len(signal.segments)) == (shape, rate_hz, n_segments)
    (export,) = (path for path in (folder / "plain_data").iterdir() if path.stem != "Events")
    rows = [list(map(int, line.split())) for line in export.read_text().splitlines()]
    rows = np.array([row + [0] * (516 - len(row)) for row in rows])
    assert_agrees(recording, channel, rows[:, 0], rows[:, 3], rows[:, 4:])


@pytest.mark.slow
def test_pegasus_agrees_with_the_matlab_exports(tmp_path):
    folder = real("neuralynx/mne-pegasus")
    recording = converted(folder, tmp_path / "a.nwb")
    assert sum(len(signal.channels) for signal in recording.signals) == 8
    for path in folder.glob("*.ncs"):
        export = loadmat(path.with_suffix(".mat"))
        ticks, counts = (export[key][0].astype(np.int64) for key in ("Timestamps", "NumberOfValidSamples"))
        assert_agrees(recording, path.stem, ticks, counts, export["Samples"].T)
    ticks = np.sort(loadmat(folder / "Events.mat")["Timestamps"][0]) - recording.metadata.clock_origin_s * 1e6
    np.testing.assert_allclose(recording.events["events"].times_s, ticks / 1e6, atol=1e-9)


@pytest.mark.parametrize("name", ["gin-cheetah-v5.6.3", "gin-cheetah-v5.7.4"])
def test_events_agree_with_the_text_exports(name):
    recording = read(real(f"neuralynx/{name}")).recording
    events = recording.events["events"]
    ticks = np.rint((events.times_s + recording.metadata.clock_origin_s) * 1e6).astype(np.int64).astype(str)
    export = real(f"neuralynx/{name}/plain_data/Events.txt").read_text()
    expected = re.findall(r"\t(\d{9,})\t(\d+)\t.*\t(.*)", export)
    assert list(zip(ticks, events.columns["event_id"].astype(str), events.columns["label"], strict=True)) == expected


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("events-ksy1231/Events.nev", (582, [], 0, 0, 0)),
        ("events-ksy1231/Events2.nev", (1196, [], 0, 0, 0)),
        ("gin-cheetah-v5.6.3", (5, [5699, 5816], 0, 10, 0)),
        ("gin-cheetah-v6.3.2", (202, [], 0, 0, 0)),
        ("gin-cheetah-v6.4.1dev", (0, [], 0, 0, 3)),
        ("gin-neuraview-v2", (36, [], 0, 0, 0)),
        ("gin-pegasus-v2.1.1", (15, [], 0, 0, 0)),
        ("gin-nvt", (0, [], 0, 100, 0)),
        ("mclust-sample", (0, [3714], 8, 0, 0)),
    ],
)
def test_counts(name, counts):
    recording = read(real(f"neuralynx/{name}")).recording
    n_events, spikes = sum(map(len, recording.events.values())), [len(group.times_s) for group in recording.groups]
    n_frames = len(recording.raw_tracking.times_s) if recording.raw_tracking else 0
    assert (n_events, spikes, len(recording.units), n_frames, len(recording.signals)) == counts


def test_event_files_of_two_days_are_two_sessions():
    assert "holds 2 sessions" in refusal(real("neuralynx/events-ksy1231"))


@pytest.mark.slow
def test_the_t_maze_has_its_place_cells():
    recording = read(real("neuralynx/vandermeer-r050"), cm_per_pixel=(1 / 2.6853, 1 / 2.6169)).recording
    units = recording.select().units
    assert (len(units), sum(len(unit.times_s) for unit in units), sum(bool(u.notes) for u in units)) == (
        128,
        319267,
        36,
    )
    assert (len(recording.groups), len(recording.events["events"]), len(recording.support)) == (13, 458, 3)
    assert len(recording.raw_tracking.times_s) == 137645
    assert (spikeloom.run(recording, "rate-map").table["information_bits_per_spike"] > 1).sum() > 70
