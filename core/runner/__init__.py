"""Converts sessions and runs analyses on them."""
