"""LFP at the high rate, events, text exports, and the quirks of real trials."""

import time

import numpy as np
import pytest
from axona_trials import content, edit, folder_of, read, warned
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import spikeloom
from helpers import angle_between
from spikeloom.simulate import axona

SET = b"ADC_fullscale_mv 1000\r\nEEG_ch_1 3\r\nEEG_ch_2 1\r\ngain_ch_0 500\r\ngain_ch_2 2000\r\nstim_pwidth 2500\r\n"
few = settings(max_examples=25)


@few
@given(arrays(np.int16, st.integers(1, 40)), arrays(np.int8, st.integers(1, 40)))
def test_lfp_comes_back_with_the_gain_of_its_own_channel(tmp_path_factory, fine, coarse):
    files = {
        "a.set": SET,
        "a.egf": axona.lfp_file(fine),
        "a.EGF2": axona.lfp_file(fine),
        "a.eeg": axona.lfp_file(coarse),
    }
    recording = read(folder_of(tmp_path_factory, files)).recording
    expected = {
        "eeg": (250, coarse / 128 / 2000),
        "egf": (4800, fine / 32768 / 2000),
        "egf2": (4800, fine / 32768 / 500),
    }
    assert [signal.name for signal in recording.signals] == list(expected)
    for signal, (rate_hz, volts) in zip(recording.signals, expected.values(), strict=True):
        assert signal.rate_hz == rate_hz
        np.testing.assert_allclose(signal.read(signal.name, *signal.segments), volts, rtol=1e-12)


@few
@given(st.lists(st.integers(1, 2**32 - 1), min_size=1, max_size=20), st.data())
def test_spikes_come_back_in_time_order_with_their_own_labels(tmp_path_factory, ticks, data):
    steps = np.random.default_rng(len(ticks)).integers(-128, 128, (len(ticks), 4, 50))
    labels = data.draw(arrays(np.int64, len(ticks), elements=st.integers(0, 400)))
    name, cut = data.draw(
        st.sampled_from([("a_9.cut", axona.cut_file(labels, "a")), ("a.clu.9", axona.clu_file(labels))])
    )
    (group,) = read(folder_of(tmp_path_factory, {"a.9": axona.tetrode_file(ticks, steps), name: cut})).recording.groups
    order = np.argsort(ticks, kind="stable")
    assert (group.name, group.times_s.tolist()) == ("t9", [tick / 96000 for tick in sorted(ticks)])
    assert (group.clusters.tolist(), group.file_rows.tolist()) == (labels[order].tolist(), order.tolist())
    np.testing.assert_array_equal(group.waveforms[:], steps[order])


@few
@given(st.lists(st.integers(0, 2**32 - 1), min_size=1, max_size=30).map(sorted))
def test_pulses_come_back(tmp_path_factory, ticks):
    events = read(folder_of(tmp_path_factory, {"a.set": SET, "a.stm": axona.stm_file(ticks)})).recording.events
    assert events["stimulus"].times_s.tolist() == [tick / 1000 for tick in ticks]
    assert set(events["stimulus"].columns["width_s"]) == {0.0025}


@few
@given(st.lists(st.tuples(st.sampled_from("IO"), st.integers(0, 2**16 - 1)), max_size=12))
def test_edges_come_from_successive_states_of_one_port(tmp_path_factory, changes):
    records = [(0, "I", 0b101), (0, "O", 0), (0, "V", 9), *((7 * n, *change) for n, change in enumerate(changes, 1))]
    expected, before = {"inp_v": [0.0]}, {"I": 0b101, "O": 0}
    for tick, letter, state in records[3:]:
        for line in (line for line in range(16) if (state ^ before[letter]) >> line & 1):
            name = f"{'input' if letter == 'I' else 'output'}{line + 1}_{'on' if state >> line & 1 else 'off'}"
            expected.setdefault(name, []).append(tick / 1000)
        before[letter] = state
    session = read(folder_of(tmp_path_factory, {"a.inp": axona.inp_file(records)}))
    assert {name: events.times_s.tolist() for name, events in session.recording.events.items()} == expected
    assert not warned(session, "header says")  # its count is one short, as in real files


def test_keys_and_damaged_events(raw):
    records = [(500, "K", ord("a")), (600, "K", 59 << 8), (700, "\7", 1), (800, "I", 2), (0, "\0", 0), (10**9, "K", 98)]
    (raw / "rat.1.inp").write_bytes(axona.inp_file(records).replace(b"\r\ndata_end\r\n", b"data_end"))
    (raw / "rat.1.stm").write_bytes(axona.stm_file([1000, 3000, 2000, 0, 0]))
    session = read(raw)
    events = session.recording.events
    assert events["key"].columns["key"].tolist() == ["a", "", "b"]
    assert (events["input2_on"].times_s.tolist(), events["stimulus"].times_s.tolist()) == ([0.8], [1, 2, 3])
    for words in ("1 of 5 event records are garbled", "1 of 6 records are blank", "2 of 5 records are blank"):
        assert warned(session, words)
    assert (len(warned(session, "1 events lie after")), list(session.recording.support)) == (1, [(0, 60)])


def test_all_kinds_of_file_agree_with_the_truth_through_nwb(simulated, tmp_path):
    axona.write_axona(simulated, tmp_path, "a", also=["egf", "stm", "inp", "clu", "txt"])
    recording = spikeloom.open(spikeloom.convert(tmp_path, tmp_path / "a.nwb", timezone="UTC"))
    assert (recording.warnings, list(recording.support)) == ((), [(0, 60)])
    egf = recording.select().signal("egf")
    np.testing.assert_allclose(egf.read("egf", *egf.segments)[::96], simulated.lfp_v[::5], atol=1e-8, rtol=0)
    for name, delay_s in (("stimulus", 0), ("input1_on", 0), ("input1_off", 0.01)):
        np.testing.assert_allclose(recording.events[name].times_s, np.arange(1, 60) + delay_s)
    assert any("Do not mix" in note for note in read(tmp_path).notes)


@pytest.fixture
def export(simulated, raw):
    axona.write_axona(simulated, raw, "rat.1", also=["txt"])
    return raw / "rat.1_1.txt"


def test_a_text_export_stands_in_for_the_pos_file(simulated, raw, export):
    (raw / "rat.1.txt").write_text("time to feed the rat\n1 2 3\n")
    assert read(export).recording.raw_tracking.unit == "pixels"
    chosen = read(raw, position_txt=export.name).recording.tracking
    (raw / "rat.1.pos").unlink()
    session, animal = read(raw), simulated.animal
    np.testing.assert_array_equal(session.recording.tracking.y_cm, chosen.y_cm)
    np.testing.assert_allclose(session.recording.raw_tracking.positions[:, 0, 1], animal.y_cm, atol=5e-4)
    assert np.median(angle_between(chosen.heading_deg, animal.heading_deg)) < 2
    assert (len(session.warnings), len(warned(session, "states no unit"))) == (1, 1)
    edit(raw / "rat.1.set", b"tracked_spots 2", b"tracked_spots 1")
    assert read(raw).recording.tracking.heading_deg is None
    with pytest.raises(spikeloom.UsageError, match=r"exports: rat\.1_1\.txt"):
        read(raw, position_txt="other.txt")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(".", ",").encode("utf-16"),
        lambda text: text.replace(".", ",").replace("\t", ";").upper().encode("utf-8-sig"),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: text.replace("\t", "   ").replace("\n", " 7 extra\n\n").encode(),
        lambda text: text.replace("\t", "\t\t").encode(),
    ],
)
def test_a_text_export_saved_in_another_way_reads_the_same(raw, export, save):
    (raw / "rat.1.pos").unlink()
    clean = content(raw)
    export.write_bytes(save(export.read_text()))
    assert content(raw) == clean


def test_bad_rows_of_a_text_export_are_counted_and_milliseconds_refused(raw, export):
    edit(export, rb"\n0\.100\t", b"\n90000\t")
    edit(export, rb"\n0\.200\t", b"\n0.200\tx")
    edit(export, rb"\n0\.300\t[\d.]+\t", b"\n0.300\t\t")
    session = read(raw, position_txt=export.name)
    assert warned(session, "2 of 3000 rows")
    assert (np.isnan(session.recording.raw_tracking.positions).sum(), list(session.recording.support)) == (2, [(0, 60)])
    export.write_bytes(axona.txt_file([[20 * row, 1, 2, 3, 4] for row in range(9)]))
    with pytest.raises(spikeloom.SpikeloomError, match="times step by 20"):
        read(raw, position_txt=export.name)


def with_frames(raw, change):
    header, marker, body = (raw / "rat.1.pos").read_bytes().partition(b"data_start")
    frames = np.frombuffer(body[:-12], [("counter", ">u4"), ("words", ">u2", 8)]).copy()
    change(frames["counter"], frames["words"])
    (raw / "rat.1.pos").write_bytes(header + marker + frames.tobytes() + body[-12:])
    return read(raw)


def test_the_frame_counter_is_no_clock_but_a_clean_leap_is_told(raw):
    clean = content(raw)
    leaping = with_frames(raw, lambda counter, _: np.add.at(counter, slice(1000, None), 40))
    assert warned(leaping, "leaps over 40 frames")
    garbage = with_frames(raw, lambda counter, _: np.random.default_rng(0).shuffle(counter))
    assert (garbage.warnings, content(raw)) == ([], clean)


def test_one_led_or_none_whatever_the_header_says(raw):
    one = with_frames(raw, lambda _, words: words[:, 2:7].fill(1023)).recording
    assert (one.raw_tracking.positions.shape[1], one.tracking.heading_deg) == (1, None)
    assert warned(with_frames(raw, lambda _, words: words[:, :2].fill(1023)), "never tracked")


def test_header_limits_clip_nothing_and_a_default_scale_is_doubted(raw):
    clean = content(raw)
    edit(raw / "rat.1.pos", b"\nmax_x 768", b"\nmax_x 100")
    edit(raw / "rat.1.set", b"experimenter \r\n", b"experimenter \r\nexperimenter AB\r\nexperimenter\r\n")
    for name in ("rat.1.1", "rat.1.pos"):
        edit(raw / name, rb"duration \d+", b"duration 60.00006")
    assert (content(raw), read(raw).recording.metadata.experimenter) == (clean, "AB")
    edit(raw / "rat.1.pos", b"metre 400", b"metre 300")
    assert warned(read(raw), "--set cm_per_pixel=")
    assert read(raw, cm_per_pixel=0.25).warnings == []


def test_a_wrong_led_bearing_is_reported_and_can_be_overridden(raw):
    edit(raw / "rat.1.set", b"lightBearing_1 30", b"lightBearing_1 -30")
    (message,) = read(raw).warnings
    assert int(message.rpartition("=")[2][:-1]) == pytest.approx(30, abs=5)
    assert read(raw, led_bearing_deg=30).warnings == []


def test_a_dead_wire_and_an_empty_tetrode_are_valid(raw):
    steps = np.ones((3, 4, 50)) * [[1], [0], [1], [1]]
    (raw / "rat.1.2").write_bytes(axona.tetrode_file([5, 6, 7], steps))
    (raw / "rat.1.32").write_bytes(axona.tetrode_file([], steps[:0]))
    session = read(raw)
    assert [len(session.recording.group(name).times_s) for name in ("t2", "t32")] == [3, 0]
    assert "rat.1.2 is all zeros on wire b." in session.notes


def test_a_set_file_cut_within_a_gain_is_doubted(raw):
    edit(raw / "rat.1.set", rb"(?s)(gain_ch_12 30).*", rb"\1")
    assert warned(read(raw), "ends within its line for gain_ch_12")


def test_the_computers_time_zone_changes_nothing(raw, monkeypatch):
    starts = set()
    for zone in ("JST-9", "PST8"):
        with monkeypatch.context() as patched:
            patched.setenv("TZ", zone)
            getattr(time, "tzset", int)()
            starts.add(read(raw, timezone=None).recording.metadata.start_time.isoformat())
    getattr(time, "tzset", int)()
    assert starts == {"2020-01-06T10:30:00+00:00"}
