//! One agent's part of a window, and how its state is held back until it is asked for.

use dissent_protocol::{LoggedTicks, NetworkLog, NetworkModel, Rules, State, Tally, Window};

/// All that an agent can report of a window.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Part {
    pub window: Window,
    pub network: NetworkLog,
    /// For each sample, where the algorithm solves locally.
    pub gradient_counts: Vec<u64>,
    /// What has been lost of `window.state.sent`. A whole state holds that itself, and leaves this empty.
    pub lost: Vec<Tally>,
}

impl Part {
    /// Puts together the parts of all agents, which come by rising id.
    pub fn join(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        let mut windows = Vec::new();
        let mut logs = Vec::new();
        for part in parts {
            whole.gradient_counts.resize(part.gradient_counts.len(), 0);
            for (total, count) in whole.gradient_counts.iter_mut().zip(part.gradient_counts) {
                *total = total.saturating_add(count);
            }
            whole.lost.extend(part.lost);
            windows.push(part.window);
            logs.push(part.network);
        }
        Self { window: Window::join(windows.into_iter()), network: NetworkLog::join(logs.into_iter()), ..whole }
    }
}

/// The states after an agent's last two windows. The coordinator may not have heard of the second yet.
#[doc(hidden)]
#[derive(Default)]
pub struct HeldStates(Vec<Part>);

impl HeldStates {
    /// Keeps the state and the last sample of the window that followed tick `after`. What it gives back is brief: it
    /// has the samples of logged ticks only, and nothing of the state but its counts.
    pub fn hold(
        &mut self,
        after: u64,
        mut part: Part,
        (rules, network): (&Rules, Option<&NetworkModel>),
        logged: &LoggedTicks,
    ) -> Part {
        let State { tick, sent, oracle_bits, .. } = &part.window.state;
        let is_logged = logged.contains(*tick);
        let counts = State { tick: *tick, sent: sent.clone(), oracle_bits: oracle_bits.clone(), ..State::default() };
        part.lost = network.map(|network| network.lost_in(rules, &part.window.state)).unwrap_or_default();

        let mut held = Part::default();
        held.window.state = std::mem::replace(&mut part.window.state, counts);
        held.window.samples = last_of(&mut part.window.samples, is_logged);
        held.network.samples = last_of(&mut part.network.samples, is_logged);
        held.gradient_counts = last_of(&mut part.gradient_counts, is_logged);
        self.0.retain(|earlier| earlier.window.state.tick == after);
        self.0.truncate(1);
        self.0.push(held);
        part
    }

    /// A part with the state after `tick`, and with that tick's sample if it is asked for.
    pub fn recall(&self, tick: u64, with_sample: bool) -> Option<Part> {
        let held = self.0.iter().find(|held| held.window.state.tick == tick)?;
        let bare =
            || Part { window: Window { state: held.window.state.clone(), ..Window::default() }, ..Part::default() };
        Some(if with_sample { held.clone() } else { bare() })
    }
}

/// The last item, if there is one. It is taken out unless it `stays`.
fn last_of<T: Clone>(items: &mut Vec<T>, stays: bool) -> Vec<T> {
    if stays { items.last().cloned() } else { items.pop() }.into_iter().collect()
}
