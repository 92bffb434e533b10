"""A package for each question. None imports another, and only the one that is asked is loaded."""

from geosource.options import studies as takes
from geosource.outputs.findings import Findings
from geosource.running.context import Context


def run(context: Context, settings: takes.Settings) -> Findings:
    """Run the study that these settings are for."""
    match settings:
        case takes.AreasSettings():
            from geosource.studies import areas

            return areas.run(context, settings)
        case takes.PointsSettings():
            from geosource.studies import points

            return points.run(context, settings)
        case takes.BayesSettings():
            from geosource.studies import bayes

            return bayes.run(context, settings)
        case takes.DbmSettings():
            from geosource.studies import dbm

            return dbm.run(context, settings)
        case takes.BrainSettings():
            from geosource.studies import brain

            return brain.run(context, settings)
        case takes.PowerSettings():
            from geosource.studies import power

            return power.run(context, settings)
    raise TypeError(f"No study takes {type(settings).__name__}.")
