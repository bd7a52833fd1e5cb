//! Global Max-Gossip with no oracle. Neighbours show each other their estimates. Each agent's edge of most dissent
//! travels up a spanning tree, which keeps the better edge at each step, and the winner travels down. Its two ends ack
//! each other, and average. The pairs are exactly those of `global-max`. While the graph is disconnected, each of its
//! components finds a pair of its own.

use crate::algorithm::{Agent, Algorithm, Clock, Field, Inbox, Network, Outbox, Route, Spec};

pub(super) struct TreeMax;

impl Algorithm for TreeMax {
    fn spec(&self) -> Spec {
        Spec::new("tree-max", Clock::Everyone)
            .described_as("Global Max-Gossip over a spanning tree, with no oracle")
            .probe(Route::All)
            // A rounded dissent could tie where the oracle's does not.
            .record("candidate", Route::UpTree, &[Field::Exact, Field::Id, Field::Id])
            .record("winner", Route::DownTree, &[Field::Id, Field::Id])
            .signal("ack", Route::All)
            .exchange(Route::Mutual)
    }

    fn send(&self, round: &str, me: &Agent, inbox: &Inbox, out: &mut Outbox) {
        if round == "candidate" {
            if let Some(best) = best_below(me, inbox) {
                out.send_to_all(&best);
            }
            return;
        }
        let Some(edge) = winner(me, inbox) else { return };
        if round == "winner" {
            out.send_to_all(&edge);
        } else if edge.contains(&(me.id() as f64))
            && let Some(partner) = me.neighbours().find(|other| edge.contains(&(other.id() as f64)))
        {
            out.signal(partner);
        }
    }

    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }

    fn delta(&self, _network: &Network) -> Option<f64> {
        Some(0.5)
    }
}

/// The best edge that this agent knows of in its subtree, as [dissent, i, j] with i < j. The least edge wins a tie.
fn best_below(me: &Agent, inbox: &Inbox) -> Option<[f64; 3]> {
    let mut best = inbox.farthest().next().map(|farthest| {
        [inbox.dissent(farthest), me.id().min(farthest.id()) as f64, me.id().max(farthest.id()) as f64]
    });
    for candidate in inbox.received("candidate").map(|message| message.values) {
        if best.is_none_or(|best| candidate[0] > best[0] || (candidate[0] == best[0] && candidate[1..] < best[1..])) {
            best = Some([candidate[0], candidate[1], candidate[2]]);
        }
    }
    best
}

/// The root finds the winning edge, and every other agent hears it from its parent.
fn winner(me: &Agent, inbox: &Inbox) -> Option<[f64; 2]> {
    match inbox.received("winner").next() {
        Some(message) => Some([message.values[0], message.values[1]]),
        None => best_below(me, inbox).map(|[_, i, j]| [i, j]),
    }
}
