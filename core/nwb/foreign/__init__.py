"""NWB files that other tools wrote, read as they are."""
