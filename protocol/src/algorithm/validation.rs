//! Refuses a declaration that the engines could not take.

use std::collections::BTreeSet;

use dissent_numerics::{Name, Parameter, ParameterError};

use super::spec::{Clock, Content, Round, Spec};
use crate::mail::Route;

const MOST_ROUNDS: usize = 200;
const MOST_FIELDS: usize = 64;
/// An edge must be able to queue all that is sent over it before anything is read.
const MOST_AT_ONCE: usize = 4;

/// What is wrong with a declaration, and how to mend it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("that name is taken; choose another")]
    Taken,
    #[error("{0} {1:?} is not valid; use {rule}", rule = Name::RULE)]
    Name(&'static str, String),
    #[error("{0} `{1}` is declared twice; give each its own name")]
    Twice(&'static str, String),
    #[error("it has {0} rounds; declare from 1 to {MOST_ROUNDS}")]
    Rounds(usize),
    #[error("the round `{name}` on Route::{route:?} {rule}")]
    Round { name: String, route: Route, rule: &'static str },
    #[error("the default of `{0}` {1}")]
    Default(String, ParameterError),
    #[error("tuning `{0}` must start above 0 and within its range")]
    Tuning(String),
}

impl Spec {
    pub(crate) fn check(&self) -> Result<(), Flaw> {
        let kept = self.per_agent.iter().chain(&self.per_edge);
        check_names("the name", [self.name()])?;
        check_names("the round", self.rounds.iter().map(|round| round.name.as_str()))?;
        check_names("the memory", kept.map(|kept| kept.name.as_str()))?;
        let columns = self.per_agent.iter().filter_map(|kept| kept.column.as_deref());
        check_names("the column", columns)?;
        check_parameters(self.parameters())?;
        if !(1..=MOST_ROUNDS).contains(&self.rounds.len()) {
            return Err(Flaw::Rounds(self.rounds.len()));
        }
        for (index, round) in self.rounds.iter().enumerate() {
            if let Some(rule) = self.broken_rule(index) {
                return Err(Flaw::Round { name: round.name.clone(), route: round.route, rule });
            }
        }
        Ok(())
    }

    fn broken_rule(&self, index: usize) -> Option<&'static str> {
        let round = &self.rounds[index];
        let before = self.rounds[..index].last().map(|before| (&before.content, before.route));
        let after = self.rounds.get(index + 1);
        let needs_waker = matches!(round.route, Route::FromWaker | Route::ToWaker);
        let is_two_way = matches!(round.route, Route::All | Route::Mutual | Route::Oracle);
        let follows_signals = matches!(before, Some((Content::Signal, Route::All | Route::Mutual | Route::Oracle)));
        let joined = &self.rounds[round.after..=index];
        let can_join =
            |round: &Round| round.route == Route::All && (round.is_own() || round.content == Content::Exchange);
        Some(match (&round.content, round.route) {
            _ if joined.len() > MOST_AT_ONCE => "makes more than 4 rounds at once",
            _ if joined.len() > 1 && !joined.iter().all(can_join) => {
                "cannot travel at once with the one before: both must be an exchange or your own messages, on All"
            }
            _ if self.takes_directed_graphs() && !(round.is_own() && round.route == Route::All) => {
                "needs both directions; for directed graphs, declare only your own messages, on All"
            }
            _ if needs_waker && self.clock() == Clock::Everyone => "needs Clock::OneAgent or Clock::OneEdge",
            _ if !needs_waker && self.clock() != Clock::Everyone => "needs Clock::Everyone",
            _ if round.carries_estimates() && after.is_some() => "must be the last",
            (_, Route::Mutual) if !follows_signals => "must follow a round of signals that can go both ways",
            (_, Route::Oracle) if !matches!(before, Some((Content::Oracle, _))) => "must follow the oracle",
            (Content::Wake, _) if index > 0 => "must be the first",
            (Content::Probe, route) if route != Route::All && !needs_waker => "must use All, FromWaker or ToWaker",
            (Content::Oracle, _) if after.is_none_or(|after| after.route != Route::Oracle) => {
                "must be followed by a round on Route::Oracle"
            }
            (Content::Record(fields), _) if !(1..=MOST_FIELDS).contains(&fields.len()) => "must have 1 to 64 fields",
            (Content::Offer, route) if route.is_on_tree() => "cannot use the tree",
            (Content::Exchange, _) if !is_two_way => "must use All, Mutual or Oracle; declare an offer instead",
            _ => return None,
        })
    }
}

pub(crate) fn check_parameters(parameters: &[Parameter]) -> Result<(), Flaw> {
    check_names("the parameter", parameters.iter().map(Parameter::name))?;
    for parameter in parameters.iter().filter(|parameter| parameter.default().is_some()) {
        parameter.value(None).map_err(|cause| Flaw::Default(parameter.name().to_owned(), cause))?;
    }
    for (parameter, start) in parameters.iter().filter_map(|parameter| Some((parameter, parameter.tuning_start?))) {
        if start <= 0.0 || parameter.value(Some(start)).is_err() {
            return Err(Flaw::Tuning(parameter.name().to_owned()));
        }
    }
    Ok(())
}

fn check_names<'a>(what: &'static str, names: impl IntoIterator<Item = &'a str>) -> Result<(), Flaw> {
    let mut seen = BTreeSet::new();
    for name in names {
        if !seen.insert(checked_name(what, name)?) {
            return Err(Flaw::Twice(what, name.to_owned()));
        }
    }
    Ok(())
}

pub(crate) fn checked_name(what: &'static str, name: &str) -> Result<Name, Flaw> {
    Name::new(name).ok_or_else(|| Flaw::Name(what, name.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::Size;

    #[test]
    fn a_declaration_that_the_engines_could_not_take_is_refused_with_its_remedy() {
        let all = || Spec::new("all", Clock::Everyone);
        let one = || Spec::new("one", Clock::OneAgent);
        for (spec, words) in [
            (Spec::new("My Idea", Clock::Everyone), "\"My Idea\" is not valid"),
            (all(), "0 rounds"),
            (all().signal("a,b", Route::All), "\"a,b\" is not valid"),
            (all().probe(Route::All).probe(Route::All), "`probe` is declared twice"),
            (all().keep("y", Size::Scalar).keep_per_edge("y", Size::Vector), "`y` is declared twice"),
            (all().parameter("beta", 0.0..0.5, Some(0.9)), "the default of `beta` must be"),
            (all().parameter("beta", .., None).tuned_from(0.0), "tuning `beta` must start above 0"),
            (all().wake(), "needs Clock::OneAgent"),
            (one().exchange(Route::All), "needs Clock::Everyone"),
            (one().offer(Route::FromWaker).probe(Route::ToWaker), "must be the last"),
            (one().probe(Route::ToWaker).wake(), "must be the first"),
            (all().signal("up", Route::UpTree).exchange(Route::Mutual), "must follow a round of signals"),
            (all().exchange(Route::Oracle), "must follow the oracle"),
            (all().oracle(), "must be followed by"),
            (all().probe(Route::UpTree), "must use All, FromWaker or ToWaker"),
            (all().record("empty", Route::All, &[]), "1 to 64 fields"),
            (all().offer(Route::DownTree), "cannot use the tree"),
            (all().exchange(Route::UpTree), "declare an offer instead"),
            (all().probe(Route::All).signal("hello", Route::All).at_once(), "cannot travel at once"),
            (all().for_directed_graphs().exchange(Route::All), "needs both directions"),
        ] {
            let refusal = spec.check().unwrap_err().to_string();
            assert!(refusal.contains(words), "{refusal}");
        }
    }
}
