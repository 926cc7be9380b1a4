"""The position, which NeuroChaT may have filed in another HDF5 file than the spikes."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spikeloom
from spikeloom.formats.neurochat._file import POSITION, Node, Unusable, opened
from spikeloom.formats.neurochat._find import candidates
from spikeloom.formats.neurochat._origin import LONGEST_S, source_of, system_of

_SMOOTHED_FRAMES = 5  # NeuroChaT's moving average of the direction


def find_position(path: Path, stems: set[str], context: spikeloom.ReadContext) -> Path | None:
    """The file that holds the position of the Axona trials with these stems.

    NeuroChaT files it under its source's stem less the last _part, where trials a_1 and a_2 overwrite each other.
    """
    names = {f"{stem.rpartition('_')[0]}.hdf5".casefold() for stem in stems} | {f"{s}.hdf5".casefold() for s in stems}
    for file in [path, *(file for file in candidates(path.parent) if file != path and file.name.casefold() in names)]:
        try:
            with opened(file, probed=file == path) as root:
                if (position := root.get(POSITION)) is None:
                    continue
                source = source_of(position)
                if not stems or (file == path and (system_of(position) != "axona" or not source.stem)):
                    return file
        except spikeloom.SpikeloomError as error:
            context.warn(f"No position is taken from {file.name}: {error.__cause__}.")
            continue
        # A text export is named like STEM_2.txt.
        own = {source.stem, *([source.stem.rpartition("_")[0]] if source.suffix.lower() != ".pos" else [])}
        if {stem.casefold() for stem in own} & {stem.casefold() for stem in stems}:
            return file
        context.warn(
            f"The position in {file.name} is left out, as it came from {source.name}, which is of another trial. "
            f"To use it all the same, convert with --set position_hdf5={file.name}."
        )
    return None


def read_position(position: Node, context: spikeloom.ReadContext) -> spikeloom.RawTracking:
    times_s, points = position.at("location/timestamps").floats(1), position.at("location/data").floats(2)
    if points.shape != (len(times_s), 2):
        raise Unusable(f"it has {len(times_s)} timestamps for positions shaped {points.shape}")
    sound = np.abs(times_s) < LONGEST_S
    if len(np.unique(times_s[sound].round(5))) < 2:
        raise Unusable("it holds fewer than two frames")
    if not sound.all():
        context.warn(
            f"{position.path.name}: {np.sum(~sound)} of {len(sound)} frames have garbled times, and are left out."
        )
    direction, speed, turning = (
        _series(position, name, sound, context) for name in ("direction", "speed", "angular velocity")
    )
    motion = {"direction_deg": direction, "speed": speed, "angular_velocity_deg_s": turning}
    if kept := {name: values for name, values in motion.items() if values is not None}:
        about = "Direction, speed and angular velocity as NeuroChaT stored them"
        context.keep("neurochat_motion", {"time_s": times_s[sound], **kept}, about)

    points, system = points[sound], system_of(position)
    points[~(np.abs(points) < 1e6).all(axis=1)] = np.nan
    if direction is not None:
        direction = np.where(np.abs(direction) <= 720, direction, np.nan)
        # A tracker that measures no angle can report a constant one.
        direction = direction if len(np.unique(direction[np.isfinite(direction)].round(3))) > 1 else None
    if system == "neuralynx":
        lost = (points == 0).all(axis=1)
        points[lost] = np.nan
        if direction is not None:
            # The angle runs clockwise from the image's top. A lost frame's 0 was averaged into its neighbours.
            spoilt = np.convolve(lost, np.ones(_SMOOTHED_FRAMES))[_SMOOTHED_FRAMES // 2 :][: len(lost)] > 0
            direction = np.where(spoilt | (direction == 0), np.nan, (90 - direction) % 360)
    context.note(f"The position is that in {position.path.name}, which NeuroChaT shifted to begin at x = 0 and y = 0.")
    return spikeloom.RawTracking(
        times_s[sound],
        points,
        unit="cm" if system == "axona" else "pixels",
        y_down=system == "neuralynx" or source_of(position).suffix.lower() == ".pos",
        heading_deg=direction,
    )


def _series(
    position: Node, name: str, sound: NDArray[np.bool_], context: spikeloom.ReadContext
) -> NDArray[np.float64] | None:
    """None for what was not measured, which NeuroChaT stores as nothing or as zeros."""
    try:
        node = position.get(f"{name}/data")
        if node is None or node.values().size <= 1 or not (values := node.floats(1)).any():
            return None
        if len(values) != len(sound):
            raise Unusable(f"it has {len(values)} values for {len(sound)} frames")
    except Unusable as fault:
        context.warn(f"{position.path.name}: the {name} is left out, because {fault}.")
        return None
    return values[sound]
