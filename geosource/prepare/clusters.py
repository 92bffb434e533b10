"""The clusters in which controls were sampled, and how much they cost."""

import numpy as np
import pandas as pd

from geosource.engines.spatial import clustering
from geosource.errors import InputError
from geosource.inputs.records.people import People
from geosource.prepare.participants import Participants


def design_effect(sample: Participants, sampled_by: str | None) -> float:
    """Estimated from people's last addresses, or from their sampling clusters if that gives more."""
    people = sample.people
    design = sample.design
    radius = sample.surroundings.radius
    sets = design.set_of if len(design.set_ends) else None
    began = people.share if people.dates is None else people.dates[:, 0]
    xy = people.xy[pd.Series(began).groupby(people.owner).idxmax().to_numpy()]
    effect = clustering.design_effect(xy, people.is_case, radius, sets)
    if sampled_by is None:
        return effect
    cluster = labels(people, sampled_by, "--sampled-by")
    if (cluster[~people.is_case] < 0).all():
        raise InputError(
            f"--sampled-by: {sampled_by!r} is blank for every control. Check the column."
        )
    return max(effect, clustering.named_design_effect(cluster, people.is_case, xy))


def labels(people: People, name: str, option: str) -> np.ndarray:
    """A column's values, numbered in order; -1 for a blank."""
    text = people.table.text(people.table.column(name, option))
    return np.asarray(np.where(text == "", -1, pd.factorize(text, sort=True)[0]))
