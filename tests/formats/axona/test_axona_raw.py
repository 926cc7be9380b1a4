"""The raw .bin file."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pynwb
import pytest
from axona_trials import folder_of, read, warned
from hypothesis import given, settings
from hypothesis import strategies as st

import spikeloom
from spikeloom.simulate import axona
from spikeloom.simulate.cells import UntunedCell
from spikeloom.simulate.session import simulate

STEPS = np.random.default_rng(0).integers(-(2**15), 2**15, (120, 64)).astype(np.int16)


def settings_of(tetrodes, more=""):
    masks = "".join(f"collectMask_{number} {int(number in tetrodes)}\n" for number in range(1, 33))
    gains = "".join(f"gain_ch_{channel} {1000 + channel}\n" for channel in range(64))
    return f"{more}\nADC_fullscale_mv 1500\nrawRate 48000\n{masks}{gains}".encode()


@pytest.fixture
def trial(tmp_path_factory):
    def write(data, more=""):
        return folder_of(tmp_path_factory, {"a.set": settings_of([1], more), "a.bin": data})

    return write


@pytest.mark.parametrize(
    ("options", "slots"),
    [
        ({}, [*range(40, 48), *range(8, 16)]),
        ({"raw_tetrodes": [16, 1]}, [*range(32, 36), *range(28, 32)]),
        ({"raw_tetrodes": "3"}, [0, 1, 2, 3]),
        ({"exclude_channels": ["t5*", "t6*", "t7b"]}, [8, *range(10, 16)]),
    ],
)
def test_tetrodes_5_to_8_come_from_their_own_slots(tmp_path_factory, options, slots):
    packet = b"ADU1" + bytes(28) + np.tile(np.arange(64, dtype="<i2"), 3).tobytes() + bytes(16)
    folder = folder_of(tmp_path_factory, {"a.set": settings_of([5, 6, 7, 8]), "a.bin": packet * 10})
    session = read(folder, **options)
    assert session.recording.signal("raw").samples[:].tolist() == [slots] * 30
    assert warned(session, "do not count up")


@settings(max_examples=25)
@given(
    st.sets(st.integers(1, 16), min_size=1, max_size=4),
    st.lists(st.sampled_from([0, 0, 1, 5000]), min_size=20, max_size=20),
    st.sampled_from([0, 7, 2**32 - 9]),
    st.slices(120),
)
def test_samples_keep_their_channels_volts_and_times_across_losses(tmp_path_factory, tetrodes, losses, first, rows):
    sent = np.arange(40) + np.repeat(np.cumsum([0, *losses[1:]]), 2)
    files = {"a.set": settings_of(tetrodes), "a.bin": axona.bin_file(STEPS, numbers=(first + sent) % 2**32)}
    session = read(folder_of(tmp_path_factory, files))
    (signal,) = session.recording.signals
    channels = [4 * number - 4 + wire for number in sorted(tetrodes) for wire in range(4)]
    np.testing.assert_array_equal(signal.samples[rows], STEPS[rows, channels])
    times_s = np.concatenate([signal.times_s(segment) for segment in signal.segments])
    np.testing.assert_allclose(times_s * 48000, (3 * sent[:, None] + np.arange(3)).ravel(), atol=1e-6)
    scales = [channel.volts_per_step for channel in signal.channels]
    assert scales == pytest.approx([1.5 / 32768 / (1000 + channel) for channel in channels])
    assert bool(warned(session, f"lacks {sum(losses[1:])} packets")) == any(losses[1:])
    assert session.recording.support.duration_s == pytest.approx(120 / 48000)


def test_garbled_packets_become_gaps_and_shift_nothing(trial):
    data = bytearray(axona.bin_file(STEPS))
    data[0], data[432 * 10 + 7], data[432 * 20 : 432 * 22] = 0, 0x40, bytes(864)
    session = read(trial(data[:-5]))
    assert warned(session, "4 of 39 packets are garbled")
    assert warned(session, "incomplete packet of 427 bytes")
    signal, kept = session.recording.signal("raw"), np.flatnonzero(~np.isin(np.arange(117) // 3, [0, 10, 20, 21]))
    np.testing.assert_array_equal(signal.samples[:], STEPS[kept, :4])
    np.testing.assert_allclose(np.concatenate([*map(signal.times_s, signal.segments)]), kept / 48000)


def test_a_garbled_packet_neither_makes_nor_hides_an_edge(trial):
    numbers, inputs = np.arange(40), 1 * (np.arange(40) >= 15)
    numbers[[7, 15, 39]], inputs[[7, 39]] = 999, 255
    events = read(trial(axona.bin_file(STEPS, numbers=numbers, inputs=inputs))).recording.events
    assert {name: kind.times_s.tolist() for name, kind in events.items()} == {"input1_on": [0.001]}


def test_a_counter_that_starts_afresh_opens_no_gap(trial):
    session = read(trial(axona.bin_file(STEPS, numbers=500 + np.arange(40) % 20)))
    assert (len(session.recording.signal("raw").segments), len(warned(session, "afresh 1 times"))) == (1, 1)


def test_positions_and_digital_lines_are_timed_by_their_packets(trial):
    frames = {packet: [10 + packet, 70, 1023, 1023, 9, 0, 9, 0] for packet in (1, 4, 5, 30)}
    packets = np.arange(40)
    data = bytearray(
        axona.bin_file(STEPS, frames=frames, inputs=4 * (packets // 16 == 1), outputs=2**15 * (packets > 0))
    )
    data[432 + 12] = 0  # the first frame is left over from long before
    folder = trial(data, "tracker_pixels_per_metre 200")
    recording = read(folder).recording
    raw = recording.raw_tracking
    assert (raw.times_s * 16000).round(6).tolist() == [4, 5, 30]
    assert (raw.positions.tolist(), raw.cm_per_pixel) == ([[[14, 70]], [[15, 70]], [[40, 70]]], (0.5, 0.5))
    assert {name: kind.times_s.tolist() for name, kind in recording.events.items()} == {
        "input3_on": [0.001],
        "input3_off": [0.002],
    }
    (folder / "a.inp").write_bytes(axona.inp_file([(0, "I", 0), (1, "I", 1)]))
    assert list(read(folder).recording.events) == ["input1_on"]


def test_what_cannot_be_known_is_refused_or_told(trial):
    for more, words in (("mode128channels 1", "128 channels"), ("rawRate 0", "rawRate as '0'")):
        with pytest.raises(spikeloom.SpikeloomError, match=words):
            read(trial(axona.bin_file(STEPS), more))
    folder = trial(axona.bin_file(STEPS), "rawRate 24000")
    assert read(folder).recording.signal("raw").rate_hz == 24000
    with pytest.raises(spikeloom.SpikeloomError, match="read_raw is false"):
        read(folder, read_raw=False)
    (folder / "a.set").unlink()
    session = read(folder / "a.bin")
    assert (len(warned(session, "48000 Hz")), len(warned(session, "volts are NaN"))) == (1, 1)
    np.testing.assert_array_equal(session.recording.signal("raw").samples[:], STEPS)


@pytest.mark.slow
def test_a_raw_trial_shows_the_spikes_of_its_tetrode_file_in_nwb(tmp_path):
    truth = simulate({2: [UntunedCell(20)]}, duration_s=1, seed=3)
    axona.write_axona(truth, tmp_path, "a", also=["bin"])
    recording = spikeloom.open(spikeloom.convert(tmp_path, tmp_path / "a.nwb", timezone="UTC"))
    assert (recording.warnings, pynwb.validate(path=recording.path)) == ((), [])
    raw, wide_lfp, group = recording.signal("raw"), recording.signal("raw_eeg"), recording.group("t2")
    row = int(group.times_s[3] * 48000) - 10
    for wire, channel in enumerate(group.channels):
        np.testing.assert_allclose(
            raw.read(channel.name, *raw.segments)[row : row + 50], group.read([3])[0, wire], atol=1e-6
        )
    np.testing.assert_allclose(wide_lfp.read("t3a", *wide_lfp.segments)[::192], truth.lfp_v, atol=1e-8)


def test_a_long_file_is_read_in_blocks_and_from_many_threads(trial):
    steps = np.tile(STEPS, (1000, 1))
    steps[:, 0] = np.arange(len(steps)) // 4
    folder = trial(axona.bin_file(steps))
    with (folder / "a.bin").open("ab") as file:
        file.truncate(200 * 10**6)
    tracemalloc.start()
    samples = read(folder).recording.signal("raw").samples
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 60e6
    with ThreadPoolExecutor(4) as pool:
        blocks = pool.map(lambda start: samples[start : start + 13001], range(0, len(steps), 13001))
    np.testing.assert_array_equal(np.concatenate(list(blocks)), steps[:, :4])
