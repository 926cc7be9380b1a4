"""Everything that is timed, and the checks of accuracy that take too long for a test."""
