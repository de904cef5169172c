"""The readings of a plate over time."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sbmlgen.base.display import Displayed, Table
from sbmlgen.base.errors import abridge, unknown_name
from sbmlgen.base.files import FilePath, as_path
from sbmlgen.lab.plate_joining import Channels
from sbmlgen.lab.plate_reading import read_channels
from sbmlgen.lab.plate_times import HOURS_IN
from sbmlgen.lab.plate_wells import in_order

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Plate(Displayed):
    """The readings of a plate over time, as `read_plate` returns them.

    Attributes
    ----------
    name
        The file's name, without its folder and ending.
    channels
        What was measured, in the file's order and words. A channel that has no name is called "value".
    wells
        Those that have readings, row by row, such as "A1".

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("run.csv").write_text("time [h],A01,A02\\n0,0.1,0.1\\n2,0.4,0.3\\n")
    >>> sbmlgen.read_plate("run.csv")
    <Plate run: 2 wells from 0 to 2 h, in the channel value>
    """

    name: str
    channels: tuple[str, ...]
    wells: tuple[str, ...]
    _frame: "pd.DataFrame" = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each reading, ordered by channel, well and time.

        Returns
        -------
        pandas.DataFrame
            The columns are well, time (in hours), channel and value. An overflow is NaN.

        Examples
        --------
        >>> import pathlib
        >>> _ = pathlib.Path("run.csv").write_text("time [h],A1\\n0,0.1\\n2,0.4\\n")
        >>> sbmlgen.read_plate("run.csv").to_frame()["value"].tolist()
        [0.1, 0.4]
        """
        return self._frame.copy()

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw each well's curves in its place on the plate. Each channel has one scale for all wells.

        Parameters
        ----------
        path
            Where to save the figure, as .png, .svg or .pdf.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import pathlib
        >>> _ = pathlib.Path("run.csv").write_text("time [h],A1\\n0,0.1\\n2,0.4\\n")
        >>> figure = sbmlgen.read_plate("run.csv").plot("run.png")
        """
        from sbmlgen.lab.plate_plot import plot_plate

        return plot_plate(self._frame, self.name, path)

    def _headline(self) -> str:
        times, wells, channels = self._frame["time"], len(self.wells), len(self.channels)
        return (
            f"{self.name}: {wells} well{'s' * (wells > 1)} from {times.min():.3g} to {times.max():.3g} h, "
            f"in the channel{'s' * (channels > 1)} {abridge(self.channels, separator='; ')}"
        )

    def _tables(self) -> list[Table]:
        rows = [
            (channel, own["well"].nunique(), own["time"].nunique(), own["value"].min(), own["value"].max())
            for channel, own in self._frame.groupby("channel", sort=False)
        ]
        return [(("channel", "wells", "times", "lowest", "highest"), rows)]


def read_plate(path: FilePath, *, time_unit: str | None = None) -> Plate:
    """Read a plate reader's kinetic run.

    The readings are found by their shape: wells across a table or down its side, a row for each well and time, or
    a grid for each time. All sheets are read, and runs that were restarted are joined by their start times.
    Overflow marks become NaN, and empty wells are left out. No blank is subtracted.

    Parameters
    ----------
    path
        A workbook or a text file, as BioTek, Tecan or BMG software saves it. Or a plain table, with a header such
        as `time [min],A1,A2` or `well,time [h],channel,value`.
    time_unit
        "s", "min", "h" or "d", for times that are bare numbers under a header with no unit. For times such as
        1:30, it is the unit of the first part.

    Returns
    -------
    Plate

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("run.csv").write_text("time,A1,A2\\n0,0.1,0.1\\n30,0.2,0.15\\n")
    >>> sbmlgen.read_plate("run.csv", time_unit="min").to_frame()
      well  time channel  value
    0   A1   0.0   value   0.10
    1   A1   0.5   value   0.20
    2   A2   0.0   value   0.10
    3   A2   0.5   value   0.15
    """
    unit = HOURS_IN.get(str(time_unit).lower())
    if time_unit is not None and unit is None:
        raise unknown_name("time_unit", time_unit, ("s", "min", "h", "d"))
    channels = read_channels(path, unit)
    wells = in_order(well for curves in channels.values() for well in curves)
    return Plate(as_path(path).stem, tuple(channels), wells, _frame_of(channels))


def _frame_of(channels: Channels) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    wells, names, times, values = list[str](), list[str](), list[float](), list[float]()
    for name, curves in channels.items():
        for well in in_order(curves):
            hours = sorted(curves[well])
            wells += [well] * len(hours)
            names += [name] * len(hours)
            times += hours
            values += map(curves[well].__getitem__, hours)
    # Adding a start or a day leaves rounding errors, which would make 0.5 h differ from 30 min.
    return pd.DataFrame({"well": wells, "time": np.round(times, 9), "channel": names, "value": values})
