"""What is equal on paper is equal in a process or event model."""

import pytest

from tests.running import events, failure, process, replicate, sequence, trace


@pytest.mark.parametrize(("verb", "first", "last"), [("take", 10_000, 0), ("put", 0, 10_000)])
def test_a_hundred_thousand_tenths_empty_or_fill_a_stock_exactly(verb, first, last):
    steps = [{"repeat": 100_000, "steps": [{verb: "bin", "amount": 0.1}]}]
    job = process(steps, stocks={"bin": {"capacity": 10_000, "initial": first}}, observe={"left": {"final": "bin"}})
    found = replicate(job, 1)
    assert (found["departures"][0], found["left"][0]) == (1, last)


@pytest.mark.parametrize(("verb", "first"), [("take", 2e9 - 1), ("put", 1)])
def test_a_large_amount_does_not_make_up_a_whole_unit(verb, first):
    job = process([{verb: "bin", "amount": 2e9}], stocks={"bin": {"capacity": 2e9, "initial": first}})
    assert trace(job).metrics["unfinished"] == 1


def test_a_chance_that_is_zero_on_paper_never_happens():
    assert trace(process([{"chance": "1 - 0.9 - 0.1", "then": [{"leave": "lost"}]}])).metrics["departures"] == 1


def test_a_delay_that_is_zero_on_paper_takes_no_time_and_a_shorter_one_fails():
    assert trace(process([{"delay": 0.8}, {"delay": "0.7 + 0.1 - now"}])).times("leave") == [0.8]
    assert failure(process([{"delay": 0.8}, {"delay": "0.799999999999 - now"}])).code == "negative_delay"


@pytest.mark.parametrize(
    ("steps", "model"),
    [
        ([{"let": "gap = 0.1"}], {}),
        ([{"set": "gap = tenth"}], {"state": {"gap": 0}, "parameters": {"tenth": 0.1}}),
        ([{"let": "gap = draw(tenth)"}], {"distributions": {"tenth": sequence(0.1)}}),
        ([{"put": "line", "value": 0.1}, {"take": "line", "into": "gap"}], {"queues": {"line": "fifo"}}),
    ],
)
def test_a_fixed_time_that_comes_through_a_variable_meets_the_stop_time(steps, model):
    job = process([*steps, {"repeat": 3, "steps": [{"delay": "gap"}]}], {"time": 0.3}, **model)
    assert trace(job).times("leave") == [0.3]


def test_so_does_one_that_comes_through_an_attribute_or_an_events_parameter():
    life = {"initial": 1, "attributes": {"gap": 0.1}, "steps": [{"repeat": 3, "steps": [{"delay": "gap"}]}]}
    assert trace(process(stop={"time": 0.3}, processes={"p": life})).times("leave") == [0.3]
    tick = {"parameters": {"gap": "real"}, "steps": [{"schedule": "tick", "after": "gap", "with": {"gap": "gap"}}]}
    job = events({"time": 0.3}, start=[{"schedule": "tick", "with": {"gap": 0.1}}], events={"tick": tick})
    assert trace(job).times("tick") == [0, 0.1, 0.2, 0.3]
