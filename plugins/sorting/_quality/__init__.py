"""How well each unit is isolated."""
