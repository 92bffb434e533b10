"""The thresholds by which counts are judged. tests/inputs/test_thresholds.py tries each side of each."""

# Minus the log of the chance that an agreement is a coincidence: about one in a thousand.
PROOF = 7.0
# How far a published count may be out, since totals and parts are rounded or perturbed apart.
SLACK = 0.01
# The share of a whole, of its groups or of its rows that is "most".
MOST = 0.8
# Two levels of people that are within this share of each other everywhere may be the same people.
ALIKE = 0.1
# The largest share that a label which cannot be read may hold, and be taken for "unknown".
UNKNOWN = 0.05
# Fewer cases than this may outnumber all the others by chance, so they are no sign of a total.
FEWEST = 10
