"""The colours of all figures."""

BLUE, ORANGE, GREEN, RED, GREY = "#2563a8", "#e08a00", "#1b8a5a", "#d1202f", "#b8b8b8"
# In the order of Matplotlib's own, so that "C0" is blue and "C3" is red in a report as on a user's axes.
CYCLE = (BLUE, ORANGE, GREEN, RED, "#8552a8", "#8c564b", "#d868b0", "#7f8896", "#a5a821", "#17a2b8")
_GROUPS = (*CYCLE[:7], *CYCLE[8:], "#000080", "#ffd000", "#005f3c", "#000000", "#80b1ff")  # grey is for no group
# Evenly spaced colours of Matplotlib's viridis and coolwarm, for the maps that are drawn without it.
SEQUENTIAL = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
DIVERGING = ("#3b4cc0", "#8db0fe", "#dddddd", "#f49a7b", "#b40426")


def colour_of(group: int) -> str:
    """The colour of a cluster or an ensemble, as a hexadecimal string.

    Args:
        group: Its number, from 1; colours repeat after 14. 0 stands for no group, and is grey.

    Example:
        >>> colour_of(1) == BLUE, colour_of(0) == GREY
        (True, True)
    """
    return _GROUPS[(group - 1) % len(_GROUPS)] if group else GREY
