"""Declarations of analyses and readers, and how installed plugins are found."""
