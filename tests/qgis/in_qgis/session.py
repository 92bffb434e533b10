"""Run inside the QGIS desktop: use the toolbox as a user would, and write down what was seen."""

import json
import os
import sys
import traceback
from pathlib import Path

import processing
from geosource_toolbox.arguments import Arguments
from hands import Dialog, algorithm, dismiss_alerts, wait_until
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core
from qgis.PyQt.QtCore import QVariant
from qgis.utils import iface

TOWN, WORK = Path(os.environ["TOWN"]), Path(os.environ["WORK"])
SOURCE = core.QgsPointXY(400_130, 300_270)
QUICK = {"SIMULATIONS": 99, "SEED": "1", "JOBS": 1}
project, Crs = core.QgsProject.instance(), core.QgsCoordinateReferenceSystem
Link = core.QgsProcessingModelChildParameterSource


def districts():
    return core.QgsVectorLayer(f"{TOWN / 'town.gpkg'}|layername=districts", "Districts")


def scratch_districts():
    layer = districts().materialize(core.QgsFeatureRequest())
    layer.setName("Scratch")
    repeated = {each.id(): {0: 7} for each in layer.getFeatures()}  # fids, as a merge leaves them
    layer.dataProvider().changeAttributeValues(repeated)
    return project.addMapLayer(layer)


def arguments(study, name, **values):
    """The command line for these values, with any saved layers in a folder of this name."""
    context = core.QgsProcessingContext()
    context.setProject(project)
    feedback = core.QgsProcessingFeedback()
    return Arguments(algorithm(study), values, WORK / name, context, feedback).line(Path("out"))[2:]


def untouched_dialogs():
    layer, seen = project.addMapLayer(districts()), {}
    for study in ("areas", "points", "bayes", "dbm", "power"):
        dialog = Dialog(study)
        values = dialog.window.createProcessingParameters()
        seen[study] = {
            "arguments": arguments(study, "untouched", **values),
            "types": {
                each.name(): each.type()
                for each in dialog.window.algorithm().parameterDefinitions()
            },
            "advanced": dialog.advanced(),
            "help": dialog.side_panel(),
        }
        dialog.window.close()
    project.removeMapLayer(layer)
    return seen


def scratch_selection_and_click():
    layer = scratch_districts()
    layer.selectByExpression("id < '0056'")
    project.setCrs(Crs("EPSG:3857"))
    to_map = core.QgsCoordinateTransform(layer.crs(), project.crs(), project)
    clicked = to_map.transform(SOURCE)
    iface.mapCanvas().setExtent(core.QgsRectangle.fromCenterAndSize(clicked, 100, 100))
    dialog = Dialog("areas")
    dialog.choose_layer("AREAS", layer, selected_only=True)
    dialog.click_map("SOURCE", clicked)
    dialog.type_length("RADIUS", "2.5", "mi")
    dialog.pick("OBSERVED", "observed")
    for name in ("expected", "poverty", "expected"):  # the second pick of a name takes it away
        dialog.pick("COVARIATE", name)
    dialog.fill(OUT=str(WORK / "dialog"), BOOTSTRAP=0, **QUICK)
    dialog.fill(WRITE=["json", "gpkg", "raster", "report"])
    dialog.run()
    dialog.wait()
    group, *others = project.layerTreeRoot().children()
    seen = {
        "log": dialog.log(),
        "percents": dialog.percents,
        "offered": dialog.offered("EXPECTED"),
        "outputs": dialog.window.results(),
        "viewer": [each.filename for each in resultsList.getResults()],
        "others": [each.name() for each in others],
        "group": group.name(),
        "layers": {each.name(): _style(each.layer()) for each in group.children()},
    }
    dialog.fill(OVERWRITE=True)
    dialog.run()
    dialog.wait()
    return seen | {"second log": dialog.log()}


def _style(layer):
    return layer.renderer().type() if layer.renderer() else None


def _engines():
    """The processes that were told to write in the cancelled run's folder."""
    found = []
    for each in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if f"--out={WORK / 'cancelled'}".encode() in each.read_bytes():
                found.append(each.parent.name)
        except OSError:
            continue
    return found


def cancel():
    dialog = Dialog("areas")
    dialog.choose_layer("AREAS", scratch_districts())
    dialog.fill(SOURCE="400130,300270 [EPSG:27700]", RADIUS="4km", SIMULATIONS=10**7, JOBS=1)
    dialog.fill(OUT=str(WORK / "cancelled" / "deep"))
    dialog.run()
    wait_until(lambda: max(dialog.percents, default=0) > 20)
    running = _engines()
    dialog.window.cancelButton().click()
    dialog.wait()
    return {
        "running": running,
        "left": _engines(),
        "log": dialog.log(),
        "layers": [each.name() for each in project.mapLayers().values()],
        "temporary": [each.name for each in Path(os.environ["TMPDIR"]).glob("geosource-*")],
    }


def bad_input():
    dialog = Dialog("areas")
    dialog.choose_layer("AREAS", scratch_districts())
    dialog.fill(SOURCE="400130,300270 [EPSG:27700]", OBSERVED="deaths")
    dialog.run()
    dialog.wait()
    return dialog.log()


def altered_layers():
    layers = {
        name: districts() for name in ("plain", "filtered", "edited", "joined", "virtual", "crs")
    }
    layers["filtered"].setSubsetString("id < '0010'")
    layers["edited"].startEditing()
    layers["edited"].changeAttributeValue(1, layers["edited"].fields().indexOf("observed"), 999)
    join = core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(scratch_districts())
    join.setJoinFieldName("id")
    join.setTargetFieldName("id")
    layers["joined"].addJoin(join)
    layers["virtual"].addExpressionField("2 * expected", core.QgsField("twice", QVariant.Double))
    layers["crs"].setCrs(Crs("EPSG:32630"))
    seen = {name: arguments("areas", name, AREAS=layer)[-1] for name, layer in layers.items()}
    layers["edited"].rollBack()
    return seen


def rasters_and_joins():
    dialog, seen = Dialog("areas"), {}
    table = core.QgsVectorLayer("None?field=id:string&field=smokers:double", "Survey", "memory")
    project.addMapLayers([table, layer := districts()])
    for name in ("plume.tif", "plume.asc", "masked.tif"):
        raster = core.QgsRasterLayer(str(TOWN / name.replace("masked", "plume")), name)
        if name == "masked.tif":
            raster.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(2, 2)])
        project.addMapLayer(raster)
        seen[name] = arguments("dbm", name, PEOPLE=layer, REFERENCE=raster.id())[0]
    dialog.choose_layer("AREAS", layer)
    dialog.fill(JOIN=[table.id(), str(TOWN / "people.csv")])
    dialog.pick("COVARIATE", "smokers")
    dialog.pick("BASEMAP", "plume.tif")
    return seen | {
        "dialog": arguments("areas", "joins", **dialog.window.createProcessingParameters())
    }


def texts():
    people = f"{TOWN / 'people.csv'}"
    return {
        "lists": arguments(
            "bayes",
            "lists",
            DATA=people,
            COVARIATE="poverty, smoker:category",
            OBSERVED=["a,b", "c"],
            PRIOR="beta=uniform(0km,3km); alpha=fixed(2)",
            SELECT="'cases:site=C34*,C33'; cases:sex!=9",
            STRATA=["age", "sex"],
            SOURCE=["-75.1,39.9", core.QgsPointXY(1, 2)],
            RADIUS=7500,
            CRS="local:km",
            QUICK="false",
            DRAWS=100.0,
        ),
        "clicked": arguments("points", "clicked", PEOPLE=people, SOURCE="-2.0,52.6 [EPSG:4326]"),
    }


def _step(name, algorithm_id, **values):
    step = core.QgsProcessingModelChildAlgorithm(algorithm_id)
    step.setChildId(name)
    for key, value in values.items():
        step.addParameterSources(
            key, [value if isinstance(value, Link) else Link.fromStaticValue(value)]
        )
    return step


def model():
    """Filter the areas, test them, and take the result's areas further."""
    chain = core.QgsProcessingModelAlgorithm()
    source = districts().source()
    chain.addChildAlgorithm(
        _step("some", "native:extractbyexpression", INPUT=source, EXPRESSION="id < '0048'")
    )
    given = {
        "SOURCE": "400130,300270",
        "RADIUS": "9km",
        "BOOTSTRAP": 0,
        "WRITE": "json,gpkg",
    } | QUICK
    some = Link.fromChildOutput("some", "OUTPUT")
    chain.addChildAlgorithm(_step("test", "geosource:areas", AREAS=some, **given))
    tested = Link.fromChildOutput("test", "RESULT_AREAS")
    last = _step("centres", "native:centroids", INPUT=tested)
    output = core.QgsProcessingModelOutput("centres")
    output.setChildOutputName("OUTPUT")
    last.setModelOutputs({"centres": output})
    chain.addChildAlgorithm(last)
    chain.updateDestinationParameters()

    editor = ModelerParametersDialog(algorithm("areas"), chain, "test")  # open the step, press OK
    chain.setChildAlgorithm(editor.createAlgorithm())
    centres = processing.run(chain, {"centres:centres": "memory:"})["centres:centres"]
    return {"count": centres.featureCount(), "fields": centres.fields().names()}


def batch():
    layer = project.addMapLayer(districts())
    dialog = BatchAlgorithmDialog(algorithm("areas"), parent=iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow()
    for row, radius in enumerate(("3km", "2mi")):
        values = {"AREAS": layer.id(), "SOURCES": f"{TOWN / 'town.gpkg'}|layername=works"}
        values |= {"RADIUS": radius, "BOOTSTRAP": 0, "WRITE": ["json"]} | QUICK
        for key, value in values.items():
            wrapper = panel.wrappers[row][panel.parameter_to_column[key]]
            wrapper.setParameterValue(value, processing.tools.dataobjects.createContext())
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUT"])
        cell.setValue(str(WORK / f"batch-{radius}"))
    dialog.runAlgorithm()
    wait_until((WORK / "batch-2mi/study.toml").exists)  # a later QGIS runs the rows meanwhile


SCENES = [untouched_dialogs, scratch_selection_and_click, cancel, bad_input]
SCENES += [altered_layers, rasters_and_joins, texts, model, batch]


def main():
    seen = {"faults": []}
    sys.excepthook = lambda *fault: seen["faults"].append(
        "".join(traceback.format_exception(*fault))
    )
    dismiss_alerts(seen["faults"].append)
    for scene in SCENES:
        try:
            seen[scene.__name__] = scene()
        except Exception:
            sys.excepthook(*sys.exc_info())
        project.removeAllMapLayers()
        project.layerTreeRoot().removeAllChildren()
        (WORK / "seen.json").write_text(json.dumps(seen))
