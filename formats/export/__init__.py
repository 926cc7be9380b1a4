"""Back to the labs' own tools: TINT's cuts, Neurosuite's files, and CSV tables."""

import spikeloom
from spikeloom.formats.export import _clu, _csv, _cut


@spikeloom.hookimpl
def spikeloom_exporters() -> list[spikeloom.Exporter]:
    return [
        spikeloom.Exporter("cut", description="A TINT .cut file for each sorted tetrode", files=_cut.files),
        spikeloom.Exporter(
            "clu", description="Neurosuite's .clu, .res, .spk, .fet and .xml files, for Klusters", files=_clu.files
        ),
        spikeloom.Exporter(
            "csv", description="Tables of spikes, position, trials, epochs and events", files=_csv.files
        ),
    ]
