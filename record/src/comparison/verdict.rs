//! Decides which series is cheapest in one unit of cost, if the repeats show it.

use std::fmt;

use super::cost::Cost;
use super::statistics::{Spread, are_less};

/// The explanation of the test that is shown to users.
pub(super) const METHOD: &str = "A scheme is named first only if it costs less than each other one by Welch's t-test on \
                                 the logarithms of the repeats' costs, at 5% (two-sided).";

/// One series, with the cost of each repeat.
pub(super) struct Candidate {
    pub(super) name: String,
    pub(super) costs: Vec<Cost>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    First(String),
    /// The names of those that are level, and what to do.
    TooClose(String, String),
    /// Why the series cannot be ranked at all, and what to do.
    Withheld(&'static str),
}

impl Verdict {
    pub(super) fn among(candidates: &[Candidate]) -> Self {
        if candidates.iter().any(|candidate| candidate.costs.contains(&Cost::Unfinished)) {
            return Self::Withheld("some runs are unfinished");
        }
        let leader = candidates.iter().min_by(|a, b| a.median().total_cmp(&b.median()));
        let Some(leader) = leader.filter(|leader| leader.median().is_finite()) else {
            return Self::Withheld(
                "no scheme got there in most of its repeats; try more --ticks or an easier --target",
            );
        };
        if leader.median() == 0.0 {
            return Self::Withheld("the target holds from the start; try a harder --target");
        }
        let others = candidates.iter().filter(|other| !std::ptr::eq(*other, leader));
        let rivals: Vec<_> = others.filter(|other| !leader.beats(other)).collect();
        let Some((last, others)) = rivals.split_last() else { return Self::First(leader.name.clone()) };
        let names: Vec<_> = [leader].iter().chain(others).map(|candidate| candidate.name.as_str()).collect();
        Self::TooClose(format!("{} and {}", names.join(", "), last.name), remedy(leader, &rivals))
    }

    /// In a few words.
    pub(crate) fn headline(&self) -> &str {
        match self {
            Self::First(name) => name,
            Self::TooClose(..) => "too close to call",
            Self::Withheld(_) => "no verdict",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.headline())?;
        match self {
            Self::First(_) => Ok(()),
            Self::TooClose(names, remedy) => write!(formatter, " between {names}; {remedy}"),
            Self::Withheld(reason) => write!(formatter, ", since {reason}"),
        }
    }
}

impl Candidate {
    fn logged(&self) -> Vec<f64> {
        self.costs.iter().map(|cost| cost.logged()).collect()
    }

    fn median(&self) -> f64 {
        Spread::about_median(self.logged()).map_or(f64::INFINITY, |spread| spread.centre)
    }

    fn falls_short(&self) -> bool {
        self.costs.iter().any(|cost| matches!(cost, Cost::MoreThan(_)))
    }

    /// Whether this is significantly cheaper than `other`. To be conservative, it uses the lower bounds of the other's
    /// costs, and leaves out its diverged repeats.
    fn beats(&self, other: &Self) -> bool {
        let least: Vec<_> = other.costs.iter().filter_map(|cost| cost.least()).collect();
        let costs = self.logged();
        costs.iter().all(|cost| cost.is_finite()) && (least.is_empty() || are_less(&costs, &least))
    }
}

fn remedy(leader: &Candidate, rivals: &[&Candidate]) -> String {
    let all = || rivals.iter().copied().chain([leader]);
    let costs = || all().flat_map(|candidate| &candidate.costs);
    let is_coarse = costs().any(|cost| cost.least().is_some_and(|least| least < cost.logged()));
    // Further repeats would not help where the rows leave the costs in doubt by more than their medians differ.
    let overlaps = |rival: &&Candidate| {
        let least = Spread::about_median(rival.costs.iter().filter_map(|cost| cost.least()).collect());
        least.is_some_and(|least| least.centre <= leader.median())
    };
    let is_steady = all().all(|candidate| candidate.costs.windows(2).all(|pair| pair[0] == pair[1]));
    let is_short = leader.falls_short() || rivals.iter().any(|rival| rival.falls_short() && overlaps(rival));
    if leader.costs.contains(&Cost::Diverged) {
        format!("{} diverged in some repeats, so try a smaller step.scale", leader.name)
    } else if is_short {
        "not every run got there, so to settle it, compare anew with more --ticks and this --metric and --target"
            .to_owned()
    } else if leader.costs.len() > 1 && is_coarse && (is_steady || rivals.iter().all(overlaps)) {
        "the rows are too far apart, so to settle it, compare anew with a smaller telemetry.every".to_owned()
    } else if leader.costs.len() > 1 && is_steady {
        "they tie in every repeat".to_owned()
    } else {
        format!("to settle it, try --repeats {} with this --metric and --target", (4 * leader.costs.len()).max(5))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exactly(costs: &[f64]) -> Vec<Cost> {
        costs.iter().map(|&cost| Cost::Reached { least: cost, most: cost }).collect()
    }

    fn verdict(a: Vec<Cost>, b: Vec<Cost>) -> String {
        Verdict::among(&[Candidate { name: "a".into(), costs: a }, Candidate { name: "b".into(), costs: b }])
            .to_string()
    }

    #[test]
    fn a_winner_needs_repeats_that_part_it_from_the_rest() {
        assert_eq!(verdict(exactly(&[300.0, 330.0, 280.0]), exactly(&[100.0, 110.0, 90.0])), "b");
        assert_eq!(
            verdict(exactly(&[102.0, 80.0, 130.0]), exactly(&[100.0, 110.0, 90.0])),
            "too close to call between b and a; to settle it, try --repeats 12 with this --metric and --target"
        );
        assert!(verdict(exactly(&[1.0]), exactly(&[1000.0])).contains("--repeats 5 "));
        assert!(verdict(exactly(&[5.0; 3]), exactly(&[5.0; 3])).ends_with("they tie in every repeat"));
    }

    #[test]
    fn a_run_that_stopped_short_is_beaten_only_by_less_than_it_had_spent() {
        assert_eq!(verdict(exactly(&[10.0; 3]), vec![Cost::MoreThan(50.0); 3]), "a");
        assert!(verdict(exactly(&[900.0; 3]), vec![Cost::MoreThan(50.0); 3]).contains("more --ticks"));
        assert!(verdict(vec![Cost::MoreThan(9.0); 3], vec![Cost::MoreThan(50.0); 3]).starts_with("no verdict"));
    }

    #[test]
    fn rows_that_are_far_apart_name_nobody() {
        let within = |least, most| vec![Cost::Reached { least, most }; 3];
        assert!(verdict(within(1.0, 1000.0), within(2.0, 2000.0)).contains("telemetry.every"));
        assert_eq!(verdict(within(1.0, 1000.0), within(1001.0, 2000.0)), "a");
    }

    #[test]
    fn divergence_loses_and_an_unfinished_run_withholds_the_verdict() {
        assert_eq!(verdict(vec![Cost::Diverged; 3], exactly(&[9.0, 8.0, 7.0])), "b");
        let unsteady = [exactly(&[1.0, 1.0]), vec![Cost::Diverged]].concat();
        assert!(verdict(unsteady, exactly(&[9.0, 8.0, 7.0])).contains("a diverged in some repeats"));
        assert!(verdict(vec![Cost::Unfinished; 3], exactly(&[9.0, 8.0, 7.0])).contains("unfinished"));
    }
}
