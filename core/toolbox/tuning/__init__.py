"""Tuning curves, their scores and fields, and shift tests."""

__all__: list[str] = []
