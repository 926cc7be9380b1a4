"""Runs analyses from Python."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from spikeloom._api.files import StrPath
from spikeloom.model.recording import Recording
from spikeloom.model.result import Result
from spikeloom.model.selectors.time import Epoch
from spikeloom.model.selectors.units import Units
from spikeloom.nwb.stored import StoredRecording
from spikeloom.registry.analyses import RUN_OPTIONS
from spikeloom.registry.discovery import installed
from spikeloom.runner.plan import plan
from spikeloom.runner.session import Runner
from spikeloom.runner.study import run_across
from spikeloom.runner.study_sessions import find_sessions, sessions_of_rows
from spikeloom.settings.configuration import Config, gather

if TYPE_CHECKING:
    import pandas as pd


def run(
    path: StrPath | Recording,
    name: str,
    *,
    units: Units | None = None,
    epoch: Epoch | None = None,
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
        path: An NWB file, or a recording.
        name: The analysis, as ``spikeloom plugins list`` shows it.
        units: Names of units, or a selector such as "region=CA1"; all by default.
        epoch: A selector such as "trials:side=left", (start, stop) in seconds, several such pairs, or ``Intervals``.
        sorting: The name of a stored sorting, to use in place of the lab's own.
        label: Stores the result beside others of the same analysis.
        seed: 0 by default.
        jobs: Threads; all cores by default. The result does not depend on it.
        force: Computes afresh, and replaces a different result of the same name.
        config: A configuration file or its content as a dictionary, which can also set parameters of dependencies.
        params: The parameters of the analysis. ``events`` also takes an array of times in seconds.

    Example:
        >>> run("rat.nwb", "isi", units="t1*", epoch="speed>5").table["unit"].tolist()
        ['t1c1', 't1c2']
    """
    settings = gather(
        config, params, units=units, epoch=epoch, sorting=sorting, label=label, seed=seed, jobs=jobs, force=force
    )
    registry = installed()
    steps = plan([name], settings, registry)
    recording = path if isinstance(path, Recording) else StoredRecording(Path(path))
    return Runner(recording, settings, registry, write=recording is not path).run(steps)[name]


def study(
    paths: "StrPath | Iterable[StrPath | Recording | Mapping[str, Any]] | pd.DataFrame",
    name: str,
    /,
    *,
    config: Config = None,
    **keywords: Any,
) -> Result:
    """Runs an analysis over many recordings, appends to each NWB file its own rows, and returns the whole result.

    Args:
        paths: NWB files, folders of them, or recordings, to which nothing is appended. Or a list of sessions: a .csv
            or Excel file, a DataFrame or dictionaries, with a file or recording as ``session`` and any other columns.
        name: The analysis.
        config: A configuration file, or its content as a dictionary.
        keywords: Options and parameters, as for ``run``.

    Example:
        >>> import shutil
        >>> rows = [{"session": "rat.nwb", "day": 1}, {"session": shutil.copy("rat.nwb", "next.nwb"), "day": 2}]
        >>> study(rows, "match-units").provenance.session_columns
        ({'day': 2}, {'day': 1})
    """
    options = {option: keywords.pop(option, None) for option in RUN_OPTIONS}
    settings = gather(config, keywords, **options)
    if hasattr(paths, "to_dict"):
        paths = cast(Any, paths).to_dict("records")
    given: list[Any] = [paths] if isinstance(paths, str | os.PathLike | Recording) else list(paths)
    if any(isinstance(row, Mapping) for row in given):
        sessions = sessions_of_rows(row if isinstance(row, Mapping) else {"session": row} for row in given)
    else:
        sessions = find_sessions([source if isinstance(source, Recording) else Path(source) for source in given])
    return run_across(sessions, name, settings, installed())
