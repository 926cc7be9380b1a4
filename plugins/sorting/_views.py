"""How a report shows the analyses of sortings."""

from spikeloom.plugins.sorting._quality.analysis import cluster_quality

cluster_quality.view("scatter", "presence_ratio", "refractory_contamination", title="Contamination and presence")
cluster_quality.view("scatter", "isolation_distance", "l_ratio", title="Isolation")
cluster_quality.label("l_ratio", "L-ratio", card=True)
cluster_quality.label("refractory_contamination", "Contamination", unit="%", scale=100)
cluster_quality.label("max_refractory_contamination", "Contamination at most", unit="%", scale=100)
cluster_quality.label("drift_sd", "Drift", unit="SD")
