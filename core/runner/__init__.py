"""Plans, computes, reuses and reproduces the results of a session or a study."""
