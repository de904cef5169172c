"""What the plots of a scan show, read from the figure."""

from pathlib import Path

import numpy as np
from sedml_documents import K, generator, repeated, set_value, task, write

from sbmlgen.archives.archive import Folder
from sbmlgen.archives.experiment_models import Models
from sbmlgen.archives.sedml_reader import read_sedml
from sbmlgen.running.choices import Choices
from sbmlgen.sedml.outcome import run_experiment
from sbmlgen.sedml.plots import draw
from sbmlgen.sedml.simulating import Simulator

OVER_TIME = '<listOfAppliedDimensions><appliedDimension target="t"/></listOfAppliedDimensions>'
GENERATORS = [
    generator("k", K, "r"),
    generator("time", "time", "r"),
    generator("X", task="r"),
    generator("least", task="r", attributes='dimensionTerm="KISAO:0000829"', inner=OVER_TIME),
]


def axes_of(plot):
    path = write(
        tasks=task() + repeated(values=(0.1, 1, 10), changes=set_value(K)), generators=GENERATORS, outputs=plot
    )
    experiment = read_sedml(Path(path).read_text(), path, path)
    outcome = run_experiment(experiment, Models(experiment, Folder(Path(path))), Simulator(None, 1, Choices()))
    return draw(experiment.outputs["p"], outcome).axes


def curves(*attributes):
    listed = "".join(f'<curve id="c{i}" type="points" {text}/>' for i, text in enumerate(attributes))
    return f'<plot2D id="p"><listOfCurves>{listed}</listOfCurves></plot2D>'


def test_a_value_per_run_against_the_scanned_one_is_one_curve():
    (line,) = axes_of(curves('xDataReference="k" yDataReference="least"'))[0].lines
    np.testing.assert_allclose(line.get_xydata(), [[k, 50 * np.exp(-k)] for k in (0.1, 1, 10)], rtol=1e-6)


def test_a_curve_asks_for_the_scale_of_its_own_axis():
    both = 'xDataReference="time" yDataReference="X"'
    assert [axes.get_yscale() for axes in axes_of(curves(both, f'{both} yAxis="right" logY="true"'))] == [
        "linear",
        "log",
    ]


def test_a_heat_map_has_its_scales():
    surface = '<surface id="h" type="heatMap" xDataReference="k" yDataReference="time" zDataReference="X"/>'
    scales = '<xAxis type="log10"/><zAxis type="log10" min="1" max="5"/>'
    axes, bar = axes_of(f'<plot3D id="p"><listOfSurfaces>{surface}</listOfSurfaces>{scales}</plot3D>')
    np.testing.assert_allclose(axes.collections[0].get_coordinates()[:, 0, 0], 10 ** np.arange(-1.5, 2))
    assert bar.get_yscale() == "log" and np.allclose(bar.get_ylim(), (1, 5))


def test_bars_stand_at_their_places_on_a_logarithmic_axis():
    plot = curves('xDataReference="k" yDataReference="least" logX="true"').replace("points", "bar")
    middles = [np.sqrt(bar.get_x() * (bar.get_x() + bar.get_width())) for bar in axes_of(plot)[0].patches]
    np.testing.assert_allclose(middles, [0.1, 1, 10])
