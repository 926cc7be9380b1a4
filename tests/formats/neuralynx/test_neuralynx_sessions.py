import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_sessions import amounts, converted, cut, fuzz, noted, read, refusal, warned

import spikeloom
from helpers import angle_between
from spikeloom.registry.discovery import installed
from spikeloom.simulate.neuralynx import (
    MARGIN_CM,
    OPENED,
    PIXELS_PER_CM,
    START_US,
    VOLTS_PER_STEP,
    event_records,
    spike_records,
    video_records,
    write_ncs,
    write_neuralynx,
    write_records,
    write_t,
)

SPIKES_S = 0.12 + np.arange(100) * 0.097013
UNIX_US = 1_700_000_000_000_000


def us(times_s, start_us=START_US):
    return start_us + np.rint(np.asarray(times_s) * 1e6).astype(np.int64)


def ntt(folder, times_s=SPIKES_S, name="TT1.ntt", cells=0, n_wires=4, start_us=START_US, **entries):
    """The waveforms of a spike hold its number."""
    waveforms = np.broadcast_to(np.arange(len(times_s))[:, None, None], (len(times_s), n_wires, 32))
    records = spike_records(us(times_s, start_us), waveforms, cells)
    return write_records(folder / name, [records], {"ADBitVolts": 1e-6, **entries})


def nev(folder, *events, name="Events.nev", comments=(OPENED,)):
    times_s, texts = zip(*events, strict=True)
    words = [int(text.partition("(0x")[2][:4] or "0", 16) for text in texts]
    return write_records(folder / name, [event_records(us(times_s), texts, words)], {}, comments)


def nvt(folder, first_s=2.0, angles=0, name="VT1.nvt"):
    places = np.column_stack([100 + np.arange(100), 300 - np.arange(100), np.broadcast_to(angles, 100)])
    return write_records(folder / name, [video_records(us(first_s + np.arange(100) / 25), places)], {})


def ncs(folder, duration_s=10):
    return write_ncs(folder / "CSC1.ncs", [np.arange(duration_s * 2000)], 2000)


@pytest.mark.slow
def test_the_simulated_truth_comes_back_from_the_nwb_file(simulated, tmp_path):
    folder = write_neuralynx(simulated, tmp_path / "rat", UNIX_US)
    recording = converted(folder / "TT3.ntt", tmp_path / "a.nwb", cm_per_pixel=1 / PIXELS_PER_CM, timezone="UTC")
    assert (recording.name, recording.warnings, len(recording.support)) == ("rat", (), 1)
    assert recording.support.duration_s == pytest.approx(60, abs=1e-5)
    assert [unit.name for unit in recording.units] == ["t1c1", "t1c2", "t3c1"]
    for unit in recording.units:
        truth = simulated.tetrodes[int(unit.group[1:])]
        own = truth.clusters == unit.cluster
        np.testing.assert_allclose(unit.times_s, truth.times_s[own], atol=1e-6, rtol=0)
        np.testing.assert_allclose(recording.waveforms(unit), truth.waveforms_v[own, :, 3:35], atol=2e-8, rtol=0)
    assert recording.group("t1").samples_before == 7
    (lfp,) = recording.signals
    np.testing.assert_allclose(lfp.read("CSC1", *lfp.segments), simulated.lfp_v, atol=VOLTS_PER_STEP * 0.501, rtol=0)
    tracking, animal = recording.tracking, simulated.animal
    assert (
        np.nanmedian(np.hypot(tracking.x_cm - MARGIN_CM - animal.x_cm, tracking.y_cm - MARGIN_CM - animal.y_cm)) < 0.5
    )
    assert np.nanmedian(angle_between(tracking.heading_deg, animal.heading_deg)) < 3


@settings(max_examples=25)
@given(
    kind=st.sampled_from([("nse", 1), ("nst", 2), ("ntt", 4)]),
    count=st.integers(2, 80),
    n_samples=st.sampled_from([32, 64]),
    start_us=st.sampled_from([10**6, START_US, 400 * 10**9, UNIX_US]),
    form=st.sampled_from([("t", 32), ("t", 64), ("t32", 32), ("t64", 64), ("_t", 32)]),
    texts=st.lists(st.text("abc µ,;'<", min_size=1, max_size=128).filter(lambda t: t == t.strip()), min_size=1),
    seed=st.integers(0, 999),
)
def test_round_trip(tmp_path_factory, kind, count, n_samples, start_us, form, texts, seed):
    folder, rng, (extension, n_wires) = tmp_path_factory.mktemp("trip"), np.random.default_rng(seed), kind
    ticks = start_us + np.cumsum(rng.integers(250, 10**5, count))
    steps, cells = rng.integers(-(2**15), 2**15, (count, n_wires, n_samples)), rng.integers(0, 4, count)
    scales, records = 1e-8 * np.arange(1, n_wires + 1), spike_records(ticks, steps, cells)
    entries = {"ADBitVolts": " ".join(map(str, scales)), "WaveformLength": n_samples, "RecordSize": records.itemsize}
    write_records(folder / f"Sc12.{extension}", [records[:1]], entries)
    write_records(folder / f"Sc12_0001.{extension}", [records[1:]], entries)
    write_t(folder / f"TT03_07.{form[0]}", ticks, 64 if start_us == UNIX_US and form[0] == "t" else form[1])
    places = rng.integers(1, 360, (count, 3))
    write_records(folder / "VT1.nvt", [video_records(ticks, places)], {})
    event_ticks, words = start_us + rng.permutation(len(texts)) * 1000, rng.integers(0, 2**16, len(texts))
    write_records(folder / "Events.nev", [event_records(event_ticks, texts, words)], {})

    session = read(folder)
    recording, times_s = session.recording, (ticks - start_us) / 1e6
    group, events, order = recording.select().group("t12"), recording.events["events"], np.argsort(event_ticks)
    assert recording.metadata.clock_origin_s == start_us / 1e6
    np.testing.assert_array_equal(group.times_s, times_s)
    np.testing.assert_array_equal(group.clusters, cells)
    np.testing.assert_array_equal(group.read(slice(None)), steps * scales[:, None])
    np.testing.assert_array_equal(group.features, records["features"])
    if start_us == UNIX_US and form[0] in ("t32", "_t"):
        assert warned(session, "32 bits cannot hold")
    else:
        np.testing.assert_allclose(recording.select().unit("t3c7").times_s, times_s, atol=51e-6, rtol=0)
    np.testing.assert_array_equal(recording.raw_tracking.times_s, times_s)
    np.testing.assert_array_equal(recording.raw_tracking.positions[:, 0], places[:, :2])
    np.testing.assert_array_equal(events.columns["ttl"], words[order])
    assert events.columns["label"].tolist() == [texts[index] for index in order]


def test_all_streams_share_one_origin_whichever_file_is_named(tmp_path):
    paths = [ncs(tmp_path), ntt(tmp_path), nvt(tmp_path), nev(tmp_path, (30, "late"))]
    (tmp_path / "._CSC2.ncs").write_bytes(b"\0\5")
    for path in (tmp_path, *paths):
        session = read(path)
        recording = session.recording
        firsts = [part.times_s[0] for part in (recording.groups[0], recording.raw_tracking, *recording.events.values())]
        assert (firsts, recording.signals[0].segments[0].start_s) == ([0.12, 2, 30], 0)
        assert (session.files, list(recording.support)) == (sorted(paths), [(0, 10)])
    assert read(tmp_path, exclude_channels=["CSC1"]).recording.metadata.clock_origin_s == 4000


def test_hardware_times_can_be_recovered_and_the_origin_fixed(tmp_path):
    ntt(tmp_path, SPIKES_S + 5)
    alone = read(tmp_path).recording
    ncs(tmp_path)
    together, fixed = read(tmp_path).recording, read(tmp_path, clock_origin_s=4005).recording
    for recording in (alone, together, fixed):
        hardware_s = recording.groups[0].times_s + recording.metadata.clock_origin_s
        np.testing.assert_allclose(hardware_s, us(SPIKES_S + 5) / 1e6, atol=1e-9, rtol=0)
    np.testing.assert_array_equal(fixed.groups[0].times_s, alone.groups[0].times_s)
    assert (fixed.metadata.start_time - together.metadata.start_time).total_seconds() == 5


@pytest.mark.slow
def test_a_spike_file_alone_converts(tmp_path):
    times_s = np.r_[SPIKES_S, SPIKES_S + 5000]
    recording = converted(ntt(tmp_path, times_s, cells=np.arange(200) % 2), tmp_path / "a.nwb")
    assert ([unit.name for unit in recording.units], recording.signals) == (["t1c1"], ())
    assert recording.support.duration_s == pytest.approx(2 * np.ptp(SPIKES_S), abs=1e-4)
    assert warned(recording, "from the first spike to the last")


def test_pauses_are_not_valid_time_but_spikes_beyond_the_samples_are(tmp_path):
    ncs(tmp_path, 2)
    ntt(tmp_path, np.r_[SPIKES_S, SPIKES_S + 100], cells=1)
    assert len(read(tmp_path).recording.select().unit("t1c1").times_s) == 200
    marks = [(0, "Starting Recording"), (10, "Stopping Recording"), (50, "typed"), (100, "Starting Recording")]
    nev(tmp_path, *marks, (110, "Stopping Recording"))
    recording = read(tmp_path).recording
    np.testing.assert_allclose(list(recording.support), [(0, 10), (100, 110)], atol=2e-6)
    assert (len(recording.events["events"]), list(recording.epochs)) == (5, ["recording_1", "recording_2"])


@pytest.mark.parametrize("stop", [(86400, "Stopping Recording"), (10**8, "Stopping Recording"), (9.8, "crash")])
def test_a_wrong_or_absent_stop_does_not_dilute_rates(tmp_path, stop):
    ntt(tmp_path, cells=1)
    nev(tmp_path, (0, "Starting Recording"), stop)
    assert read(tmp_path).recording.unit("t1c1").support.duration_s == pytest.approx(9.8, abs=0.3)


def test_lost_spike_records_do_not_pass_for_silence(tmp_path):
    ncs(tmp_path)
    path = ntt(tmp_path)
    data = bytearray(path.read_bytes())
    data[16384 + 304 * 20 : 16384 + 304 * 30] = bytes(3040)
    path.write_bytes(data[: -304 * 49 - 7])
    (tmp_path / "TT1.clu.1").write_text("3\n" + "1\n2\n" * 50)
    session = read(tmp_path / "TT1.clu.1")
    (unit,) = session.recording.units
    np.testing.assert_allclose(list(unit.support), [(0, SPIKES_S[19]), (SPIKES_S[30], SPIKES_S[49])], atol=2e-6)
    np.testing.assert_allclose(session.recording.waveforms(unit)[:, 0, 0] * 1e6, np.r_[1:20:2, 31:50:2])
    assert session.recording.groups[0].file_rows.tolist() == [*range(20), *range(30, 50)]
    assert warned(session, "10 of 50 spike records") and warned(session, "incomplete record of 297 bytes")


def test_spikes_slightly_out_of_order_are_sorted_and_wild_ones_left_out(tmp_path):
    times_s = SPIKES_S.copy()
    times_s[[10, 11]], times_s[50], times_s[99] = times_s[[11, 10]], 3000, 10**8
    session = read(ntt(tmp_path, times_s))
    assert session.recording.group("t1").waveforms[9:13, 0, 0].tolist() == [9, 11, 10, 12]
    assert warned(session, "2 of 100 spike records")
    assert session.recording.support.stops_s[-1] < 10


def test_a_last_spike_minutes_after_the_others_does_not_dilute_rates(tmp_path):
    recording = read(ntt(tmp_path, np.r_[SPIKES_S, 900], cells=1)).recording
    assert recording.unit("t1c1").support.duration_s == pytest.approx(np.ptp(SPIKES_S), abs=1e-4)


def test_an_event_may_be_at_time_0_of_the_hardware(tmp_path):
    write_records(tmp_path / "Events.nev", [event_records([0, 30 * 10**6, 0], ["first", "second", ""])], {})
    session = read(tmp_path)
    assert (session.recording.events["events"].times_s.tolist(), len(warned(session, "1 of 3 events"))) == ([0, 30], 1)


def test_spikes_that_cover_a_part_of_the_session_draw_a_warning(tmp_path):
    write_ncs(tmp_path / "CSC1.ncs", [np.zeros(20000)], 100)
    write_t(tmp_path / "TT1_1.t", us(SPIKES_S + 50))
    assert warned(read(tmp_path), "--epoch 50:61")


def test_where_units_come_from(tmp_path):
    def names(**options):
        return [unit.name for unit in read(tmp_path, **options).recording.units]

    assert warned(read(ntt(tmp_path)), "TT1.ntt is not sorted: its 100 spikes")
    (tmp_path / "TT1.clu.1").write_text("9\r\n" + "1\r\n4\r\n" * 50, "utf-16")
    assert names() == ["t1c4"]
    ntt(tmp_path, cells=7)
    assert names() == ["t1c7"]
    write_t(tmp_path / "TT1_2.t", us(SPIKES_S[:5]))
    write_t(tmp_path / "TT1_10._t", us(SPIKES_S[5:9]))
    assert (names(), names(doubtful_units=False)) == (["t1c2", "t1c10"], ["t1c2"])
    assert "doubtful" in read(tmp_path).recording.unit("t1c10").notes
    assert (names(clusters_from="cells"), names(clusters_from="clu")) == (["t1c7"], ["t1c4"])
    (tmp_path / "TT1.clu.1").write_text("9\n" + "4\n" * 99)
    assert "labels 99 spikes, but TT1.ntt holds 100" in refusal(tmp_path, clusters_from="clu")


@pytest.mark.slow
def test_mclust_units_find_their_waveforms(tmp_path):
    ntt(tmp_path)
    write_t(tmp_path / "TT1_1.t", us(SPIKES_S[:30]))
    write_t(tmp_path / "TT1_SS_02.t64", us(SPIKES_S[28:60]) // 100 * 100, 64)  # cut, not rounded
    write_t(tmp_path / "TT1_3.t", us([SPIKES_S[70], 20]))
    write_t(tmp_path / "TT1_4.t", [])
    write_t(tmp_path / "pyramid.t", us([1, 2]))
    recording = converted(tmp_path, tmp_path / "a.nwb")
    first, second, third, fourth, other = recording.units
    np.testing.assert_allclose(recording.waveforms(first)[:, 0, 0] * 1e6, np.arange(30))
    np.testing.assert_allclose(recording.waveforms(second)[:, 0, 0] * 1e6, np.arange(28, 60))
    np.testing.assert_allclose(second.times_s, SPIKES_S[28:60], atol=1e-9)
    assert (recording.waveforms(third), len(third.times_s), len(fourth.times_s), other.name) == (None, 2, 0, "pyramid")
    assert warned(recording, "2 spikes of TT1.ntt belong to several") and warned(recording, "TT1_3.t (1 of 2)")


def test_t_files_that_are_cut_short_or_on_another_clock(tmp_path):
    ncs(tmp_path)
    cut(write_t(tmp_path / "TT1_1.t", us(SPIKES_S)), 201)
    write_t(tmp_path / "TT1_2.t64", us(SPIKES_S, UNIX_US), 64)
    session = read(tmp_path)
    (unit,) = session.recording.units
    assert (len(unit.times_s), unit.support.duration_s) == (49, pytest.approx(SPIKES_S[48], abs=1e-4))
    assert warned(session, "TT1_2.t64 is left out: all of its 100 spikes")
    write_t(tmp_path / "TT01_01.t", us(SPIKES_S))
    assert "would both be the unit t1c1" in refusal(tmp_path)


def test_times_that_were_clipped_to_32_bits_are_refused(tmp_path):
    assert "32 bits cannot hold" in refusal(write_t(tmp_path / "TT1_1.t", us(SPIKES_S, UNIX_US)))


def test_spike_files_that_share_a_number(tmp_path):
    ntt(tmp_path, name="SE1.nse", n_wires=1, cells=1)
    ntt(tmp_path, cells=1)
    assert sorted(unit.name for unit in read(tmp_path).recording.units) == ["SE1c1", "t1c1"]


def test_the_head_angle(tmp_path):
    def headings(**options):
        return read(tmp_path, **options).recording.raw_tracking.heading_deg

    assert noted(read(nvt(tmp_path)), "always 0")
    assert read(tmp_path).recording.tracking.heading_deg is None
    nvt(tmp_path, angles=np.r_[0, 30, [90] * 98])
    assert (headings()[:3].tolist(), headings(head_angle="counterclockwise")[1]) == ([90, 60, 0], 120)
    assert headings(head_angle="none") is None
    nvt(tmp_path, angles=np.resize([0, 90], 100))
    np.testing.assert_array_equal(headings()[:2], [np.nan, 0])


def test_lost_frames_and_several_trackers(tmp_path):
    places = [[5, 6, 0], [0, 0, 0], [0, 7, 0], [-9, 10**6, 0]]
    write_records(tmp_path / "VT2.nvt", [video_records(us([1, 1.04, 1.08, 1.12]), places)], {})
    nvt(tmp_path, 3)
    nvt(tmp_path, 50, name="VT1_0001.nvt")
    session = read(tmp_path)
    assert warned(session, "only VT1 is read")
    np.testing.assert_allclose(list(session.recording.support), [(2, 6), (49, 53)])
    tracking = read(tmp_path, tracker="VT2").recording.raw_tracking
    np.testing.assert_array_equal(tracking.positions[:, 0], [[5, 6], [np.nan] * 2, [0, 7], [np.nan] * 2])
    assert "Available: VT1, VT2" in refusal(tmp_path, tracker="VT3")


def zip_video(folder):
    with zipfile.ZipFile(folder / "video.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(nvt(folder, angles=np.arange(100)), "day/VT1.nvt")
        archive.writestr("__MACOSX/day/._VT1.nvt", b"\0\5")
    return folder / "video.zip"


def test_zipped_video_is_read_unless_it_is_also_there_unzipped(tmp_path):
    archive = zip_video(tmp_path)
    assert [path.name for path in read(tmp_path).files] == ["VT1.nvt"]
    (tmp_path / "VT1.nvt").unlink()
    assert len(read(archive).recording.raw_tracking.times_s) == 100


def test_ttl_edges_are_tracked_for_each_port(tmp_path):
    text = "TTL {}put on AcqSystem1_0 board 0 port {} value (0x{:04X}).".format
    words = [(2, text("In", 1, 0x8001)), (1, text("In", 1, 1)), (3, text("Out", 1, 1)), (4, text("In", 0, 0))]
    nev(tmp_path, *words, (5, text("In", 1, 0x8000)), (5, text("In", 1, 0x8000)), (6, text("In", 1, 0)))
    nev(tmp_path, (7, text("Out", 1, 0)), (8, "left\0over"), name="Events_0001.nev")
    recording = read(tmp_path, clock_origin_s=4000).recording
    assert {name: list(high) for name, high in recording.epochs.items()} == {
        "ttl_in_board0_port1_bit0": [(1, 5)],
        "ttl_in_board0_port1_bit15": [(2, 6)],
        "ttl_out_board0_port1_bit0": [(3, 7)],
    }
    assert (len(recording.events["events"]), recording.events["events"].columns["label"][-1]) == (9, "left")


def test_a_folder_of_several_sessions(tmp_path):
    for day in (1, 2):
        comments = [f"## File Name C:\\Data\\2020-01-0{day}_10-00-00\\Events.nev", OPENED.replace("1/6", f"1/{day}")]
        nev(tmp_path, (day, "x"), (9, "y"), name=f"R1-0{day}-Events.nev", comments=comments)
        write_t(tmp_path / f"R1-0{day}-TT1_{day}.t", us([3]))
    assert "holds 2 sessions" in refusal(tmp_path)
    session = read(tmp_path / "R1-02-TT1_2.t")
    assert [path.name for path in session.files] == ["R1-02-Events.nev", "R1-02-TT1_2.t"]
    assert (session.recording.name, bool(warned(session, "R1-01-Events.nev"))) == ("2020-01-02_10-00-00", True)


def test_files_of_other_systems_are_not_claimed(raw):
    (raw / "blackrock.nev").write_bytes(b"NEURALEV" + bytes(20000))
    (raw / "basic.t").write_text("use Test::More;")
    (raw / "rat.1.clu.1").write_text("2\n1\n")
    (raw / "photos.zip").write_bytes(b"PK")
    assert not any(installed().reader("neuralynx").confidence(path) for path in (raw, *raw.iterdir()))


RECORD_BYTES = {"CSC1.ncs": 1044, "TT1.ntt": 304, "ST2.nst": 176, "SE3.nse": 112, "VT1.nvt": 1828, "Events.nev": 184}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*RECORD_BYTES, "TT1_1.t", "TT4_1.t64", "ST2.clu.1", "video.zip"])
def test_fuzzing_ends_in_a_clear_error_or_a_warning(tmp_path, name):
    folder = tmp_path / "raw"
    ncs(folder)
    for path, n_wires in (("TT1.ntt", 4), ("ST2.nst", 2), ("SE3.nse", 1)):
        ntt(folder, name=path, n_wires=n_wires, cells=n_wires == 1, AlignmentPt=8, SamplingFrequency=32000)
    (folder / "ST2.clu.1").write_text("3\n" + "2\n3\n" * 50)
    write_t(folder / "TT1_1.t", us(SPIKES_S[::2]))
    write_t(folder / "TT4_1.t64", us(SPIKES_S), 64)
    pulses = [(n / 4, f"TTL Input on A board 0 port 1 value (0x000{n % 4}).") for n in range(1, 39)]
    nev(folder, (0, "Starting Recording"), *pulses, (10, "Stopping Recording"))
    zip_video(folder)
    (folder / ("VT1.nvt" if name == "video.zip" else "video.zip")).unlink()
    whole, size = read(folder), RECORD_BYTES.get(name)
    full = amounts(whole.recording)
    out = tmp_path / "a.nwb" if name in ("CSC1.ncs", "TT1.ntt") else None
    layout = {"header_bytes": 16384, "text_bytes": 260} if size else {}
    for kind, data, session in fuzz(folder, name, seed=1, rounds=2, out=out, **layout):
        support = session.recording.support
        assert support.stops_s[-1] - support.starts_s[0] < 30 * 86400, kind
        assert support.duration_s < (11 if name not in ("Events.nev", "TT1_1.t", "TT4_1.t64") else 7200), kind
        lost = (amounts(session.recording) < full).any()
        # Nothing shows that whole records are missing.
        unseen = kind in ("cut", "shifted") and not (size and (len(data) - 16384) % size)
        assert not lost or unseen or set(session.warnings) - set(whole.warnings), (kind, len(data))


def test_an_analysis_says_when_it_needs_a_signal(tmp_path):
    recording = read(ntt(tmp_path, cells=1)).recording
    with pytest.raises(spikeloom.SpikeloomError, match="needs an LFP or wide-band signal"):
        spikeloom.run(recording, "lfp-spectrum")
