import json
import shutil

import numpy as np
import pynwb
import pytest
from axona_trials import content, edit, read, warned

import spikeloom
from helpers import angle_between, cli
from spikeloom.simulate.axona import MARGIN_CM

STEP_V = 1.5 / 128  # over the gain


def test_the_simulated_truth_comes_back_from_the_nwb_file(simulated, nwb):
    recording = spikeloom.open(nwb)
    assert (recording.name, recording.warnings, list(recording.support)) == ("rat.1", (), [(0, 60)])
    assert [unit.name for unit in recording.units] == ["t1c1", "t1c2", "t3c1"]
    for number, truth in simulated.tetrodes.items():
        group = recording.group(f"t{number}")
        np.testing.assert_allclose(group.times_s, truth.times_s, atol=1 / 96000, rtol=0)
        np.testing.assert_array_equal(group.clusters, truth.clusters)
        np.testing.assert_allclose(group.read(slice(None)), truth.waveforms_v, atol=STEP_V / 6000 * 0.501, rtol=0)
        assert group.waveforms.dtype == np.int8
    eeg = recording.select().signal("eeg")
    np.testing.assert_allclose(eeg.read("eeg", *eeg.segments), simulated.lfp_v, atol=STEP_V / 3000 * 0.501, rtol=0)
    tracking, animal = recording.select().tracking, simulated.animal
    assert (
        np.nanmedian(np.hypot(tracking.x_cm - MARGIN_CM - animal.x_cm, tracking.y_cm - MARGIN_CM - animal.y_cm)) < 0.3
    )
    assert np.nanmedian(angle_between(tracking.heading_deg, animal.heading_deg)) < 3
    assert recording.raw_tracking.positions.shape == (3050, 2, 2)


def as_unix(raw):
    for path in raw.iterdir():
        header, marker, body = path.read_bytes().partition(b"data_start")
        path.write_bytes(header.replace(b"\r\n", b"\n") + marker + body.replace(b"\r\ndata_end\r\n", b"\ndata_end\n"))


def as_utf16(raw):
    for path in (raw / "rat.1.set", *raw.glob("*.cut")):
        path.write_bytes(path.read_bytes().decode("cp1252").encode("utf-16"))


def in_capitals(raw):
    for path in list(raw.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))


def among_other_files(raw):
    for name in ("._rat.1.pos", "rat.1.res.1", "other.set", "notes.txt"):
        (raw / name).write_bytes(b"\0\5\x16\7 12\n")
    shutil.copy(raw / "rat.1_3.cut", raw / "rat.1mf_1.cut")
    shutil.copy(raw / "rat.1_3.cut", raw / "rat.12_1.cut")


def with_loose_headers(raw):
    edit(raw / "rat.1.pos", b"pixels_per_metre 400", b"pixels_per_metre   400.000000 ")
    edit(raw / "rat.1.1", b"96000 hz", b"96000 Hz")
    edit(raw / "rat.1.1", b"comments .*\r", b"comments r\xe4t, data_start soon\r")
    edit(raw / "rat.1.3", rb"num_spikes \d+", b"num_spikes ")
    edit(raw / "rat.1_1.cut", b"for: rat.1", b"for: ")
    edit(raw / "rat.1.set", b"pretrigSamps 10\r\n", b"")


def after_a_crash(raw):
    for name in ("rat.1.1", "rat.1.pos", "rat.1.eeg"):
        edit(raw / name, b"\r\ndata_end\r\n", b"")
        edit(raw / name, rb"(num_(spikes|pos_samples|EEG_samples)) \d+", rb"\1 0")
        edit(raw / name, rb"duration \d+", b"duration 0")


def with_lying_counts(raw):
    edit(raw / "rat.1.1", rb"num_spikes \d+", b"num_spikes 999999999999999")
    edit(raw / "rat.1.eeg", rb"num_EEG_samples \d+", b"num_EEG_samples -4")
    edit(raw / "rat.1.1", rb"duration \d+", b"duration 40000")


@pytest.mark.parametrize(
    "change", [as_unix, as_utf16, in_capitals, among_other_files, with_loose_headers, after_a_crash, with_lying_counts]
)
def test_files_as_they_really_come_read_like_clean_ones(raw, change):
    clean = content(raw)
    change(raw)
    assert content(raw) == clean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("removed", "words", "n_units"),
    [
        ("*.set", "settings (.set)", 3),
        ("*.pos", "tracking (.pos)", 3),
        ("*.eeg", "LFP (.eeg)", 3),
        ("rat.1.3", "tetrodes (.3). Without their tetrode files, these cuts give no units: rat.1_3.cut", 2),
        ("*.cut", "has no rat.1_1.cut", 0),
        ("rat.1.[13]", "tetrodes (.1, .3)", 0),
        ("rat.1.[!p]*", "LFP (.eeg)", 0),
    ],
)
def test_an_incomplete_trial_converts_and_lists_what_is_absent(raw, tmp_path, removed, words, n_units):
    for path in raw.glob(removed):
        path.unlink()
    assert words in cli("convert", raw, "-o", tmp_path / "a.nwb").stderr
    assert len(spikeloom.open(tmp_path / "a.nwb").units) == n_units
    assert pynwb.validate(path=tmp_path / "a.nwb") == []


def test_without_gains_volts_are_nan_rather_than_invented(raw):
    (raw / "rat.1.set").unlink()
    session = read(raw)
    assert warned(session, "volts are NaN")
    assert np.isnan(session.recording.waveforms(session.recording.units[0])).all()


def test_a_truncated_tetrode_is_counted_and_does_not_pass_for_silence(simulated, raw, tmp_path):
    data = (raw / "rat.1.1").read_bytes()
    (raw / "rat.1.1").write_bytes(data[: data.index(b"data_start") + 10 + 216 * 250 + 100])
    truth = simulated.tetrodes[1]
    assert warned(read(raw), f"so {len(truth.times_s) - 250} are lost")
    row = spikeloom.run(spikeloom.convert(raw, tmp_path / "a.nwb"), "rate-map").row(unit="t1c2")
    assert row["time_in_map_s"] == pytest.approx(truth.times_s[249], abs=1)
    assert row["mean_rate_hz"] == pytest.approx(4, rel=0.25)


def test_an_overlong_lfp_file_does_not_dilute_the_rates(raw):
    edit(raw / "rat.1.eeg", b"sample_rate 250.0", b"sample_rate 25.0")
    session = read(raw)
    assert warned(session, "The .eeg file lasts 600 s")
    assert list(session.recording.units[0].support) == [(0, 60)]


def test_garbled_spikes_go_and_the_labels_stay_with_the_others(simulated, raw):
    data = bytearray((raw / "rat.1.1").read_bytes())
    start = data.index(b"data_start") + 10
    data[start + 216 * 5] = 0x7F
    data[start + 216 * 9 : start + 216 * 10] = bytes(216)
    (raw / "rat.1.1").write_bytes(data)
    session = read(raw)
    assert warned(session, ": 2 of")
    np.testing.assert_array_equal(
        session.recording.group("t1").clusters, np.delete(simulated.tetrodes[1].clusters, [5, 9])
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda cut: shutil.copy(cut.with_name("rat.1_3.cut"), cut), "do not match"),
        (lambda cut: cut.write_bytes(cut.read_bytes()[:-50]), "announces"),
        (lambda cut: cut.write_bytes(cut.read_bytes() + b" x"), "'x' where a cluster number"),
        (lambda cut: cut.write_bytes(b""), "no line 'Exact_cut_for"),
        (lambda cut: cut.write_bytes(b"Exact_cut_for: a,b spikes: 2\n1 1"), "combined cut"),
    ],
)
def test_a_cut_that_does_not_fit_is_an_error(raw, tmp_path, spoil, words):
    spoil(raw / "rat.1_1.cut")
    (line,) = cli("convert", raw, "-o", tmp_path / "a.nwb", status=1).stderr.splitlines()
    assert ("rat.1_1.cut" in line, words in line, (tmp_path / "a.nwb").exists()) == (True, True, False)


def test_cuts_with_initials_are_used_when_there_is_no_doubt_and_can_be_chosen(raw):
    (raw / "rat.1_1.cut").rename(raw / "rat.1ab_1.cut")
    assert warned(read(raw), "rat.1ab_1.cut is used")
    (raw / "rat.1cd_1.cut").write_bytes((raw / "rat.1ab_1.cut").read_bytes().replace(b"  2", b" 300"))
    with pytest.raises(spikeloom.UsageError, match="cut_suffix=ab"):
        read(raw)
    assert [unit.name for unit in read(raw, cut_suffix="cd").recording.units] == ["t1c1", "t1c300"]


@pytest.mark.parametrize("other", ["rat.1_1", "rat.1.3", "rat"])
def test_trials_in_one_folder_are_kept_apart(raw, other):
    clean = content(raw)
    for ending in (".set", ".pos", ".eeg"):
        shutil.copy(raw / f"rat.1{ending}", raw / f"{other}{ending}")
    assert "holds 2 sessions" in cli("info", raw, status=2).stderr
    assert content(raw / "rat.1.eeg") == content(raw / "rat.1_1.cut") == clean
    assert read(raw / f"{other}.pos").recording.units == ()


def test_an_unused_lfp_file_is_left_out_with_a_warning(raw):
    (raw / "rat.1.eeg2").write_bytes(b"trial_date \r\nsample_rate \r\n")
    session = read(raw)
    assert warned(session, "rat.1.eeg2 is left out")
    assert [signal.name for signal in session.recording.signals] == ["eeg"]


def test_polarity_is_recorded_and_corrected_only_on_request(raw):
    edit(raw / "rat.1.set", b"mode_ch_12 0", b"mode_ch_12 2")
    kept, corrected = (read(raw, correct_polarity=choice) for choice in (False, True))
    (before,), (after,) = (session.recording.signal("eeg").channels for session in (kept, corrected))
    assert (before.inverted, after.inverted, after.volts_per_step) == (True, False, -before.volts_per_step)
    assert ("as recorded" in before.notes, "corrected" in after.notes) == (True, True)
    assert (len(warned(kept, "inverting")), corrected.warnings) == (1, [])


def test_four_spot_tracking_uses_the_colours_that_were_seen(raw):
    two_spots = read(raw).recording.tracking
    header, marker, body = (raw / "rat.1.pos").read_bytes().partition(b"data_start")
    words = np.frombuffer(body[:-12], ">u2").reshape(-1, 10).copy()
    words[:, 6:] = words[:, 2:6]
    words[:, 2:6] = 1023
    (raw / "rat.1.pos").write_bytes(
        header.replace(b"numpix1,numpix2", b"x3,y3,x4,y4") + marker + words.tobytes() + body[-12:]
    )
    edit(raw / "rat.1.set", b"lightBearing_1", b"lightBearing_3")
    np.testing.assert_array_equal(read(raw).recording.tracking.heading_deg, two_spots.heading_deg)


def test_private_settings_stay_out_of_the_nwb_file(raw, tmp_path):
    edit(raw / "rat.1.set", b"rawRate", rb"updateproxypw sesame\r\ndataDir C:\\sesame\r\nrawRate")
    out = spikeloom.convert(raw, tmp_path / "a.nwb")
    assert b"sesame" not in out.read_bytes()
    assert spikeloom.open(out).metadata.settings["rawrate"] == "48000"


def test_an_unreadable_date_is_asked_for_and_not_refused(raw):
    for path in raw.iterdir():
        path.write_bytes(path.read_bytes().replace(b"6 Jan 2020", b"??"))
    assert warned(read(raw), "--set session_start=")
    assert json.loads(cli("info", raw, "--json", "--set", "session_start=2021-03-04T05:06").stdout)[
        "start_time"
    ].startswith("2021-03-04T05:06")
