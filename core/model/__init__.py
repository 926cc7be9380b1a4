"""What a recording and a result are: typed, immutable, and free of I/O."""
