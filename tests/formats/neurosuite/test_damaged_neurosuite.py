import numpy as np
import pytest
from raw_sessions import amounts, cut, edit, fuzz, read, refusal, warned
from small_neurosuite import LABELS, LEDS, TICKS, WAVEFORMS, keep_only

from spikeloom.formats.neurosuite import _numbers
from spikeloom.simulate.neurosuite import (
    write_group,
    write_samples,
    write_whl,
)


def test_labels_must_be_as_many_as_spikes(folder):
    cut(folder / "a.1.clu.1", 2)
    assert "a.1.clu.1 has 199 labels after its count line, but a.1.res.1 has 200" in refusal(folder)
    session = read(folder, unsorted_groups=[1], noise_clusters=[])
    assert (session.recording.units, len(session.recording.group("t1").times_s)) == ((), 200)
    assert warned(session, "a.1.clu.1 is ignored")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"</group>", b"</group><group><channel>2</channel></group>", "lists channel 2 more than once"),
        (b"<channel>3<", b"<channel>5<", "lists channel 5"),
        (b"<nChannels>5", b"<nChannels>2000000000", "gives nChannels as '2000000000'"),
        (b"<nSamples>32", b"<nSamples>1e12", "gives nSamples"),
        (b"<samplingRate>20000", b"<samplingRate>0", "gives samplingRate as '0'"),
        (b"<nBits>16", b"<nBits>24", "nBits as 24"),
        (b"</parameters>", b"", "is not valid"),
        (b"<parameters>", b'<!DOCTYPE p [<!ENTITY a "aaaa">]><parameters>', "EntitiesForbidden"),
    ],
)
def test_a_wrong_xml_is_refused_with_the_cause(folder, old, new, words):
    edit(folder / "a.1.xml", old, new)
    assert words in refusal(folder)


def test_damaged_companions_do_not_block_the_spike_times(folder):
    cut(folder / "a.1.spk.1", 256)
    edit(folder / "a.1.fet.1", rb" 5000\n", b" 5001\n")
    cut(folder / "a.1.lfp", 3)
    cut(folder / "a.1.whl", 12)
    edit(folder / "a.1.rip.evt", rb"2000", b"x")
    session = read(folder)
    assert len(session.recording.units) == 2
    for words in ("has room for 199,", "for 1 of 200 spikes", "7 bytes are left over", "1 frame", "1 lines"):
        assert warned(session, words), words


def test_tracking_of_another_length_draws_a_warning(folder):
    write_whl(folder / "a.1.whl", LEDS[:300])
    assert warned(read(folder), "--set position_rate_hz=29.99")
    session = read(folder, position_rate_hz=30)
    assert (warned(session, "position_rate_hz"), session.recording.raw_tracking.times_s[30]) == ([], 1)


@pytest.mark.parametrize(("place", "tick"), [(0, 10**7), (50, 10**7), (150, 3), (199, 10**10), (199, 10**15)])
def test_one_wrong_time_does_not_stretch_the_session(folder, place, tick):
    keep_only(folder, ".xml")
    write_group(folder / "a.1", 1, np.where(np.arange(200) == place, tick, TICKS), LABELS, waveforms=WAVEFORMS)
    session = read(folder)
    group = session.recording.select().group("t1")
    assert session.recording.support.duration_s == pytest.approx(10, abs=0.1)
    np.testing.assert_array_equal(group.clusters, np.delete(LABELS, place))
    np.testing.assert_array_equal(group.waveforms, np.delete(WAVEFORMS, place, axis=0))
    assert warned(session, "1 of 200 spikes") or warned(session, "has 1 spikes long after")


def test_a_signal_that_outlasts_the_spikes_does_not_dilute_rates(folder):
    write_samples(folder / "a.1.lfp", [np.zeros((125000, 5))])
    session = read(folder)
    assert session.recording.support.duration_s == 100
    assert session.recording.unit("t1c2").support.duration_s == pytest.approx(10, abs=0.001)
    assert warned(session, "The spikes end at 10")


def test_times_that_were_saved_with_five_digits_are_refused(folder):
    keep_only(folder, ".xml")
    np.savetxt(folder / "a.1.res.1", TICKS * 1237, "%.5g")
    assert "rounded" in refusal(folder)
    np.savetxt(folder / "a.1.res.1", TICKS + 10**6 + np.arange(200))
    assert read(folder).recording.group("t1").times_s[1] == 1002001 / 20000


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: (text.replace(".", ",").replace("\t", ";") if "\t" in text else text).encode(),
    ],
)
def test_text_reads_the_same_however_it_was_saved_and_cut_into_blocks(folder, saved, monkeypatch):
    def content():
        session = read(folder)
        group, events = session.recording.group("t1"), session.recording.events["rip"]
        parts = (group.times_s, group.clusters, group.features[3:150], session.recording.raw_tracking.positions)
        return [
            np.asarray(part).tolist() for part in (*parts, events.times_s, events.columns["label"], session.warnings)
        ]

    clean = content()
    for ending in ("xml", "res.1", "clu.1", "fet.1", "whl", "rip.evt"):
        (folder / f"a.1.{ending}").write_bytes(saved((folder / f"a.1.{ending}").read_text()))
    monkeypatch.setattr(_numbers, "_BLOCK_BYTES", 301)
    assert content() == clean


def test_headings_are_skipped_and_thousands_separators_not_misread(folder):
    edit(folder / "a.1.whl", rb"^", b"Rat one\n\nx1\ty1\tx2\ty2\n")
    edit(folder / "a.1.rip.evt", rb"^1000", b"1,000")
    session = read(folder)
    np.testing.assert_array_equal(session.recording.raw_tracking.positions, LEDS)
    assert (session.recording.events["rip"].times_s[0], len(warned(session, "1 lines"))) == (2, 1)


def test_a_wrong_line_is_named(folder, monkeypatch):
    monkeypatch.setattr(_numbers, "_BLOCK_BYTES", 301)
    edit(folder / "a.1.res.1", rb"\n150000", b"\n15x000")
    assert "a.1.res.1 has '15x000' in line 150" in refusal(folder)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["xml", "res.1", "clu.1", "spk.1", "fet.1", "whl", "lfp", "rip.evt"])
def test_fuzzing_ends_in_a_clear_error_or_a_warning(folder, ending, tmp_path):
    whole = read(folder)
    full = amounts(whole.recording)
    out = tmp_path / "a.nwb" if ending in ("fet.1", "whl") else None
    for kind, data, session in fuzz(folder, f"a.1.{ending}", seed=1, rounds=3, out=out):
        lost = full - amounts(session.recording)
        assert all(unit.support.duration_s < 30 for unit in session.recording.units) or ending == "xml", kind
        # Nothing shows that whole lines of events are missing, or a few last frames or samples.
        unseen = ending == "rip.evt" or (lost < 0.05 * full + 1).all()
        assert unseen or set(session.warnings) - set(whole.warnings), (kind, len(data))
