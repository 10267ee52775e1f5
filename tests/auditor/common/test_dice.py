from collections import Counter
from itertools import permutations

import numpy as np

from auditor.common.dice import Dice


def test_the_stream_is_numpys_uniform_floats():
    dice = Dice(3, 4)
    assert [dice.uniform() for _ in range(200)] == np.random.default_rng([3, 4]).random(200).tolist()


def test_every_sample_is_about_as_likely():
    dice = Dice(0)
    seen = Counter(tuple(dice.sample("abcd", 3)) for _ in range(24_000))
    assert set(seen) == set(permutations("abcd", 3)) and all(850 < count < 1150 for count in seen.values())


def test_a_sample_may_be_of_few_choices_or_of_very_many():
    assert sorted(Dice(0).sample([2, 1], 5)) == [1, 2] and Dice(0).sample([], 1) == []
    assert len(set(Dice(0).sample(range(10**15), 5))) == 5
