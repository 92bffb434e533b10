"""A program written against a release keeps working. Never rewrite a release's file; add one."""

from pathlib import Path

import pytest

from tests.released.interface import facts

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_everything_that_was_released_still_holds(release):
    released = release.read_text("utf-8").splitlines()
    assert len(released) > 500
    assert sorted(set(released) - set(facts())) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_new_is_required_of_a_released_function_or_command(release):
    released = set(release.read_text("utf-8").splitlines())

    def owner(fact):
        return fact.split()[2] if fact.startswith("$") else fact.partition("(")[0]

    owners = set(map(owner, released))
    new = [fact for fact in set(facts()) - released if owner(fact) in owners]
    assert [fact for fact in new if fact.endswith("required")] == []
