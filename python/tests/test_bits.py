"""Traffic, bottlenecks and the history of a run, as tables."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dissent

LOGGED = {"messages": True, "every": 5}


def test_windows_agree_with_pandas_and_add_up():
    result = dissent.simulate(ticks=400, network={"delay_ms": 10, "loss": 0.1}, telemetry=LOGGED)
    messages = result.messages.assign(
        agent=lambda it: it["from"],
        low=lambda it: it[["from", "to"]].min(axis=1),
        high=lambda it: it[["from", "to"]].max(axis=1),
    )
    groups = {"kind": ["kind"], "agent": ["agent"], "edge": ["from", "to"], "link": ["low", "high"]}
    ends = np.sort(np.random.default_rng(1).choice(np.arange(1, 400), 5, replace=False))
    for by, columns in groups.items():
        total = 0
        for first, last in zip([None, *(ends + 1)], [*ends, None], strict=True):
            table = result.bits_by(by, ticks=(first, last)).query("messages > 0")
            expected = (
                messages[messages.tick.between(first or 0, last or 400)].groupby(columns).bits.agg(["size", "sum"])
            )
            assert table[["messages", "bits"]].to_numpy().tolist() == expected.to_numpy().tolist()
            total += table.bits.sum()
        assert total == result.summary["bits"]

    first, last = (result.metrics.query(f"network_seconds <= {time}").tick.max() for time in (0.5, 1.5))
    expected = messages[messages.tick.between(first + 1, last)].bits.sum()
    assert result.bits_by(seconds=(0.5, 1.5)).bits.sum() == expected > 0


def test_a_graph_gives_its_links_and_their_names_stay_text():
    graph = nx.Graph([("007", "=NA", {"speed": "64 kbit/s"}), ("=NA", "NA", {"speed": 100})])
    result = dissent.simulate(graph=graph, ticks=200, network={"bandwidth_mbps": "speed"}, telemetry=LOGGED)
    assert result.bottleneck.startswith("the bandwidth of 0.064 Mbit/s between 007 and =NA")
    assert result.links.bandwidth_mbps.tolist() == [0.064, 0.064, 100, 100]
    links = result.bits_by("link", peak=True)
    assert links[["from_name", "to_name"]].to_numpy().tolist() == [["007", "=NA"], ["=NA", "NA"]]
    assert links.critical_seconds.sum() == pytest.approx(result.summary["network_seconds"])
    assert result.bits_by("link", top=1).bits.tolist() == [links.bits.max()]
    assert dissent.simulate(ticks=5).bottleneck is None


def test_a_comparison_has_totals_by_scheme():
    comparison = dissent.compare(schemes=["randomized", "metropolis"], ticks=50, repeats=2)
    expected = comparison.metrics.query("tick == 50").groupby("scheme").bits.sum()
    assert comparison.bits_by().set_index("scheme").bits.to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"by": "node"}, "`by`"),
        ({"top": 0}, "`top`"),
        ({"ticks": 5}, "a pair"),
        ({"ticks": (9, 3)}, "rising order"),
        ({"ticks": (1, 2), "seconds": (1, 2)}, "keep one"),
        ({"ticks": (1, 2)}, 'telemetry={"messages": True}'),
    ],
)
def test_a_question_with_no_answer_is_refused(keywords, words):
    with pytest.raises(dissent.InputError) as refusal:
        dissent.simulate(ticks=10, telemetry={"messages": False}).bits_by(**keywords)
    assert words in str(refusal.value)


def test_a_result_starts_the_next_run_and_both_share_a_report():
    first = dissent.run(graph=nx.path_graph(["Oslo", "Rome"]), ticks=50)
    assert first.events.event.tolist() == ["start", "arrival", "arrival", "end"]
    assert set(first.events.name) == {"", "Oslo", "Rome"}
    assert (first.events.time.diff().dropna() >= pd.Timedelta(0)).all()
    second = dissent.simulate(graph=nx.path_graph(["Oslo", "Rome"]), ticks=50, problem={"start": first})
    assert second.metrics.error.iloc[0] == first.metrics.error.iloc[-1]
    assert "2 runs, laid over one another" in dissent.report(first, second.path, page="both.html").read_text()
