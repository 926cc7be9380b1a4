import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_sessions import converted, cut, noted, read, refusal, times_of, warned

from spikeloom import SpikeloomError
from spikeloom.simulate.neuralynx import (
    START_US,
    VOLTS_PER_STEP,
    event_records,
    ncs_entries,
    ncs_records,
    write_ncs,
    write_records,
)


def ramp(n_records, rate_hz=2000, start_us=START_US):
    return ncs_records(np.arange(512 * n_records) % 30000, rate_hz, start_us)


def ncs(folder, records, rate_hz=2000, name="CSC1", comments=(), **entries):
    return write_records(folder / f"{name}.ncs", [records], ncs_entries(name, rate_hz) | entries, comments)


def only_signal(folder, **options):
    (signal,) = read(folder, **options).recording.signals
    return signal


@settings(max_examples=30)
@given(
    runs=st.lists(st.tuples(st.integers(1, 3000), st.integers(2, 10**5)), min_size=1, max_size=5),
    rate_hz=st.sampled_from([250, 1017.2526, 2000, 30303.03, 32000, 32768]),
    start_us=st.sampled_from([1, START_US, 1_700_000_000_123_456]),
    n_channels=st.integers(1, 3),
    continued=st.booleans(),
    seed=st.integers(0, 999),
)
def test_round_trip(tmp_path_factory, runs, rate_hz, start_us, n_channels, continued, seed):
    """Runs of any length, parted by gaps of so many samples."""
    folder, rng = tmp_path_factory.mktemp("trip"), np.random.default_rng(seed)
    steps = [rng.integers(-(2**15), 2**15, (length, n_channels)) for length, _ in runs]
    runs = [(length, gap if length % 512 else gap + 30) for length, gap in runs]  # less could be a slower clock
    firsts = np.cumsum([0, *(length + gap for length, gap in runs)])
    for channel in range(n_channels):
        parts = [ncs_records(run[:, channel], rate_hz, start_us, at) for run, at in zip(steps, firsts, strict=False)]
        for number, some in enumerate([[part] for part in parts] if continued else [parts]):
            name = f"CSC{channel}" + (f"_{number:04}" if number else "")
            write_records(folder / f"{name}.ncs", some, ncs_entries(f"CSC{channel}", rate_hz))
    recording = read(folder).recording
    (signal,) = recording.signals
    truth = np.concatenate(steps)
    assert [channel.name for channel in signal.channels] == [f"CSC{channel}" for channel in range(n_channels)]
    np.testing.assert_array_equal(signal.samples, truth)
    first, last = np.sort(rng.integers(0, len(truth) + 1, 2))
    np.testing.assert_array_equal(signal.samples[first:last], truth[first:last])
    due_s = np.concatenate([at + np.arange(len(run)) for run, at in zip(steps, firsts, strict=False)]) / rate_hz
    assert recording.metadata.clock_origin_s == start_us // 10**6
    np.testing.assert_allclose(times_of(signal), due_s + start_us % 10**6 / 1e6, atol=4e-6, rtol=0)
    assert len(signal.segments) == len(recording.support) == len(runs)


def test_many_small_dropouts_keep_true_times_and_are_summed_up(tmp_path):
    records = ramp(5000, 32000)
    records["time"] += (np.arange(5000) // 10 * 1000).astype(np.uint64)
    session = read(ncs(tmp_path, records, 32000))
    (signal,) = session.recording.signals
    assert (signal.rate_hz, len(signal.segments)) == (32000, 500)
    assert signal.segments[-1].start_s == pytest.approx(499 * 0.161, abs=1e-9)
    assert len(warned(session, "gap")) == len(warned(session, "499 gaps, 0.499 s in all")) == 1
    np.testing.assert_array_equal(signal.samples[2_000_000:2_200_000, 0], np.arange(2_000_000, 2_200_000) % 30000)


@pytest.mark.slow
def test_a_pulse_after_a_gap_meets_its_event_in_the_nwb_file(tmp_path):
    records = ncs_records(np.arange(512 * 20) == 512 * 12, 2000)
    records["time"][10:] += 3_500_000
    ncs(tmp_path, records)
    ticks = [START_US, records["time"][12], records["time"][-1] + 255_999]
    write_records(
        tmp_path / "Events.nev", [event_records(ticks, ["Starting Recording", "x", "Stopping Recording"])], {}
    )
    recording = converted(tmp_path, tmp_path / "a.nwb")
    (signal,) = recording.signals
    assert times_of(signal)[np.argmax(signal.samples)] == pytest.approx(recording.events["events"].times_s[1], abs=1e-9)
    np.testing.assert_allclose(list(recording.support), [(0, 2.56), (6.06, 8.62)])
    assert warned(recording, "3.5 s at 2.560 s")
    assert recording.metadata.clock_origin_s == 4000


def test_short_and_empty_records_give_exactly_their_valid_samples(tmp_path):
    records = np.concatenate([ncs_records(np.ones(812), 2000), ncs_records(np.ones(1024), 2000, START_US, 300)])
    records["valid"][2], records["samples"][2] = 0, 32767
    session = read(ncs(tmp_path, records))
    (signal,) = session.recording.signals
    assert (np.asarray(signal.samples).tolist(), len(signal.segments)) == ([[1]] * 1324, 1)
    assert not warned(session, "CSC1")


@pytest.mark.parametrize(
    ("stated_hz", "true_hz", "told"), [(1017.375, 512e6 / 503316.5, 0), (27789, 1e6 / 35, 1), (32000, 2000, 1)]
)
def test_the_timestamps_give_the_rate(tmp_path, stated_hz, true_hz, told):
    records = ramp(9, true_hz)
    records["rate"] = int(stated_hz)
    session = read(ncs(tmp_path, records, stated_hz))
    (signal,) = session.recording.signals
    assert (signal.rate_hz, len(signal.segments)) == (pytest.approx(true_hz, rel=1e-6), 1)
    assert len(warned(session, "the stated rate is")) == told


def test_a_drifting_clock_starts_segments_but_leaves_no_gap(tmp_path):
    records = ramp(2000, 32000)
    records["time"] += np.rint(np.linspace(0, 1, 2000) ** 2 * 1500).astype(np.uint64)
    session = read(ncs(tmp_path, records, 32000))
    (signal,) = session.recording.signals
    error_s = times_of(signal)[::512] - (records["time"] - START_US) / 1e6
    assert np.abs(error_s).max() <= 0.5 / signal.rate_hz + 1e-9
    assert (np.diff(times_of(signal)) > 0).all()
    assert (20 < len(signal.segments) < 60, len(session.recording.support), warned(session, "gap")) == (True, 1, [])


def test_jitter_can_be_tolerated(tmp_path):
    records = ramp(40)
    records["time"][20:] += 400
    ncs(tmp_path, records)
    assert [len(only_signal(tmp_path, gap_tolerance_samples=n).segments) for n in (0.5, 1)] == [2, 1]


def test_time_never_steps_back_where_records_overlap(tmp_path):
    records = ramp(10)
    records["time"][5:] -= 5000
    session = read(ncs(tmp_path, records))
    assert np.diff(times_of(session.recording.signals[0])).min() > 0
    assert warned(session, "10 samples overlap")


@pytest.mark.parametrize("record", [0, 1, 7, 18, 19])
@pytest.mark.parametrize("wrong_us", [0, 2**64 - 1, 2**50, START_US + 2**45])
def test_one_wrong_timestamp_costs_one_record(tmp_path, record, wrong_us):
    records = ramp(20)
    records["time"][record] = wrong_us
    session = read(ncs(tmp_path, records))
    (signal,) = session.recording.signals
    steps = np.asarray(signal.samples)[:, 0]
    assert (len(steps), len(warned(session, "1 of 20 records"))) == (19 * 512, 1)
    np.testing.assert_allclose(times_of(signal), steps / 2000, atol=1e-9)


@pytest.mark.parametrize(("shift_us", "n_records"), [(9000, 20), (-9000, 20), (10**8, 19), (-(10**8), 19)])
def test_a_displaced_record_is_put_back_or_left_out(tmp_path, shift_us, n_records):
    records = ramp(20)
    records["time"][7] = int(records["time"][7]) + shift_us
    session = read(ncs(tmp_path, records))
    (signal,) = session.recording.signals
    assert (len(signal.samples), bool(warned(session, "CSC1.ncs: 1 "))) == (512 * n_records, True)
    np.testing.assert_allclose(times_of(signal), np.asarray(signal.samples)[:, 0] / 2000, atol=1e-9)


def test_only_channels_of_identical_timing_share_a_signal(tmp_path):
    ncs(tmp_path, ramp(3, 32000), 32000, "CSC1")
    ncs(tmp_path, ramp(3), name="LFP10", InputRange=1000, ADMaxValue=32767, DspLowCutFrequency=0.1)
    ncs(tmp_path, ramp(3), name="LFP2", InputRange=1000, ADMaxValue=32767, ADBitVolts="3.05185e-006")
    ncs(tmp_path, ramp(4), name="Eye")
    session = read(tmp_path)
    assert {(s.name, s.kind): [channel.name for channel in s.channels] for s in session.recording.signals} == {
        ("csc_32000hz", "wideband"): ["CSC1"],
        ("csc_2000hz", "lfp"): ["Eye"],
        ("csc_2000hz_2", "lfp"): ["LFP2", "LFP10"],
    }
    second, tenth = session.recording.signal("csc_2000hz_2").channels
    assert (second.volts_per_step, tenth.volts_per_step) == (3.05185e-6, VOLTS_PER_STEP)
    assert "DspLowCut 0.1 Hz" in tenth.notes
    assert warned(session, "disagrees with InputRange, so check the volts: LFP2.ncs.")


def test_a_file_that_does_not_continue_another_is_a_channel_of_its_own(tmp_path):
    ncs(tmp_path, ramp(3))
    ncs(tmp_path, ramp(0), name="CSC1_0001", AcqEntName="CSC1")
    ncs(tmp_path, ramp(3, 2000, START_US + 10**7), name="CSC1_0002", AcqEntName="CSC1", InputInverted=True)
    session = read(tmp_path)
    assert [signal.channels[0].name for signal in session.recording.signals] == ["CSC1", "CSC1_0002"]
    assert warned(session, "CSC1_0001.ncs holds a header but no records") and warned(session, "a channel of its own")


def test_inverted_input_is_righted_once(tmp_path):
    ncs(tmp_path, ramp(2), name="A", InputInverted=True)
    ncs(tmp_path, ramp(2), name="B", InputInverted=False)
    assert noted(read(tmp_path), "a negative scale rights them: A.ncs.")
    (signal,) = converted(tmp_path, tmp_path / "a.nwb").signals
    np.testing.assert_allclose(signal.read("A", *signal.segments), -np.arange(1024) * VOLTS_PER_STEP)
    np.testing.assert_allclose(signal.read("B", *signal.segments), np.arange(1024) * VOLTS_PER_STEP)
    assert not any(channel.inverted for channel in signal.channels)


@pytest.mark.parametrize("scale", [None, "NaN", "0", ""])
def test_no_scale_is_invented(tmp_path, scale):
    session = read(ncs(tmp_path, ramp(1), ADBitVolts=scale, SamplingFrequency=scale, RecordSize=12, AcqEntName=None))
    (signal,) = session.recording.signals
    assert (np.isnan(signal.channels[0].volts_per_step), signal.rate_hz, signal.channels[0].name) == (
        True,
        2000,
        "CSC1",
    )
    assert warned(session, "no ADBitVolts")


@pytest.mark.parametrize("micro", ["\xb5", "\xc2\xb5"])
def test_the_filter_delay_is_subtracted_only_on_request(tmp_path, micro):
    ncs(tmp_path, ramp(2), DspDelayCompensation="Disabled", **{f"DspFilterDelay_{micro}s": 1500})
    assert noted(read(tmp_path), "1.5 ms")
    starts_s = [only_signal(tmp_path, correct_filter_delay=flag).segments[0].start_s for flag in (False, True)]
    assert starts_s == [0, -0.0015]


@pytest.mark.parametrize(
    "line",
    [
        "## Time Opened: (m/d/y): 5/13/2001  At Time: 11:2:3.210 ",
        "## Time Opened (m/d/y): 5/13/01  At Time: 11:02:03.000",
        "## Time Opened (m/d/y): 5/13/2001  (h:m:s.ms) 11:2:3.621",
        "## Date Opened: (mm/dd/yyy): 05/13/2001 At Time: 11:02:03",
        "\t-timecreated:\t2001/05/13 11:02:03\t",
        "## File was opened on 2001-05-13T11:02:03",
    ],
)
def test_every_form_of_the_opening_time(tmp_path, line):
    comments = ["## Time Closed File was not closed properly", line]
    ncs(tmp_path, ramp(1), comments=comments, ApplicationName='Cheetah "6.4.2 Development"')
    metadata = read(tmp_path).recording.metadata
    assert metadata.start_time == datetime(2001, 5, 13, 11, 2, 3, tzinfo=UTC)
    assert metadata.settings["ApplicationName"] == "Cheetah 6.4.2 Development"


@pytest.mark.parametrize("line", ["", "-TimeCreated ", "-TimeCreated 2001/13/45 11:02:03"])
def test_without_a_date_the_start_time_is_asked_for(tmp_path, line):
    assert warned(read(ncs(tmp_path, ramp(1), comments=[line])), "--set session_start=")


def test_a_clock_that_counts_from_1970_gives_the_local_start_time(tmp_path):
    write_ncs(tmp_path / "CSC1.ncs", [np.zeros(9)], 2000, 1_684_147_060_169_278)
    start = read(tmp_path, timezone="America/New_York").recording.metadata.start_time
    assert start.isoformat() == "2023-05-15T10:37:40-04:00"


def test_nothing_readable_is_refused_with_the_reasons(tmp_path):
    ncs(tmp_path, ramp(0))
    (tmp_path / "CSC2.NCS").write_bytes(b"x" * 20000)
    message = refusal(tmp_path)
    assert "CSC1.ncs holds a header but no records" in message
    assert "CSC2.NCS is left out: it does not begin with a Neuralynx header" in message


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on open files")
def test_more_channels_than_open_files_from_several_threads(tmp_path):
    import resource

    for channel in range(300):
        write_ncs(tmp_path / f"CSC{channel}.ncs", [np.arange(700) + channel, np.arange(700, 1500) + channel], 2000)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        samples = only_signal(tmp_path).samples
        with ThreadPoolExecutor(4) as pool:
            blocks = list(pool.map(lambda start: samples[start : start + 300], range(0, 1500, 300)))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    np.testing.assert_array_equal(np.concatenate(blocks), np.arange(1500)[:, None] + np.arange(300))
    cut(tmp_path / "CSC7.ncs", 1)
    with pytest.raises(SpikeloomError, match=r"CSC7\.ncs shrank"):
        samples[:]
