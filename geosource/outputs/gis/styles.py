"""QGIS styles (QML) for layers and rasters."""

from xml.etree.ElementTree import Element, SubElement, tostring

from geosource.outputs.findings import Layer
from geosource.outputs.maps.scales import Scale

_OPEN_END = 1e12


def layer_style(layer: Layer) -> str:
    """The style of a GeoPackage layer."""
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    kind = {"Poin": "marker", "Line": "line", "Poly": "fill"}.get(
        str(layer.frame.geom_type.iloc[0]).removeprefix("Multi")[:4] if len(layer.frame) else "",
        "fill",
    )
    if layer.themes and (scale := layer.themes[0].scale):
        renderer = SubElement(
            root, "renderer-v2", type="graduatedSymbol", attr=layer.themes[0].name
        )
        ranges = SubElement(renderer, "ranges")
        symbols = SubElement(renderer, "symbols")
        ends = (-_OPEN_END, *scale.breaks, _OPEN_END)
        for index, (label, colour) in enumerate(zip(scale.labels, scale.colours)):
            limits = {"lower": str(ends[index]), "upper": str(ends[index + 1])}
            SubElement(ranges, "range", limits, symbol=str(index), label=label, render="true")
            _symbol(
                symbols,
                str(index),
                kind,
                color=colour,
                outline_color="#777777",
                outline_width="0.1",
            )
        return tostring(root, encoding="unicode")
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    if layer.role == "sources":
        _symbol(
            symbols, "0", kind, color="#111111", line_color="#111111", name="triangle", size="4"
        )
    else:
        dashes = "dash" if layer.role == "rings" else "solid"
        _symbol(symbols, "0", kind, style="no", outline_color="#222222", outline_style=dashes)
    return tostring(root, encoding="unicode")


def _symbol(parent: Element, number: str, kind: str, **properties: str) -> None:
    symbol = SubElement(parent, "symbol", type=kind, name=number, alpha="1")
    part = SubElement(symbol, "layer", {"class": f"Simple{kind.title()}", "enabled": "1"})
    options = SubElement(part, "Option", type="Map")
    for key, value in properties.items():
        SubElement(options, "Option", type="QString", name=key, value=value)


def raster_style(scale: Scale) -> str:
    """The style of a raster's first band."""
    root = Element("qgis", version="3.22")
    limits = {"classificationMin": str(scale.breaks[0]), "classificationMax": str(scale.breaks[-1])}
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        limits,
        type="singlebandpseudocolor",
        band="1",
    )
    ramp = SubElement(
        SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE"
    )
    for top, label, colour in zip((*scale.breaks, "inf"), scale.labels, scale.colours):
        SubElement(ramp, "item", value=str(top), label=label, color=colour, alpha="255")
    return tostring(root, encoding="unicode")
