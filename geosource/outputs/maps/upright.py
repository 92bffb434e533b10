"""A scene turned so that north is up. Some grids run south and west, and others lean far from north."""

from copy import copy
from dataclasses import replace

import numpy as np
import pyproj
import shapely
from matplotlib.transforms import Affine2D

from geosource.outputs.maps.scene import Scene

_LEAST_TURN = np.radians(3)  # a national grid leans about so far, and is drawn as its users know it


def upright(scene: Scene) -> tuple[Scene, Affine2D]:
    """The scene with its shapes, names and box turned, and the turn to give to its pictures."""
    middle = (scene.box[:2] + scene.box[2:]) / 2
    matrix = scene.ground.turn_to_north(middle)
    if np.abs(matrix - np.eye(2)).max() < np.sin(_LEAST_TURN):
        return scene, Affine2D()
    turn = Affine2D().translate(*-middle) + Affine2D.from_values(*matrix.T.ravel(), *middle)
    turned = copy(scene)
    turned.surroundings = scene.surroundings  # of the pictures, which are turned as they are drawn
    turned.patches = scene.patches
    turned.layers = [
        replace(each, shapes=shapely.transform(each.shapes, turn.transform))
        for each in scene.layers
    ]
    turned.contours = [
        (level, shapely.transform(lines, turn.transform)) for level, lines in scene.contours
    ]
    turned.towns = []
    for town in scene.towns:
        x, y = turn.transform((town.x, town.y))
        turned.towns.append(replace(town, x=x, y=y))
    half = np.abs(matrix) @ (scene.box[2:] - middle)
    if any(each.layer.role == "rings" for each in scene.layers):  # what is round needs no corners
        half = np.sqrt(matrix**2 @ (scene.box[2:] - middle) ** 2)
    turned.box = np.concatenate([middle - half, middle + half])
    return turned, Affine2D(turn.get_matrix())


def upright_view(scene: Scene) -> tuple[pyproj.CRS, np.ndarray]:
    """A CRS in which a GIS draws the scene with north up, and the scene's box there, in metres."""
    turned, _ = upright(scene)
    if turned is scene:
        return scene.ground.working, scene.box
    crs = scene.ground.centred_on((scene.box[:2] + scene.box[2:]) / 2)
    middle = scene.ground.xy_from_plane(scene.box.reshape(2, 2).mean(axis=0)[None], crs)[0]
    half = (turned.box[2:] - turned.box[:2]) / 2
    return crs, np.concatenate([middle - half, middle + half])
