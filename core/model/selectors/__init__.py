"""Selectors: the text that names time, events, units and series. It is parsed, and never evaluated."""
