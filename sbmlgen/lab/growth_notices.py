"""What a user must know about how a plate was treated."""

from collections.abc import Callable, Iterator

from sbmlgen.base.advice import option
from sbmlgen.base.errors import abridge
from sbmlgen.lab.strains import FittedPlate, Strain


def notices(plate: FittedPlate) -> Iterator[str]:
    def strains(condition: Callable[[Strain], object]) -> str:
        return abridge(name for name, strain in plate.strains.items() if strain.mean and condition(strain))

    yield from _about_blanks(plate)
    if names := strains(lambda strain: len(strain.fits) == 1):
        yield (
            f"With one well each, the intervals of {names} hold only that well's noise. They leave out how wells "
            f"differ, which is often several times as much. Name replicate wells alike in {option('layout')}."
        )
    if names := strains(lambda strain: strain.read_late):
        yield (
            f"The lag of {names} may have ended before the first reading, so it gets limits, but no value. "
            "Read the plate from its start to measure it."
        )
    if names := strains(lambda strain: strain.lag_ends_by is not None and not strain.read_late):
        yield (
            f"The first readings of {names} are too near the blank, or below it, to show the inoculum. So each well's "
            "own baseline is fitted, and a lag cannot be told from a smaller inoculum: it gets limits, but no "
            "value. To measure it, give raw readings with blanks, or start with more cells."
        )
    if names := strains(lambda strain: strain.mean and not strain.mean.has_capacity):
        yield (
            f"The wells of {names} end far from a plateau, so the capacity gets a lower limit, but no value and no "
            "draws. To measure it, the run must reach a plateau that does not overflow."
        )
    if wells := abridge(well for strain in plate.strains.values() for well in strain.declining):
        yield f"The readings of {wells} fall again, which the logistic law cannot, so they are fitted up to their peak."
    if wells := abridge(well for strain in plate.strains.values() for well in strain.apart):
        yield f"Wells that stand apart ({wells}) still count for their strain. To drop one, take it off the layout."


def _about_blanks(plate: FittedPlate) -> Iterator[str]:
    blanks = plate.blanks
    if not blanks.curves:
        curves = [curve for strain in plate.strains.values() for curve in strain.curves.values()]
        if any(curve.start <= 0 for curve in curves):
            yield "No well is a blank, and some readings are 0 or negative, so the file is taken as already blanked."
        else:
            yield (
                "No well is a blank, so nothing is subtracted. If the readings include the medium's own, the rates "
                f"are much too low and the lags too long. Then name the wells with only medium blank in "
                f"{option('layout')}."
            )
    elif len(blanks.contaminated) == len(plate.blank_curves):
        yield f"Something grew in every blank ({abridge(blanks.contaminated)}), so only the first level is subtracted."
    elif blanks.contaminated:
        yield f"The blanks {abridge(blanks.contaminated)} rise, or lie far from the others, so they are left out."
    if len(blanks.curves) == 1:
        yield "One blank cannot show its own error, which all wells share, so the intervals only guess it. Use several."
