"""The graphml exporter."""

import re
from io import BytesIO
from typing import Any

from spikeloom import ExportContext, Exporter, Recording, Result, SpikeloomError
from spikeloom.plugins.connectivity._common.edges import is_significant

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _files(recording: Recording, context: ExportContext) -> dict[str, bytes]:
    files = {
        f"{recording.name}.{name}.graphml": _graphml(recording, name, result)
        for name, result in context.results.items()
        if {"source", "target", "significant"} <= set(result.descriptions[""])
    }
    if not files:
        raise SpikeloomError("It holds no result that finds edges between units. Run one first, such as synapses.")
    return files


def _graphml(recording: Recording, name: str, result: Result) -> bytes:
    import networkx as nx
    import pandas as pd

    def attributes(values: dict[Any, Any]) -> dict[str, Any]:
        known = {key: value for key, value in values.items() if not pd.isna(value) and value != ""}
        return {key: _text(value) if isinstance(value, str) else value for key, value in known.items()}

    table = result.table
    graph: nx.DiGraph[str] = nx.DiGraph(name=_text(f"{recording.name}: {name}"), analysis=result.provenance.analysis)
    analysed = {*table["source"].unique(), *table["target"].unique()}
    for unit in recording.units:
        if unit.name in analysed:
            about = {"label": unit.name, "tetrode": unit.group, "region": unit.region, "n_spikes": len(unit.times_s)}
            graph.add_node(_text(unit.name), **attributes(about))
    for row in table[is_significant(table)].to_dict("records"):
        graph.add_edges_from([(_text(row.pop("source")), _text(row.pop("target")), attributes(row))])
    file = BytesIO()
    nx.write_graphml_xml(graph, file, named_key_ids=True)
    return file.getvalue()


def _text(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)


graphml = Exporter(
    "graphml", description="A graph of the significant pairs of each result, for Gephi or NetworkX", files=_files
)
