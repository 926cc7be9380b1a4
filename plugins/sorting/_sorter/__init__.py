"""The built-in sorter, on plain arrays. `pipeline` puts the steps in order."""
