"""The colours of all figures. The first six are Okabe and Ito's (2008), which colour-blind readers tell apart."""

BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#b8b8b8"
_GROUPS = (
    *(BLUE, RED, GREEN, "#cc79a7", ORANGE, "#56b4e9"),
    *("#6a3d9a", "#8c564b", "#222222", "#bcbd22", "#000080", "#ffd000", "#005f3c", "#e7298a"),
)


def colour_of(group: int) -> str:
    """The colour of a cluster or an ensemble, as a hexadecimal string.

    Args:
        group: Its number, from 1; colours repeat after 14. 0 stands for no group, and is grey.

    Example:
        >>> colour_of(1) == BLUE, colour_of(0) == GREY
        (True, True)
    """
    return _GROUPS[(group - 1) % len(_GROUPS)] if group else GREY
