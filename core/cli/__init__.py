"""The command line. Its modules import anything heavy inside their commands, to keep --help quick."""
