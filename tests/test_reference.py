"""lagswarm against tools/reference on random models, and that solver against the stored answers."""

import pytest
from harness import ENVIRONMENT
from reference import stress
from reference.__main__ import remake
from test_known_answers import CASES


@pytest.mark.parametrize("seed", range(len(stress.KINDS)))
def test_a_random_model_is_right(monkeypatch, seed):
    for name in ("LAGSWARM_CACHE", "LAGSWARM_CFLAGS"):
        monkeypatch.setenv(name, ENVIRONMENT[name])
    monkeypatch.setattr(stress, "PROGRAM", ENVIRONMENT["LAGSWARM_PROGRAM"])
    assert stress.judge(seed) == "right"


@pytest.mark.unsanitized
@pytest.mark.slow
def test_a_stored_answer_is_made_again_and_a_wrong_one_is_not():
    case = CASES["pest_summaries"]
    assert remake("pest_summaries", case)
    name = next(iter(case["results"]))
    assert not remake("changed", case | {"results": {name: 1e6}})
