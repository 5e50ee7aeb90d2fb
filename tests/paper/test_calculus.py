import pytest

from zaqlms.paper import calculus

SEEDS = range(3)


def identities(seed):
    point = calculus.Point(seed)
    return [*calculus.basics(seed), *point.terms(), *point.conclusions()]


@pytest.mark.parametrize("seed", SEEDS)
def test_each_identity_holds(seed):
    assert [each.latex for each in identities(seed) if not each.holds] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wrong_sign_or_side_fails(seed):
    checked = identities(seed)
    signs = [each._replace(stated=-each.stated) for each in checked if each.stated.any()]
    sides = [each._replace(stated=each.swapped) for each in checked if each.swapped is not None]
    assert (len(signs), len(sides)) == (9, 5)
    assert not any(each.holds for each in signs + sides)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_slips_are_real(seed):
    assert [slip.confirmed for slip in calculus.Point(seed).slips()] == [True] * 3
