"""How a report shows these analyses."""
