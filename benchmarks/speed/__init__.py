"""Each module has ``rows(peers)``, which gives its lines of the table in docs/benchmarks.md."""
