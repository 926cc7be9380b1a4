"""Runs analyses from Python."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from spikeloom._api.files import StrPath
from spikeloom.model.intervals import Intervals
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.analyses import RUN_OPTIONS
from spikeloom.registry.discovery import installed
from spikeloom.runner.plan import plan
from spikeloom.runner.session import Runner
from spikeloom.runner.study import run_across
from spikeloom.settings.configuration import Config, gather


def run(
    path: StrPath | Recording,
    name: str,
    *,
    units: str | Sequence[str] | None = None,
    epoch: str | Intervals | Sequence[float] | Sequence[Sequence[float]] | None = None,
    sorting: str | None = None,
    label: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    force: bool | None = None,
    config: Config = None,
    **params: Any,
) -> Result:
    """Runs an analysis, appends its result to the NWB file, and returns it. Given a ``Recording``, it writes nothing.

    Args:
        units: Names of units; all by default.
        epoch: A name, "START:STOP", (start, stop) in seconds, several such pairs, or ``Intervals``.
        sorting: The name of a stored sorting, to use in place of the lab's own.
        label: Stores the result beside others of the same analysis.
        seed: 0 by default.
        jobs: Threads; all cores by default. The result does not depend on it.
        force: Computes afresh, and replaces a different result of the same name.
        config: A configuration file or its content as a dictionary, which can also set parameters of dependencies.
        params: The parameters of the analysis.
    """
    settings = gather(
        config, params, units=units, epoch=epoch, sorting=sorting, label=label, seed=seed, jobs=jobs, force=force
    )
    registry = installed()
    steps = plan([name], settings, registry)
    recording = path if isinstance(path, Recording) else StoredRecording(Path(path))
    return Runner(recording, settings, registry, write=recording is not path).run(steps)[name]


def study(paths: Iterable[StrPath | Recording], name: str, /, *, config: Config = None, **keywords: Any) -> Result:
    """Runs an analysis over many recordings, appends to each NWB file its own rows, and returns the whole result.

    The keywords are those of ``run``. A ``Recording`` in place of a path gets nothing appended.
    """
    options = {option: keywords.pop(option, None) for option in RUN_OPTIONS}
    given = [paths] if isinstance(paths, str | os.PathLike | Recording) else paths
    sources = [source if isinstance(source, Recording) else Path(source) for source in given]
    return run_across(sources, name, gather(config, keywords, **options), installed())
