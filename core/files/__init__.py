"""Locks, atomic writes, users' text files and tables, and the process pool."""
