"""The lags of a coupling curve."""

PAPER_SPAN_S = 0.16


def n_lags(span_s: float, bin_s: float) -> int:
    """How many lags, of one bin, two bins and so on, fit into the span."""
    return int(span_s / bin_s + 1e-9)
