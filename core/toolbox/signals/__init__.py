"""Filtering, phase and circular statistics."""

__all__: list[str] = []
