"""Whatever is encoded must come back, however short it is."""

import logging

import pytest

from spikeloom import decode_text

WESTERN = [
    *("1", "12", "1\n", "0.5\n1.25\n3\n", "µ", "é", "5 µV", "90°", "5 €", "café", "Größe", "ÄÖÜ", "x°,y°\n1,2\n"),
    "    -DspFilterDelay_µs 484",
    "session;note\nrat1;Müller – 5 €\n",
    "experimenter José\ncomments 37°C ±1 “Zoë”\n",
    "######## Neuralynx\n-InputRange 500 µV\n" + "\0" * 900,
    "    \0\0\0\0-ADGain 1",
    "+AGE-1,2\n",  # valid UTF-7
    "<?xml version='1.0' encoding='ISO-8859-5'?><a>é</a>",  # an editor leaves the declaration as it was
    "t,x\n" + "1,2\n" * 60_000 + "é,3\n",
]
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_text_without_a_byte_order_mark(encoding):
    assert [decode_text(text.encode(encoding)) for text in WESTERN] == WESTERN


@pytest.mark.parametrize("encoding", UNICODE)
def test_text_with_a_byte_order_mark(encoding):
    texts = [*WESTERN, "", "€", "Δt,θ\n1,2\n", "名前,session\n鼠,a\n"]
    assert [decode_text(f"\ufeff{text}".encode(encoding)) for text in texts] == texts


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_line_ends_and_a_final_ctrl_z(encoding):
    assert decode_text("a\r\nb\rc\n\r\nµ\x1a".encode(encoding)) == "a\nb\nc\n\nµ"


def test_a_stray_byte_spoils_nothing_else():
    assert decode_text(b"\xef\xbb\xbfepoch,note\nrun,5 \xb5V\n") == "epoch,note\nrun,5 µV\n"
    assert decode_text(b"a\x81b,\xb5\n") == "a\x81b,µ\n"
    assert decode_text(bytes(range(14, 256))).startswith(bytes(range(14, 128)).decode())


def test_an_empty_file_is_empty_text_without_a_complaint(monkeypatch):
    records = []
    monkeypatch.setattr(logging.Logger, "handle", lambda _, record: records.append(record))
    assert decode_text(b"") == "" and not records
