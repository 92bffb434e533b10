"""The QGIS toolbox: the plugin itself, in `plugin`, and its installer."""
