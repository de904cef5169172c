"""libSEDML's reports, plots and styles as records."""

from typing import Any

from sbmlgen.archives.sedml_records import Axis, Curve, DataSet, Panels, Plot, Report
from sbmlgen.base.errors import Refusal

_DATA_ROLES = {
    **{axis.lower(): f"{axis}DataReference" for axis in "XYZ"},
    **{"y_from": "YDataReferenceFrom", "y_to": "YDataReferenceTo"},
    **{f"{axis.lower()}_{side.lower()}": f"{axis}Error{side}" for axis in "XY" for side in ("Lower", "Upper")},
}
_STYLE_PARTS = {
    "LineStyle": {"line": "Type", "colour": "Color", "width": "Thickness"},
    "MarkerStyle": {
        "marker": "Type",
        "size": "Size",
        "face": "Fill",
        "edge": "LineColor",
        "edge_width": "LineThickness",
    },
    "FillStyle": {"fill": "Color"},
}


def read_output(element: Any, document: Any) -> Report | Plot | Panels:
    name, title, kind = element.getId(), element.getName(), element.getElementName()
    if kind == "report":
        rows = (
            (s.getId(), s.getLabel() or s.getName() or s.getId(), s.getName(), s.getDataReference())
            for s in element.getListOfDataSets()
        )
        return Report(name, title, tuple(DataSet(*row) for row in rows))
    if kind == "figure":
        places = (
            (p.getPlot(), _get(p, "Row", 1) - 1, _get(p, "Col", 1) - 1, _get(p, "RowSpan", 1), _get(p, "ColSpan", 1))
            for p in element.getListOfSubPlots()
        )
        return Panels(name, title, tuple(places))
    if kind not in ("plot2D", "plot3D"):
        raise Refusal(f"The output {name!r} is a {kind}, and fitting is not supported. Run it in COPASI.")
    curves = list(element.getListOfCurves() if kind == "plot2D" else element.getListOfSurfaces())
    curves.sort(key=lambda curve: _get(curve, "Order", 0))
    axes = {axis.lower(): _axis(element, axis, curves) for axis in "XYZ"[: 2 + (kind == "plot3D")]}
    if _get(element, "RightYAxis"):
        axes["right"] = _axis(element, "RightY", [])
    return Plot(name, title, tuple(_curve(curve, document) for curve in curves), axes, _get(element, "Legend", True))


def _get(element: Any, attribute: str, default: Any = None) -> Any:
    if not getattr(element, f"isSet{attribute}", bool)():
        return default
    return (getattr(element, f"get{attribute}AsString", None) or getattr(element, f"get{attribute}"))()


def _axis(plot: Any, letter: str, curves: list[Any]) -> Axis:
    """Before Version 4, each curve said whether it wanted a logarithmic axis."""
    by_curve = any(_get(curve, f"Log{letter}") for curve in curves)
    if (axis := _get(plot, f"{letter}Axis")) is None:
        return Axis(logarithmic=by_curve)
    limits = _get(axis, "Min"), _get(axis, "Max")
    logarithmic = _get(axis, "Type") == "log10" or by_curve and not axis.isSetType()
    return Axis(axis.getName(), logarithmic, *limits, _get(axis, "Grid", False), _get(axis, "Reverse", False))


def _curve(element: Any, document: Any) -> Curve:
    data = {role: found for role, attribute in _DATA_ROLES.items() if (found := _get(element, attribute))}
    kind = {"curve": "points", "surface": "parametricCurve"}.get(element.getElementName(), "shadedArea")
    style = _style(document, _get(element, "Style", ""), set())
    return Curve(
        element.getId(), element.getName(), _get(element, "Type", kind), data, style, _get(element, "YAxis") == "right"
    )


def _style(document: Any, name: str, seen: set[str]) -> dict[str, str | float]:
    if name in seen or (style := document.getStyle(name)) is None:
        return {}
    values = _style(document, style.getBaseStyle(), seen | {name})
    for part, attributes in _STYLE_PARTS.items():
        if (element := _get(style, part)) is not None:
            values |= {
                key: found for key, attribute in attributes.items() if (found := _get(element, attribute)) is not None
            }
    return values
