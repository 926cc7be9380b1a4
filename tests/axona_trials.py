"""Reading sessions without writing them, and spoiling their files."""

import re

import numpy as np

from spikeloom import SpikeloomError
from spikeloom.files.digests import input_digests
from spikeloom.importing.sources import find_reader, read_session
from spikeloom.registry.discovery import installed


def read(path, **options):
    return read_session(path, find_reader(path, None, installed()), {"timezone": "UTC", **options})


def content(path):
    return input_digests(read(path).recording, ["support", "units", "groups", "signals", "tracking"])


def edit(path, old, new):
    data = path.read_bytes()
    assert re.search(old, data)
    path.write_bytes(re.sub(old, new, data, count=1))


def warned(session, words):
    return [message for message in session.warnings if words in message]


def folder_of(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("trial")
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder


def spoilt(original, rng, *, truncate):
    """Half of the damage goes to the first 600 bytes, where the headers are."""
    data = bytearray(original)
    if truncate:
        del data[rng.integers(0, min(len(data) - 13, rng.choice([600, len(data)]))) :]
    else:
        for place in rng.integers(0, min(len(data), rng.choice([600, len(data)])), 8):
            data[place] = rng.choice([rng.integers(256), *b"0 9-e."])
    return data


def messages_of(path):
    """The warnings or the error, once all that is lazy has been read."""
    try:
        session = read(path)
        for part in (*session.recording.signals, *session.recording.groups):
            np.asarray(part.samples if hasattr(part, "samples") else part.waveforms)
    except SpikeloomError as error:
        messages = [str(error)]
    else:
        messages = session.warnings
        assert 0 < session.recording.support.duration_s < 1e7
    assert not any("fault in the reader" in message for message in messages), messages
    return messages
