"""Built-in readers, a package per recording system."""
