"""Built-in analyses, a package per field."""
