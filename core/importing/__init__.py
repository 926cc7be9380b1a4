"""From a reader's recording to a new NWB file."""
