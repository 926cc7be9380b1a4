"""Each module prints the figures that end the page of its analyses."""
