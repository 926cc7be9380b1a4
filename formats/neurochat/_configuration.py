"""NeuroChaT's .ncfg files, as a configuration of ours."""

import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from spikeloom import SpikeloomWarning, UsageError

_SECTIONS = ("settings", "analyses", "parameters")
_SETTINGS = (
    *("format", "analysis_mode", "mode_id", "unit_no", "cell_type", "data_directory"),
    *("spike_file", "spatial_file", "lfp_file", "nwb_file", "excel_file"),
)
_ANALYSES = {
    "wave_property": "waveform",
    "isi": "isi",
    "isi_corr": "autocorrelogram",
    "theta_cell": "theta-index",
    "theta_skip_cell": "theta-skipping",
    "burst": "bursts",
    "speed": "speed",
    "ang_vel": "angular-velocity",
    "hd_rate": "head-direction",
    "hd_shuffle": "hd-shuffle",
    "hd_time_lapse": "hd-time-lapse",
    "hd_time_shift": "hd-time-shift",
    "loc_rate": "rate-map place-fields",
    "loc_shuffle": "place-shuffle",
    "loc_time_lapse": "place-time-lapse",
    "loc_time_shift": "place-time-shift",
    "spatial_corr": "spatial-autocorrelation",
    "grid": "grid",
    "border": "border",
    "gradient": "gradient",
    "multiple_regression": "multiple-regression",
    "inter_depend": "interdependence",
    "lfp_spectrum": "lfp-spectrum",
    "spike_phase": "phase-distribution",
    "phase_lock": "phase-locking",
}


def _same(value: Any) -> Any:
    return value


def _from_ms(value: Any) -> float:
    return float(value) / 1000


def _pair(low: Any, high: Any) -> list[Any]:
    return [low, high]


def _if_any(value: Any) -> Any:
    return value or None


# Our parameters, each from those of theirs that follow its function. A function gives None to keep our default.
_PARAMETERS: dict[str, tuple[Callable[..., Any], *tuple[str, ...]]] = {
    "isi.bin_s": (_from_ms, "isi_bin"),
    "isi.max_interval_s": (_from_ms, "isi_length"),
    "isi.refractory_s": (_from_ms, "isi_refractory"),
    "autocorrelogram.bin_s theta-index.bin_s theta-skipping.bin_s": (_from_ms, "isi_corr_bin_long"),
    "autocorrelogram.max_lag_s theta-index.max_lag_s": (_from_ms, "isi_corr_len_long"),
    "autocorrelogram.short_bin_s": (_from_ms, "isi_corr_bin_short"),
    "autocorrelogram.short_lag_s": (_from_ms, "isi_corr_len_short"),
    "theta-index.theta_hz": (_pair, "theta_cell_freq_min", "theta_cell_freq_max"),
    "theta-index.decay_s": (lambda longest_s: [0.05, longest_s], "theta_cell_tau1_max"),
    "theta-index.max_peak_width_s": (_same, "theta_cell_tau2_max"),
    "bursts.burst_interval_s": (_from_ms, "burst_thresh"),
    "bursts.min_burst_spikes": (_same, "spikesToBurst"),
    "speed.bin_cm_s": (_same, "speed_bin"),
    "speed.min_speed_cm_s": (_same, "speed_min"),
    "speed.max_speed_cm_s": (_same, "speed_max"),
    "angular-velocity.bin_deg_s": (_same, "ang_vel_bin"),
    "angular-velocity.min_turn_deg_s": (_same, "ang_vel_cutoff"),
    "angular-velocity.max_turn_deg_s": (lambda low, high: max(-low, high), "ang_vel_min", "ang_vel_max"),
    "head-direction.bin_deg": (_same, "hd_bin"),
    "head-direction.smoothing_bins": (_same, "hd_rate_kern_len"),
    "head-direction.min_turn_deg_s": (_same, "hd_ang_vel_cutoff"),
    "hd-shuffle.n_shuffles": (_same, "hd_shuffle_total"),
    "hd-shuffle.min_shift_s": (_if_any, "hd_shuffle_limit"),
    "rate-map.bin_cm": (_same, "loc_pixel_size"),
    "rate-map.smoothing": (str.lower, "loc_rate_filter"),
    "rate-map.smoothing_bins": (_same, "loc_rate_kern_len"),
    "rate-map.gaussian_sd_cm": (lambda bins, bin_cm: bins * float(bin_cm), "loc_rate_kern_len", "loc_pixel_size"),
    "place-fields.min_field_cm": (lambda bins, bin_cm: math.sqrt(bins) * bin_cm, "loc_field_bins", "loc_pixel_size"),
    "place-fields.field_threshold": (_same, "loc_field_thresh"),
    "place-shuffle.n_shuffles": (_same, "loc_shuffle_total"),
    "place-shuffle.min_shift_s": (_if_any, "loc_shuffle_limit"),
    "spatial-autocorrelation.min_overlap_bins grid.min_overlap_bins": (_same, "spatial_corr_min_obs"),
    "border.field_threshold": (_same, "border_firing_thresh"),
    "border.n_rate_bands": (_same, "border_stair_steps"),
    "lfp-spectrum.window_s": (_same, "lfp_pwelch_seg_size"),
    "lfp-spectrum.overlap": (
        lambda shared_s, window_s: shared_s / window_s,
        "lfp_pwelch_overlap",
        "lfp_pwelch_seg_size",
    ),
    "lfp-spectrum.max_frequency_hz": (_same, "lfp_pwelch_freq_max"),
    "lfp-spectrum.spectrogram_max_hz": (_same, "lfp_stft_freq_max"),
    "lfp-spectrum.delta_hz": (_pair, "lfp_lowband_lowcut", "lfp_lowband_highcut"),
    "lfp-spectrum.theta_hz": (_pair, "lfp_highband_lowcut", "lfp_highband_highcut"),
    "phase-distribution.band_hz": (_pair, "phase_freq_min", "phase_freq_max"),
    "phase-distribution.bin_deg": (_same, "phase_bin"),
    "phase-distribution.min_amplitude_ratio": (_same, "phase_amp_thresh"),
    "phase-distribution.min_power_share": (_same, "phase_power_thresh"),
    "phase-locking.window_s": (lambda low_s, high_s: high_s - low_s, "phase_loc_win_low", "phase_loc_win_up"),
    "phase-locking.frequencies_hz": (lambda high_hz: [2, high_hz], "phase_loc_freq_max"),
    "multiple-regression.bin_s": (_same, "mra_interval"),
}


def translate(path: Path, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The sections of our configuration. Warns of every setting that has no counterpart."""
    sections = _sections(path, entries)
    ticked = [name for name, is_ticked in sections["analyses"].items() if is_ticked]
    config: dict[str, Any] = {"analyses": [ours for name in ticked for ours in _ANALYSES.get(name, "").split()]}
    theirs = {name: value for name, value in sections["parameters"].items() if value not in (None, "")}
    used = set()
    for targets, (convert, *names) in _PARAMETERS.items():
        if theirs.keys() >= set(names):
            used.update(names)
            try:
                value = convert(*(theirs[name] for name in names))
            except (TypeError, ValueError, ZeroDivisionError):
                raise UsageError(
                    f"In {path}, {' or '.join(names)} has a value of the wrong kind. Correct it."
                ) from None
            for analysis, _, parameter in (target.partition(".") for target in targets.split() if value is not None):
                config.setdefault(analysis, {})[parameter] = value
    # Their one length is the side of a box or the SD of a Gaussian. Ours are two parameters, of which one counts.
    rate_map = config.get("rate-map", {})
    rate_map.pop("smoothing_bins" if rate_map.get("smoothing") == "gaussian" else "gaussian_sd_cm", None)
    unmatched = [name for name in ticked if name not in _ANALYSES] + [name for name in theirs if name not in used]
    unmatched += [name for name, value in sections["settings"].items() if value and name not in _SETTINGS]
    if unmatched := unmatched + list(sections["others"]):
        unused = ", ".join(map(str, unmatched))
        message = f"These settings of {path.name} have no counterpart, and are not used: {unused}."
        warnings.warn(message, SpikeloomWarning, stacklevel=2)
    return config


def _sections(path: Path, entries: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    sections = {name: entries.get(name) or {} for name in _SECTIONS}
    if not any(sections.values()) or not all(isinstance(section, Mapping) for section in sections.values()):
        raise UsageError(f"{path} lacks NeuroChaT's sections settings, analyses and parameters. Save it again there.")
    return {**sections, "others": {name: value for name, value in entries.items() if name not in _SECTIONS}}
