"""From tracking as recorded to tracking fit for analysis, the same for every format."""
