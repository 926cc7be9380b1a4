"""Locks, all-or-nothing file creation and text decoding."""
