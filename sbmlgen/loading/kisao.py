"""The KiSAO terms that we write and read."""

METHOD_OF = {
    **dict.fromkeys((29, 27, 241, 333, 38), "ssa"),
    **dict.fromkeys((39, 48, 45, 40), "tau"),
    **dict.fromkeys((19, 88, 560, 496, 304, 32, 86, 87, 94, 288, 694, 71, 89), "ode"),
}
SEED, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, MAX_STEPS, LONGEST_STEP = 488, 209, 211, 415, 467
# Settings that only steer a solver's accuracy, which ours already meet or exceed.
ACCURACY_SETTINGS = {
    RELATIVE_TOLERANCE,
    ABSOLUTE_TOLERANCE,
    MAX_STEPS,
    LONGEST_STEP,
    216,
    485,
    559,
    571,
    219,
    220,
    671,
    228,
}


def term(number: int) -> str:
    return f"KISAO:{number:07d}"
