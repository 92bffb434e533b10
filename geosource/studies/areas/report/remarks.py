"""What was left undone at a site, and the warnings of an areas study."""

from geosource.describe.fits import failure_sentences
from geosource.engines import distances
from geosource.phrases import series
from geosource.studies.areas.sites import Omission, OutcomeResult, Site

_OMISSIONS: dict[Omission, str] = {
    "no_areas": "No area lies within the radius.",
    "no_expected_cases": "No cases are expected there in the years counted.",
    "no_cases": "There are no cases within the radius, so nothing was tested.",
    "one_distance": "All its areas lie at one distance, so no trend can be tested.",
}


def remarks(site: Site) -> list[str]:
    """Why a test or a curve is missing from a site's results."""
    left_out = []
    if site.against_unconditional:
        left_out.append(
            f"The unconditional tests are left out, since {site.against_unconditional}."
        )
    return [*left_out, *_shortfalls(site)]


def _shortfalls(site: Site) -> list[str]:
    """The remarks that a user would not foresee."""
    sentences = [_OMISSIONS[site.omission]] if site.omission else []
    if site.against_fit:
        sentences.append(f"No curve was fitted, since {site.against_fit}.")
    return sentences


def warnings(result: OutcomeResult) -> list[str]:
    """What a reader of one outcome's results should know."""
    sentences = []
    if result.joint is not None and result.joint.fit is None:
        sentences.append(f"The joint model: {' '.join(_shortfalls(result.joint))}")
    for site in result.sites:
        failures = failure_sentences(site.fit) if site.fit else []
        sentences += [f"{site.name}: {sentence}" for sentence in (*_shortfalls(site), *failures)]
    regions = {site.name: site.region for site in result.sites if site.region}
    at_source = [
        name for name, region in regions.items() if distances.at_source(region.distance).any()
    ]
    if at_source:
        sentences.append(
            f"An area lies exactly at {series(at_source)}. For the 1/distance score, its distance "
            "is taken as half the smallest positive one."
        )
    if result.alike:
        sentences.append(_alike_neighbours(result))
    whole = result.whole
    if whole.expected > 5 and not 0.2 < whole.observed / whole.expected < 5:
        sentences.append(
            "Observed and expected totals differ more than fivefold. Check that they cover the same "
            "years, and that the expected column holds counts, not rates or populations."
        )
    return sentences


def _alike_neighbours(result: OutcomeResult) -> str:
    where = series([site.name for site in result.alike])
    if result.pooled is not None and result.alike[0].name == result.pooled.name:
        where = "the sources"
    cure = "The spatial forms of the tests allow for that, but only roughly."
    if not result.test.is_spatial:
        cure = (
            "The primary test does not allow for that, so its p-value may be too small; "
            "--primary adaptive:spatial does."
        )
    return f"Round {where}, neighbouring areas have alike residuals (Moran's I). {cure}"
