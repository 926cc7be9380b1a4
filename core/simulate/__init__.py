"""Animals and cells with planted truth."""
