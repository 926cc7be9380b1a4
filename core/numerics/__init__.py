"""Numerical routines that several parts share."""
