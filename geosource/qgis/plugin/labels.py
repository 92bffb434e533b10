"""What the dialogs call the studies and their options, and where they put them.

A study or an option needs no entry here. Without one it gets its own name, and its help's heading.
"""

TITLES = {
    "areas": "Test counts in areas",
    "points": "Test cases and controls",
    "sir": "Compare cases with the number expected",
    "bayes": "Estimate the excess (Bayesian)",
    "dbm": "Map risk from past addresses",
    "brain": "Test tumours against the phone's side",
    "power": "Estimate the power of a study",
}

# By option, or by "study.option" where one study means something else by it. Messages quote these
# in the place of flags, so each is a name that can stand in a sentence.
LABELS = {
    "alternative": "Supposed excess",
    "area": "Area id column of the tables",
    "author": "Author or agency",
    "bands": "Edges of the distance bands",
    "bandwidth": "Width of the smoothing",
    "basemap": "Background map",
    "bootstrap": "Resamples for a curve's band",
    "boundaries": "Outlines to draw",
    "by": "Break down by",
    "case": "Who is a case",
    "cases": "List of cases",
    "cell_size": "Size of the raster's cells",
    "centroid": "Place a tumour at its origins' centre",
    "check": "Only check the inputs",
    "circle_points": "Number of viewpoints",
    "closed": "When the sources closed",
    "column": "Name other columns",
    "compare": "Periods to compare",
    "comparison": "How shares are compared",
    "control": "Who is a control",
    "controls": "List of controls",
    "coordinates": "Unit of the coordinates",
    "covariate": "Confounders to allow for",
    "covariate_error": "Error in a confounder",
    "covariate_form": "How use changes the curve",
    "crosswalk": "Tables of old ids to new",
    "crs": "CRS of inputs that state none",
    "curve": "Shape of the curve",
    "data": "Areas or people layer",
    "date_order": "Order of day and month",
    "decimal": "Decimal mark",
    "deprivation": "Columns of a deprivation score",
    "diagnosed": "Date of diagnosis column",
    "direction": "Let the excess depend on direction",
    "disease": "Name of the disease",
    "draws": "Draws for each chain",
    "effects": "Random effects",
    "encoding": "Text encoding",
    "expected_before": "Expected before the opening",
    "exposure": "Exposure raster or column",
    "exposure_scale": "Scale of the exposure",
    "form": "Form of the test",
    "fourth_root": "Take the fourth root of use",
    "histories": "Past addresses",
    "id": "Id column",
    "incubation_dispersion": "Spread of the incubation time",
    "incubation_median": "Median incubation time",
    "jobs": "Processor cores to use",
    "join": "Tables to join",
    "lag": "Time from opening to counting",
    "latency": "Time before diagnosis to ignore",
    "lookback": "How far back addresses count",
    "mask": "Mask of the brain",
    "matched_by": "Matched sets column",
    "min_count": "Smallest count to publish",
    "missing": "Codes for unknown",
    "model": "Model of the source",
    "near": "Where near ends",
    "neighbours": "Which areas are neighbours",
    "noise": "Variation from other causes",
    "notes": "Your own notes for the report",
    "observed_before": "Observed before the opening",
    "opened": "When the sources opened",
    "out": "Results folder",
    "outcome": "Outcomes to count",
    "outcomes": "Table of outcomes",
    "overwrite": "Replace other results in the folder",
    "p0": "Share of people in a window",
    "parameters": "One model for several sources",
    "period": "Years studied",
    "population_error": "Error in the populations",
    "populations": "Populations by stratum",
    "postcodes": "Directory of postcodes",
    "predict_area": "Areas to predict cases in",
    "predict_within": "Distance to predict cases within",
    "preferred_share": "Share of use on the preferred ear",
    "primary": "Test that decides",
    "prior": "Priors to change",
    "priors_from": "Results to take priors from",
    "quick": "Skip the checks of the priors",
    "rates": "Reference rates",
    "rates_per": "Person-years that rates are per",
    "recode": "Codes to translate",
    "reference": "Population, if no controls",
    "reference_region": "Region to take rates from",
    "region": "Region to map",
    "release": "Release p-values and maps, which may reveal small counts",
    "resample": "What is resampled",
    "sampled_by": "Column of the controls' clusters",
    "scheduler": "Address of a Dask cluster",
    "score": "Column of your own risk score",
    "seed": "Random seed",
    "select": "Rows to keep",
    "sensitivity": "Say what errors would overturn the finding",
    "side": "Preferred side column",
    "simulations": "Simulations for each p-value",
    "site_covariate": "Traits of the sources",
    "site_group": "Column that groups the sources",
    "strata": "Strata to standardise for",
    "title": "Title of the report",
    "total_cases": "Cases in all the areas",
    "uniform": "Compare with an even spread",
    "varying": "Confounders that vary by site",
    "weights": "Weights of past addresses",
    "write": "Files to write",
    "brain.covariate": "Measure of phone use",
}

# Where the command line's help would not do in a dialog.
HELP = {
    "case": "A column of 0 and 1; or type a column and its value, like status=ill.",
    "left_ear": "The left ear in mm, such as -85,0,0.",
    "overwrite": "A study that you run again replaces its own results. This lets it replace any.",
    "release": "The public pages then also show p-values, fitted curves and maps. From those a "
    "reader may work out a count that is hidden for being small, and so learn who is ill.",
    "study_area": "A layer of polygons; or type some of the areas, like tract=0101,0102. "
    "Sources and a radius, under Advanced, will do as well.",
    "source": "Click it on the map, or type it in the data's CRS. Put semicolons between several.",
}

# The first screen's headings, in order, by the panel of the command line's help. Each offers a
# choice of ways to give one thing, so no field under it is called optional.
CHOICES = {
    "Sources": "Sources: choose a layer, or click a point",
    "Counts": "Counts in columns (usual names are found by themselves)",
    "Agency files": "Or a list of cases, with its populations",
}
WITH_CHOICES = ("areas", "points", "bayes", "power")  # the other studies have one plain list
# Options of the first screen that may be left blank only because usual names are found.
USUALLY_FOUND = ("case", "diagnosed", "side")
# Options of the first screen that the study cannot do without, or is not itself without.
NOT_OPTIONAL = ("study_area", "cases", "populations", "histories", "left_ear", "right_ear")

# The headings under Advanced, by panel; and the options that leave their panel for another heading.
HEADINGS = {
    "Reading": "Ids, places and dates",
    "Sources": "Sources and distances",
    "Counts": "Counts and joined tables",
    "Agency files": "Case lists and rates",
    "People": "Cases and controls",
    "Histories": "Past addresses",
    "Results": "Files and maps",
    "Effort": "Simulations and speed",
    "Report": "The report's wording",
}
OWN_HEADINGS = {
    "Rows and codes": ("select", "recode", "missing"),
    "Reading the files": ("check", "column", "decimal", "encoding", "date_order"),
    "Privacy of the public pages": ("min_count", "release"),
}
FIRST_HEADING = "Rows and codes"
LAST_HEADINGS = (
    "Reading the files",
    "Simulations and speed",
    "Files and maps",
    "The report's wording",
    "Privacy of the public pages",
)

# What to type for each layer, in the options that the command line begins with a file's name.
PER_LAYER = {
    "select": "such as site=C34*,C33; age=0-19",
    "recode": "such as sex:1=male,2=female",
    "missing": "such as county=99999",
    "column": "such as x=East",
}
USUAL_STRATA = ("age", "sex", "year")
