"""CPU time and memory of ensembles and fit-space, on planted ensembles."""

import resource
from collections.abc import Iterator

import spikeloom
from benchmarks.machine import cpu_time_s
from benchmarks.table import Peers, Row
from spikeloom.simulate.ensembles import ensemble_recording


def row(task: str, recording: spikeloom.Recording, name: str = "ensembles", **params: str) -> Row:
    cpu_s = cpu_time_s(spikeloom.run, recording, name, jobs=1, **params)
    return Row(task, cpu_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)


def rows(peers: Peers) -> Iterator[Row]:
    """From the least memory up, since a process's peak only rises."""
    spikeloom.run(ensemble_recording([5, 5]), "fit-space")  # loads the compiled loops
    few, many = ensemble_recording([25] * 5), ensemble_recording([50] * 20)
    yield row("125 units, 90 s", few)
    yield row("`fit-space` of each of them", few, "fit-space", grouping="units")
    yield row("1,000 units, 90 s", many)
    yield row("the same with `method=published`", many, method="published")
    yield row("1,000 units, 600 s", ensemble_recording([50] * 20, duration_s=600))
