"""The plugin author's kit: a package to start from, and the conformance suite."""
