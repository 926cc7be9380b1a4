"""The functions that the window runs in worker processes, and the plain data that they return."""
