"""SED-ML's reports, plots and styles as records."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from sbmlgen.archives.sedml_elements import Element, only_looks
from sbmlgen.archives.sedml_records import Axis, Curve, DataSet, Panels, Plot, Report
from sbmlgen.base.errors import Refusal

T = TypeVar("T")
Style = Mapping[str, str | float]

_DATA_ROLES = {
    "curve": {
        **{"x": "xDataReference", "y": "yDataReference"},
        **{f"{axis}_{side.lower()}": f"{axis}Error{side}" for axis in "xy" for side in ("Lower", "Upper")},
    },
    "shadedArea": {"x": "xDataReference", "y_from": "yDataReferenceFrom", "y_to": "yDataReferenceTo"},
    "surface": {axis: f"{axis}DataReference" for axis in "xyz"},
}
# The first of each is the default.
_TYPES = {
    "curve": ("points", "bar", "barStacked", "horizontalBar", "horizontalBarStacked"),
    "shadedArea": ("shadedArea",),
    "surface": ("parametricCurve", "surfaceMesh", "surfaceContour", "contour", "heatMap", "stackedCurves", "bar"),
    "line": ("solid", "none", "dash", "dot", "dashDot", "dashDotDot"),
    "marker": (
        *("none", "square", "circle", "diamond", "xCross", "plus", "star", "hDash", "vDash"),
        *("triangleUp", "triangleDown", "triangleLeft", "triangleRight"),
    ),
}
_STYLE_PARTS = {
    "line": {"line": "type", "colour": "color", "width": "thickness"},
    "marker": {"marker": "type", "size": "size", "face": "fill", "edge": "lineColor", "edge_width": "lineThickness"},
    "fill": {"fill": "color"},
}


def read_output(element: Element, styles: Mapping[str, Style]) -> Report | Plot | Panels:
    name, kind = element.id, element.kind
    if kind.startswith(("parameterEstimation", "waterfall")):
        raise Refusal(f"The output {name!r} is a {kind}, and fitting is not supported. Run it in COPASI.")
    element.must_be("report", "plot2D", "plot3D", "figure")
    element.refuse_own_algorithm()
    if kind == "report":
        return Report(name, element.name, tuple(map(_data_set, element.items("DataSets", "dataSet"))))
    if kind == "figure":
        size = [element.whole(key, low=1) if element.text(key) else 1 for key in ("numRows", "numCols")]
        return Panels(name, element.name, tuple(map(_panel, element.items("SubPlots", "subPlot"))), *size)
    drawn = element.items("Curves", "curve", "shadedArea") if kind == "plot2D" else element.items("Surfaces", "surface")
    drawn.sort(key=lambda curve: _look(curve, "order", curve.whole, 0))
    curves = tuple(_curve(curve, styles) for curve in drawn)
    left, right = ([e for e, curve in zip(drawn, curves, strict=True) if curve.right == side] for side in (False, True))
    axes = {
        letter: _axis(element.child(f"{letter}Axis"), letter, left if letter == "y" else drawn)
        for letter in "xyz"[: 2 + (kind == "plot3D")]
    }
    if kind == "plot2D" and ((own := element.child("rightYAxis")) or right):
        axes["right"] = _axis(own, "y", right)
    width, height = (_look(element, key, element.number, 0.0) for key in ("width", "height"))
    legend = _look(element, "legend", element.flag, True)
    element.report_unread()
    return Plot(name, element.name, curves, axes, legend, width, height)


def _look(element: Element, attribute: str, read: Callable[[str], T], default: T) -> T:
    with only_looks():
        return read(attribute) if element.text(attribute) else default
    return default


def _data_set(element: Element) -> DataSet:
    generator = element.text("dataReference", required=True)
    name = element.id or generator
    return DataSet(name, element.text("label") or element.name or name, element.name, generator)


def _panel(element: Element) -> tuple[str, int, int, int, int]:
    row, column, height, width = (
        element.whole(key, low=1) if element.text(key) else 1 for key in ("row", "col", "rowSpan", "colSpan")
    )
    return element.text("plot", required=True), row - 1, column - 1, height, width


def _axis(element: Element | None, letter: str, curves: list[Element]) -> Axis:
    """Before Version 4, each curve said whether it wanted a logarithmic axis."""
    by_curve = sum(_look(curve, f"log{letter.upper()}", curve.flag, False) for curve in curves) > 0
    if element is None:
        return Axis(logarithmic=by_curve)
    usual = "log10" if by_curve else "linear"
    scale = element.choice("type", ("linear", "log10"), usual, log="log10", logarithmic="log10")
    limits: list[float | None] = [_look(element, end, element.number, None) for end in ("min", "max")]
    grid, reverse = (_look(element, key, element.flag, False) for key in ("grid", "reverse"))
    if element.text("style"):
        element.mended("the style of an axis is not used")
    return Axis(element.name, scale == "log10", limits[0], limits[1], grid, reverse)


def _curve(element: Element, styles: Mapping[str, Style]) -> Curve:
    roles = _DATA_ROLES[element.kind].items()
    data = {role: found for role, key in roles if (found := element.text(key, required="Reference" in key))}
    if (style := element.text("style")) and style not in styles:
        element.mended(f"there is no style {style!r}, so the usual one is used")
    kind = element.choice("type", _TYPES[element.kind], _TYPES[element.kind][0])
    right = element.choice("yAxis", ("left", "right"), "left") == "right"
    return Curve(element.id, element.name, kind, data, styles.get(style, {}), right)


def read_styles(elements: Iterable[Element]) -> dict[str, Style]:
    """Each style, with what it takes from its base styles."""
    own: dict[str, dict[str, Any]] = {}
    bases = {}
    for element in elements:
        own[element.id], bases[element.id] = {}, element.text("baseStyle")
        with only_looks():
            for kind, attributes in _STYLE_PARTS.items():
                if part := element.child(kind):
                    own[element.id] |= _style_values(part, attributes)
            element.report_unread()
    styles: dict[str, Style] = {}
    for name in own:
        chain = [name]
        while bases[chain[-1]] in own and bases[chain[-1]] not in chain:
            chain.append(bases[chain[-1]])
        styles[name] = {key: value for link in reversed(chain) for key, value in own[link].items()}
    return styles


def _style_values(part: Element, attributes: Mapping[str, str]) -> dict[str, str | float]:
    def read(attribute: str) -> str | float:
        if attribute == "type":
            return part.choice(attribute, _TYPES[part.kind])
        if attribute in ("thickness", "size", "lineThickness"):
            return part.number(attribute)
        if not re.fullmatch(r"#?[0-9A-Fa-f]{6}([0-9A-Fa-f]{2})?", text := part.text(attribute)):
            raise part.error(f"has {text!r} as a colour", "Write one such as FF0000.")
        return "#" + text.lstrip("#")

    found = {key: _look(part, attribute, read, None) for key, attribute in attributes.items()}
    return {key: value for key, value in found.items() if value is not None}
