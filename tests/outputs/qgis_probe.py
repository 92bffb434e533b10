"""Run by the system's Python, which has QGIS: open a results folder, draw it, and print what was seen.

It leaves layout.png in the folder.
"""

import json
import sys
from itertools import product

from qgis import core
from qgis.PyQt.QtCore import QSize


def drawn(layers, extent, crs):
    """A small picture of some layers, without smoothing."""
    view = core.QgsMapSettings()
    view.setFlag(core.QgsMapSettings.Antialiasing, False)
    view.setLayers(layers)
    view.setDestinationCrs(crs)
    view.setOutputSize(QSize(160, 160))
    view.setExtent(extent)
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def undrawn(layer):
    """How many features the layer's style has no symbol for."""
    renderer = layer.renderer().clone()
    context = core.QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(context, layer.fields())
    count = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        count += not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return count


def described(layer):
    seen = {"name": layer.name(), "is_valid": layer.isValid(), "source": layer.source()}
    seen["abstract"] = layer.metadata().abstract()
    if layer.isSpatial():
        seen["crs"] = layer.crs().authid()
        image = drawn([layer], layer.extent(), layer.crs())
        pixels = product(range(0, 160, 2), repeat=2)
        seen["colours"] = list({image.pixelColor(x, y).name() for x, y in pixels})
    if isinstance(layer, core.QgsRasterLayer):
        return seen | {"legend": [label for label, _ in layer.legendSymbologyItems()]}
    first = next(layer.getFeatures())
    if layer.isSpatial():
        seen["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()]
        seen["undrawn"] = undrawn(layer)
        spot = first.geometry().boundingBox().buffered(layer.extent().width() / 1e6)
        seen["at_first"] = drawn([layer], spot, layer.crs()).pixelColor(80, 80).name()
    seen["first_row"] = {}
    for index in layer.attributeList():
        setup = layer.editorWidgetSetup(index)
        formatter = core.QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
        text = formatter.representValue(layer, index, setup.config(), None, first[index])
        seen["first_row"][layer.attributeDisplayName(index)] = text
    return seen


def printed(project, path):
    layout = project.layoutManager().layoutByName("Map")
    exporter = core.QgsLayoutExporter(layout)
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 96
    items = {item.id(): item for item in layout.items() if isinstance(item, core.QgsLayoutItem)}
    is_exported = exporter.exportToImage(path, settings) == core.QgsLayoutExporter.Success
    frame = items["Map"]
    view = frame.mapSettings(frame.extent(), frame.rect().size() * 96 / 25.4, 96, True)
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    labels = job.takeLabelingResults()
    return {
        "is_exported": is_exported,
        "boxes": {name: item.sceneBoundingRect().getCoords() for name, item in items.items()},
        "texts": {
            name: each.currentText() for name, each in items.items() if hasattr(each, "text")
        },
        "labels": [each.labelText for each in labels.labelsWithinRect(frame.extent())],
    }


application = core.QgsApplication([], False)
application.initQgis()
answers = []
complaints = []
project = core.QgsProject.instance()
project.loadingLayerMessageReceived.connect(lambda name, _: complaints.append(name))
for folder in sys.argv[1:]:
    assert project.read(f"{folder}/results.qgz"), project.error()
    nodes = project.layerTreeRoot().findLayers()
    alone = {"raster": core.QgsRasterLayer(f"{folder}/risk.tif")}
    for name in ("areas", "people"):
        alone[name] = core.QgsVectorLayer(f"{folder}/results.gpkg|layername={name}", name, "ogr")
    answer = {
        "complaints": complaints,
        "layers": [described(node.layer()) | {"is_shown": node.isVisible()} for node in nodes],
        "alone": {name: described(layer) for name, layer in alone.items() if layer.isValid()},
        "layout": printed(project, f"{folder}/layout.png"),
    }
    answers.append(answer)
print(json.dumps(answers))
