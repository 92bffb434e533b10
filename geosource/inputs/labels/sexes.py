"""The sexes, as labels spell them. Any other spelling is left as it is, for `--recode` to explain."""

from collections.abc import Iterable

from geosource.inputs.labels.codes import label_of

_MALE = "m male males men man männlich männer hombres hommes maschi män masculino homens mannen"
_FEMALE = "f female females women woman weiblich frauen mujeres femmes femmine kvinnor feminino mulheres vrouwen"
SEXES = dict.fromkeys(_MALE.split(), "male") | dict.fromkeys(_FEMALE.split(), "female")
# A letter means nothing alone: M is male beside W, and female (mujeres) beside H.
_INITIALS = (("m", "f"), ("m", "w"), ("m", "v"), ("m", "k"), ("h", "f"), ("h", "m"))


def spellings(labels: Iterable[str]) -> dict[str, str]:
    """ "male" or "female" for each of a column's labels that is one of them.

    >>> spellings(["H", "M", "Total"]), spellings(["M:Males", "Women+"])
    ({'H': 'male', 'M': 'female'}, {'M:Males': 'male', 'Women+': 'female'})
    """
    said = {label: label_of(label).casefold().rstrip("+") for label in labels}
    known = SEXES
    for male, female in _INITIALS:
        if {male, female} <= set(said.values()):
            known = SEXES | {male: "male", female: "female"}
            break
    return {label: known[word] for label, word in said.items() if word in known}
