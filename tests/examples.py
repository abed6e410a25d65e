"""Failure times of the worked examples. The plans in config/ name their sources."""

A_ACCELERATED = [18.0, 26.8, 29.7, 57.7, 60.7, 62.2, 90.3, 94.9, 122.1]
A_NORMAL = [85.4, 155.0, 177.6, 180.3, 232.4, 280.0, 286.3, 303.3, 415.0]
B_530 = [661.1, 683.1, 687.6, 697.3, 719.8, 740.5, 753.6, 785.2, 792.8, 801.2, 833.0, 1002.4]
B_490 = [781.0, 861.2, 868.1, 880.2, 895.6, 909.6, 928.3, 950.3, 972.2, 993.5, 1035.8, 1147.0]
D_50 = [65, 110, 380, 420, 505, 580, 650, 840, 910, 950]
D_100 = [7.0, 14.1, 18.9, 31.6, 52.8, 80.0, 164.5, 355.4, 451.0, 795.1]


def stopped(failures, units):
    """The failures and survivors of a test of `units` that stopped at its last failure."""
    return failures, [failures[-1]] * (units - len(failures))
