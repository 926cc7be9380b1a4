"""Neuralynx (Cheetah, Pegasus) with MClust: .ncs, .nse, .nst, .ntt, .nvt, .nev and .t files."""

from typing import Any

import spikeloom
from spikeloom.formats.neuralynx import _files, _options, _session


@spikeloom.hookimpl
def spikeloom_readers() -> list[spikeloom.Reader[Any]]:
    return [
        spikeloom.Reader(
            "neuralynx",
            version=1,
            description="Neuralynx sessions: .ncs, .nse, .nst, .ntt, .nvt and .nev files, with MClust's .t files",
            confidence=lambda path: 0.85 if _files.find(path) else 0.0,
            sessions=_files.find,
            session_name=_files.session_name,
            read=_session.read,
            options=_options.Options,
        )
    ]
