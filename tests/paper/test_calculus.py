import pytest

from zaqlms.paper import calculus

pytestmark = pytest.mark.parametrize("seed", range(3))


def test_each_identity_holds(seed):
    checked = [each for group in calculus.identities(seed).values() for each in group]
    assert [each.latex for each in checked if not each.holds] == []


def test_a_wrong_sign_or_side_fails(seed):
    groups = calculus.identities(seed)
    checked = [*groups["rules"], *groups["terms"], *groups["gradient"]]
    signs = [each._replace(stated=-each.stated) for each in checked if each.stated.any()]
    sides = [each._replace(stated=each.wrong) for each in checked if each.wrong is not None]
    assert (len(signs), len(sides)) == (9, 5)
    assert not any(each.holds for each in signs + sides)


def test_the_slips_are_real(seed):
    slips = calculus.identities(seed)["slips"]
    assert [each._replace(stated=each.wrong).holds for each in slips] == [False] * 3
