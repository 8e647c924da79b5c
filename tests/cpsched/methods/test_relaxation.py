import random

import cpsched
from tests.support.plants import plant


def test_a_shared_calendar_only_relabels_a_makespans_proof():
    # 30 jobs fill three machines exactly to 100: six days of 16 open hours, and 4 more from 6 × 24 + 3.
    rng, times = random.Random(0), []
    for _ in range(3):
        cuts = sorted(rng.sample(range(1, 100), 9))
        times += [high - low for low, high in zip([0, *cuts], [*cuts, 100], strict=True)]
    jobs = {f"J{number}": time for number, time in enumerate(times)}
    result = cpsched.solve(plant("A B C", calendars=[{"open": [[3, 19]], "repeat": 24}], **jobs), workers=2)
    assert (result.status, result.objective) == ("optimal", 151)
