"""Run inside the QGIS desktop: use the toolbox as a user would, and write down what was seen."""

import json
import os
import sys
import traceback
from pathlib import Path
from unittest.mock import patch

import processing
from geosource_toolbox.algorithms import StudyAlgorithm
from geosource_toolbox.arguments import Arguments
from geosource_toolbox.catalogue import HOME, study_from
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


def people():
    return core.QgsVectorLayer(str(TOWN / "people.csv"), "Register")


def table(name, *columns):
    fields = "&".join(f"field={each}:string" for each in columns)
    return project.addMapLayer(core.QgsVectorLayer(f"None?{fields}", name, "memory"))


def untouched_dialogs():
    works = core.QgsVectorLayer(f"{TOWN / 'town.gpkg'}|layername=works", "Works")
    project.addMapLayers([districts(), people(), works])
    iface.setActiveLayer(works)  # which QGIS would offer for everything
    seen = {}
    for each in core.QgsApplication.processingRegistry().providerById("geosource").algorithms():
        if each.name() == "setup":
            continue
        dialog = Dialog(each.name())
        seen[each.name()] = {
            "arguments": arguments(each.name(), "untouched", **dialog.values()),
            "keys": [parameter.name() for parameter in each.parameterDefinitions()],
            "first screen": dialog.first_screen(),
            "headings": dialog.headings(),
            "help": dialog.side_panel(),
        }
        dialog.window.close()
    return seen


def a_study_that_is_new():
    declared = json.loads((HOME / "options.json").read_text("utf-8"))["power"]
    radius = next(each for each in declared["options"] if each["name"] == "radius")
    declared["options"] += [
        radius | {"name": "wind_rose", "flag": "--wind-rose", "kind": "novel", "panel": "Weather"},
        radius | {"name": "stack", "flag": "--stack", "panel": "Weather", "is_main": False},
    ]
    new = StudyAlgorithm(study_from("plume", declared))
    new.setProvider(algorithm("areas").provider())
    new.initAlgorithm()
    dialog = Dialog(new)
    return {
        "title": new.displayName(),
        "first": dialog.first_screen(),
        "headings": dialog.headings(),
    }


def a_case_list():
    project.addMapLayer(districts())
    cases = table("Registry", "id", "site", "agegroup", "sex")
    census = table("Census", "id", "agegroup", "sex", "size")
    dialog = Dialog("areas")
    dialog.choose_layer("CASES", cases)
    dialog.choose_layer("POPULATIONS", census)
    dialog.pick("STRATA", "agegroup")
    dialog.pick("STRATA", "sex")
    lines = dialog.wrappers["SELECT"].lines
    lines["cases"].setText("site=C34*,C33; sex=F")
    lines["populations"].setText("sex=F")
    again = Dialog("areas")  # as from the history
    again.window.setParameters(dialog.values())
    given = {"AREAS": districts(), "CASES": cases, "POPULATIONS": census}
    try:
        unclear = arguments("areas", "list", **given, SELECT="sex=F")
    except core.QgsProcessingException as error:
        unclear = str(error)
    return {
        "lines": [file for file in lines if not lines[file].parentWidget().isHidden()],
        "arguments": arguments("areas", "list", **dialog.values()),
        "again": again.wrappers["SELECT"].lines["cases"].text(),
        "headings": list(again.headings()),
        "script": arguments("areas", "list", **given, SELECT="site=C34", RECODE="size:x=0"),
        "unclear": unclear,
    }


def without_wrapper_classes():
    """A dialog of QGIS's own widgets alone, as a later QGIS will make it."""
    project.addMapLayers([districts(), people()])
    with patch("geosource_toolbox.parameters._with_widget", lambda parameter, *_, **__: parameter):
        dialog = Dialog("points")
    seen = {"first screen": dialog.first_screen(), "headings": dialog.headings()}
    dialog.fill(RADIUS="2mi", CASE="status=ill", COVARIATE=["x"], SELECT="id!=7", SOURCE="1,2")
    return seen | {
        "modules": sorted({type(each).__module__ for each in dialog.wrappers.values()}),
        "arguments": arguments("points", "plain", **dialog.values()),
    }


def setting_up_unasked():
    try:
        processing.run("geosource:setup", {"AGREE": False})
    except core.QgsProcessingException as error:
        return str(error)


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
    dialog.fill(WRITE=["json", "gpkg", "raster", "report"], RATES_PER=1000)  # which does nothing
    dialog.run()
    dialog.wait()
    seen = {
        "log": dialog.log(),
        "percents": list(dialog.percents),
        "offered": dialog.offered("EXPECTED"),
        "outputs": dialog.window.results(),
        "viewer": [each.filename for each in resultsList.getResults()],
        "first": _project(),
    }
    written = core.QgsProject()
    written.read(str(WORK / "dialog/results.qgz"))
    seen["written"] = _tree(written.layerTreeRoot())

    dialog.fill(OBSERVED="deaths")
    dialog.run()
    dialog.wait()
    seen |= {"failed log": dialog.log(), "after failing": _project()}
    dialog.fill(OBSERVED="observed", RATES_PER=None, WRITE=["json", "gpkg"])
    dialog.run()
    dialog.wait()
    seen |= {"second log": dialog.log(), "second": _project()}

    own = core.QgsVectorLayer(f"{WORK / 'dialog/results.gpkg'}|layername=areas", "My own copy")
    project.addMapLayer(own)
    dialog.run()
    dialog.wait()
    return seen | {"third log": dialog.log()}


def _tree(node):
    if core.QgsLayerTree.isGroup(node):
        return [[each.name(), each.isVisible(), _tree(each)] for each in node.children()]
    layer = node.layer()
    legend = layer.legend().createLayerTreeModelLegendNodes(node)
    aliases = layer.attributeAliases() if isinstance(layer, core.QgsVectorLayer) else {}
    aliases = {field: alias for field, alias in aliases.items() if alias}
    return [layer.isValid(), layer.source(), [each.data(0) for each in legend], aliases]


def _project():
    group, *others = project.layerTreeRoot().children()
    layouts = {}
    for layout in project.layoutManager().printLayouts():
        layouts[layout.name()] = [each.name() for each in layout.itemById("Map").layers()]
    return {
        "groups": [each.name() for each in (group, *others)],
        "tree": _tree(group),
        "shown": [each.name() for each in group.checkedLayers()],
        "loose": len(project.mapLayers()) - len(project.layerTreeRoot().findLayers()),
        "links": [each.url for each in project.metadata().links()],
        "layouts": layouts,
    }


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
    wait_until(lambda: max(dialog.percents, default=0) > 10)  # past its first stage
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
    survey = table("Survey", "id", "smokers")
    layer = project.addMapLayer(districts())
    for name in ("plume.tif", "plume.asc", "masked.tif"):
        raster = core.QgsRasterLayer(str(TOWN / name.replace("masked", "plume")), name)
        if name == "masked.tif":
            raster.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(2, 2)])
        project.addMapLayer(raster)
        seen[name] = arguments("dbm", name, PEOPLE=layer, REFERENCE=raster.id())[0]
    dialog.choose_layer("AREAS", layer)
    dialog.fill(JOIN=[survey.id(), str(TOWN / "people.csv")])
    dialog.pick("COVARIATE", "smokers")
    dialog.pick("BASEMAP", "plume.tif")
    return seen | {"dialog": arguments("areas", "joins", **dialog.values())}


def texts():
    register = f"{TOWN / 'people.csv'}"
    return {
        "lists": arguments(
            "bayes",
            "lists",
            DATA=register,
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
        "clicked": arguments("points", "clicked", PEOPLE=register, SOURCE="-2.0,52.6 [EPSG:4326]"),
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


SCENES = [untouched_dialogs, a_study_that_is_new, a_case_list, without_wrapper_classes]
SCENES += [setting_up_unasked, scratch_selection_and_click, cancel]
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
