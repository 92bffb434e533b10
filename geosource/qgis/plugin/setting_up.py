"""The algorithm that gives the toolbox an engine, for those who have only the plugin's ZIP."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from qgis import core
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtNetwork import QNetworkProxy

from . import environment
from .catalogue import HOME

SET_UP = "Set up the engine"
_AGREE = "Yes, download and install it"
_WHEELS = "Or install it from a folder of wheels"
_PYTHON = "Or use a Python that has geosource"


def icon() -> Any:
    """The plugin's icon."""
    return QIcon(str(HOME / "icon.svg"))


def private_folder() -> Path:
    """Where this profile's private environment is, or would be."""
    return environment.private_folder(Path(core.QgsApplication.qgisSettingsDirPath()))


def engine_python() -> list[str] | None:
    """The command for the Python that has the engine, if there is one."""
    return environment.engine_python(private_folder())


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, as pip takes it. If QGIS follows the system's, so does pip by itself."""
    manager = core.QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()  # with the password, even from QGIS's store of them
    if not proxy.hostName():
        return {}
    if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy:
        raise environment.SetupError(
            "QGIS is set to use a SOCKS proxy, which pip cannot. Give QGIS an HTTP proxy, or "
            f"use “{_WHEELS}”."
        )
    login = ""
    if proxy.user():
        login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    host = proxy.hostName().rpartition("://")[2].strip("/")
    port = f":{proxy.port()}" if proxy.port() else ""
    variables = dict.fromkeys(("http_proxy", "https_proxy"), f"http://{login}{host}{port}")
    if exempt := [urlsplit(each).hostname or each for each in manager.noProxyList() if each]:
        variables["no_proxy"] = ",".join(exempt)
    return variables | {name.upper(): value for name, value in variables.items()}


class SetupAlgorithm(core.QgsProcessingAlgorithm):
    """Downloads an engine once the user has agreed, installs one from wheels, or adopts one."""

    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return SET_UP

    def icon(self) -> Any:
        return icon()

    def shortHelpString(self) -> str:
        return (
            "geosource does its sums in a Python environment of its own, and changes nothing in "
            "QGIS. Choose one of three ways to get it. None needs an administrator's rights, or "
            "sends any of your data.\n"
            "<b>Download.</b> pip fetches the libraries from the Python Package Index or your "
            "organisation's copy of it, through QGIS's proxy. That takes a few minutes and about "
            "1 GB of disk.\n"
            "<b>Wheels.</b> With no network, give a folder that <tt>pip wheel</tt> filled on a "
            "connected machine.\n"
            "<b>A Python that has geosource.</b> Give its program, such as "
            "<tt>engine\\Scripts\\python.exe</tt>.\n"
            f"To remove what the first two make, delete {html.escape(str(private_folder()))}."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        folder = core.QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(core.QgsProcessingParameterBoolean("AGREE", _AGREE, False))
        self.addParameter(core.QgsProcessingParameterFile("WHEELS", _WHEELS, folder, optional=True))
        self.addParameter(core.QgsProcessingParameterFile("PYTHON", _PYTHON, optional=True))
        self.addOutput(core.QgsProcessingOutputFolder("ENGINE", "The environment"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        wheels = self.parameterAsFile(parameters, "WHEELS", context)
        python = self.parameterAsFile(parameters, "PYTHON", context)
        is_agreed = str(parameters.get("AGREE")).lower() in ("true", "yes", "1")
        if wheels and python:
            raise core.QgsProcessingException("Give a folder of wheels or a Python, not both.")
        if not (is_agreed or wheels or python):
            raise core.QgsProcessingException(
                f"Nothing was installed. To go ahead, tick “{_AGREE}” (AGREE), or give a folder "
                "of wheels, or a Python that has geosource."
            )
        try:
            if python:
                environment.adopt(Path(python))
            elif engine_python() is not None:
                feedback.pushInfo("The toolbox has an engine already, so nothing was installed.")
            elif wheels:
                environment.make_private(private_folder(), Path(wheels).absolute(), {}, feedback)
            else:
                environment.make_private(private_folder(), None, proxy_variables(), feedback)
        except (environment.SetupError, OSError) as error:
            raise core.QgsProcessingException(str(error)) from None
        command = engine_python()
        if command is None:  # it was cancelled
            return {}
        feedback.pushInfo("The engine is ready. The studies are under geosource in the toolbox.")
        return {"ENGINE": str(Path(command[0]).parents[1])}
