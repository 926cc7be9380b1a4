"""Many sessions in one command. A front end: only the command line and the desktop application import it."""
