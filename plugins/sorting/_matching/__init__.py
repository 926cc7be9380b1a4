"""The same cell in several sessions."""
