"""The cross-correlogram analysis."""

import numpy as np

import spikeloom
from spikeloom import Array, Context, Recording, Result
from spikeloom.plugins.connectivity._common.matrix import MATRIX_SIZE
from spikeloom.plugins.connectivity._pairs import correlogram_figures as figures
from spikeloom.plugins.connectivity._pairs.arrays import Columns
from spikeloom.plugins.connectivity._pairs.pairs import Block, Pairs
from spikeloom.plugins.connectivity._pairs.params import WindowParams
from spikeloom.plugins.connectivity._pairs.selection import TUNING
from spikeloom.plugins.connectivity._pairs.tables import SAME_TETRODE, pair_table
from spikeloom.toolbox import count_lags


def _methods(params: WindowParams) -> str:
    return (
        f"For each ordered pair, the target's spike times relative to the source's were counted over "
        f"±{1000 * params.window_s:g} ms, in bins of {1000 * params.bin_s:g} ms. {params.selection_text()}"
    )


_COLUMNS = {
    "total_count": "Pairs of spikes at all lags",
    "expected_count": "Count in the bin at zero if both units fired independently at steady rates",
    "peak_count": "Count in the fullest bin",
    "peak_lag_s": "Lag of that bin, the nearest to zero among equals; positive if the target fires after the source",
    "n_source_spikes": "Spikes of the source while both units were observed",
    "n_target_spikes": "Spikes of the target while both units were observed",
    **SAME_TETRODE,
}


@spikeloom.analysis(
    "cross-correlogram",
    version=1,
    needs=["units"],
    optional=TUNING,
    rows="pair",
    title="Cross-correlogram",
    columns=_COLUMNS,
    methods=_methods,
    order=61,
)
def cross_correlogram(recording: Recording, params: WindowParams, context: Context) -> Result:
    """How often a target fires at each lag from a source's spikes. It describes; jcc and synapses test."""
    lags_s = params.lags_s
    pairs = Pairs(recording, params, context, params.reach)
    pairs.require_memory(12 * len(lags_s))
    pairs.check_clock(refuse=False)
    from_zero = np.argsort(np.abs(lags_s - params.bin_s / 4))

    def count(block: Block) -> Columns:
        timeline = block.timeline
        source = timeline.positions(block.source)
        targets = [timeline.positions(target) for target in block.targets]
        lowest = -(params.reach + 0.5 + timeline.grid.tolerance)  # positions are in bins
        counts = np.array([count_lags(source, target, lowest, 1.0, len(lags_s)) for target in targets])
        n_spikes, peak = np.array([len(target) for target in targets], float), counts.max(axis=1)
        return {
            "counts": counts.astype(np.float32),
            "total_count": counts.sum(axis=1).astype(float),
            "expected_count": len(source) * n_spikes * params.bin_s / timeline.duration_s,
            "peak_count": peak.astype(float),
            "peak_lag_s": np.where(peak > 0, lags_s[from_zero[counts[:, from_zero].argmax(axis=1)]], np.nan),
            "n_source_spikes": np.full(len(targets), float(len(source))),
            "n_target_spikes": n_spikes,
        }

    values = pairs.map(count)
    table = pair_table(pairs, values, _COLUMNS, "The two units never fired within window_s of each other")
    if not values:
        return Result(table)
    axes = {"source": pairs.names, "target": pairs.names, "lag_s": lags_s}
    about = "Spikes of the target at each lag from those of the source; NaN for a unit with itself"
    return Result(table, arrays={"counts": Array(values["counts"], axes, unit="pairs of spikes", description=about)})


cross_correlogram.figure(title="Matrix", size=MATRIX_SIZE)(figures.matrix)
cross_correlogram.figure(title="Correlograms", size=(8.0, 6.4))(figures.gallery)
cross_correlogram.figure(per="pair", title="Correlogram", size=(4.0, 3.0))(figures.correlogram)
