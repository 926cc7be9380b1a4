"""What runs in other processes, so that the window never waits, and the plain data that comes back."""
