"""The desktop application: a front end that shows stored results and runs the commands."""
