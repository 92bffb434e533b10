"""Run by the system's Python, which has QGIS: load results, draw them, and print what was seen."""

import json
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize

application = core.QgsApplication([], False)
application.initQgis()
seen = {}
for name in sys.argv[2:]:
    if name == "raster":
        layer = core.QgsRasterLayer(f"{sys.argv[1]}/risk.tif", name)
    else:
        layer = core.QgsVectorLayer(f"{sys.argv[1]}/results.gpkg|layername={name}", name, "ogr")
    view = core.QgsMapSettings()
    view.setLayers([layer])
    view.setExtent(layer.extent().buffered(100))
    view.setOutputSize(QSize(200, 200))
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    colours = {image.pixelColor(x, y).name() for x in range(200) for y in range(200)}
    seen[name] = {
        "renderer": layer.renderer().type(),
        "crs": layer.crs().authid(),
        "colours": list(colours),
    }
print(json.dumps(seen))
