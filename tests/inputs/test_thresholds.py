"""Each threshold by which counts are judged, tried on either side."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.reading import IDS, by_area, counts, people_in, refusal

SIZES = np.array([100, 150, 220, 310, 420, 130, 260, 370])  # by area


def table(value="cases", column="kind", **levels):
    """A row for each level in each of the first few areas."""
    rows = [
        {"area": area, column: level.removeprefix("_").replace("_", "-"), value: count}
        for level, sizes in levels.items()
        for area, count in zip(IDS, np.round(sizes).astype(int))
    ]
    return pd.DataFrame(rows)


def first_area(cases):
    return counts(cases=cases).observed[0]


def test_proof_takes_an_agreement_that_chance_would_give_once_in_a_thousand():
    # Each agreement at 100 weighs log(1 + 10) = 2.4, and proof is 7.
    assert first_area(table(a=[39] * 3, b=[61] * 3, c=[100] * 3)) == 100
    assert "may be the total" in refusal(first_area, table(a=[39] * 2, b=[61] * 2, c=[100] * 2))


def test_twice_the_proof_and_half_the_areas_excuse_parts_that_fall_short():
    def with_agreements(agreeing, size):
        short = np.where(np.arange(8) < agreeing, 0, size // 2)
        return table(a=[size // 4 + 1] * 8, b=size - size // 4 - 1 - short, c=[size] * 8)

    assert first_area(with_agreements(6, 100)) == 100  # a weight of 14.4
    assert first_area(with_agreements(5, 100)) == 200  # 12.0
    assert first_area(with_agreements(4, 40_000)) == 40_000
    assert first_area(with_agreements(3, 40_000)) == 80_000


def test_a_total_that_agrees_in_most_areas_and_is_exceeded_in_others_is_a_doubt():
    def with_agreements(agreeing):
        return table(a=[39] * 8, b=np.where(np.arange(8) < agreeing, 61, 90), c=[100] * 8)

    assert "may be the total" in refusal(first_area, with_agreements(7))
    assert first_area(with_agreements(6)) == 200


@pytest.mark.parametrize(("excess", "is_total_used"), [(1.008, False), (1.012, True)])
def test_people_in_a_total_are_used_once_it_is_more_than_rounding_above_its_parts(
    excess, is_total_used
):
    people = table("population", "race", a=30 * SIZES, b=70 * SIZES, Total=100 * SIZES * excess)
    assert people_in(people) == by_area(people[16:] if is_total_used else people[:16])


@pytest.mark.parametrize(("excess", "overlaps"), [(1.008, False), (1.03, True)])
def test_parts_overlap_once_they_are_more_than_rounding_above_their_total(excess, overlaps):
    cases = table(a=3 * SIZES * excess, b=7 * SIZES * excess, Total=10 * SIZES)
    assert ("some overlap" in counts(cases=cases).warnings) == overlaps


def test_a_level_within_rounding_of_the_others_sum_is_a_doubt():
    def apart_by(share):
        return table(a=3 * SIZES, b=7 * SIZES, c=10 * SIZES * (1 + share * np.array([1, -1] * 4)))

    assert "may be the total" in refusal(first_area, apart_by(0.015))
    assert first_area(apart_by(0.025)) == 2025


def test_a_level_that_most_others_follow_too_closely_is_a_doubt():
    def holding(share):
        return table(a=3 * SIZES * share, b=7 * SIZES * share, c=10 * SIZES)

    assert "may be the total" in refusal(first_area, holding(0.82))
    assert first_area(holding(0.78)) == 1780


def test_large_totals_may_be_out_by_a_thousandth():
    def out_by(share):
        return table(
            "population", "race", a=31 * SIZES + 1, b=69 * SIZES - 1, c=100 * SIZES * (1 + share)
        )

    assert people_in(out_by(0.0008))[0] == 10_000
    assert "may be the total" in refusal(people_in, out_by(0.0015))


def test_levels_of_people_within_a_tenth_may_be_the_same_people():
    def apart_by(share):
        return table("population", a=10 * SIZES, b=10 * SIZES * (1 - share))

    assert "so alike" in refusal(people_in, apart_by(0.09))
    assert people_in(apart_by(0.11))[0] == 1890


def test_a_small_unread_label_beside_every_age_is_the_unknown():
    def holding(share):
        cases = table(column="age", _0_64=3 * SIZES, _65=7 * SIZES, x=10 * SIZES[::-1] * share)
        return cases.replace("65", "65+")

    assert counts(cases=holding(0.045)).observed == by_area(holding(0.045))
    assert "stands beside" in refusal(first_area, holding(0.055))


@pytest.mark.parametrize(("third", "total"), [(10, 10), (9, 15)])
def test_a_level_beside_the_sexes_is_their_total_from_ten_cases(third, total):
    assert first_area(table(column="sex", male=[3], female=[3], x=[third])) == total


@pytest.mark.parametrize(
    ("first", "second", "total"), [(41, 41, 100), (39, 39, 178), (21, 70, 100), (19, 70, 189)]
)
def test_a_code_beside_1_and_2_is_their_total_if_they_are_most_of_it_and_both_used(
    first, second, total
):
    assert first_area(table(column="sex", _1=[first], _2=[second], _0=[100])) == total


def test_a_file_is_pasted_twice_if_most_of_its_repeated_rows_are_copies():
    def with_copies(copies):
        return pd.concat([table(a=SIZES), table(a=SIZES + (np.arange(8) >= copies))])

    assert "repeated" in refusal(first_area, with_copies(7))
    assert first_area(with_copies(6)) == 200
