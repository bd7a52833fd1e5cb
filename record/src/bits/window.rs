//! A part of a run, and the spans within it over which a rate is taken.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use serde::Deserialize;

use super::rows::Row;
use crate::history::{Unit, for_each_sample};
use crate::table::rows_of;
use crate::{Placement, RecordError, Result, Status, Summary, files, units};

/// A span lasts at least this share of the window. Clocks move in jumps, so a shorter one could show any rate.
const LEAST_SPAN: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub enum Window {
    Ticks(RangeInclusive<u64>),
    /// The ticks that end after the first of these modelled times, up to the second. Only logged ticks have a time, so
    /// each bound goes back to the last of those.
    Seconds(f64, f64),
}

impl Window {
    /// From `A..B`, where either may be left out.
    pub fn of_ticks(text: &str) -> Result<Self, &'static str> {
        let bounds = bounds(text, [0, u64::MAX]).ok_or("write the first tick and the last, as in 100..200 or 100..")?;
        Ok(Self::Ticks(bounds[0]..=bounds[1]))
    }

    pub fn of_seconds(text: &str) -> Result<Self, &'static str> {
        let bounds =
            bounds(text, [0.0, f64::INFINITY]).ok_or("write the first time and the last, as in 2.5..10 or 10..")?;
        Ok(Self::Seconds(bounds[0], bounds[1]))
    }
}

fn bounds<T: std::str::FromStr + PartialOrd + Copy>(text: &str, [least, most]: [T; 2]) -> Option<[T; 2]> {
    let (first, last) = text.split_once("..").filter(|(_, last)| !last.starts_with('.'))?;
    let read = |text: &str, open| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
    Some([read(first, least)?, read(last, most)?]).filter(|&[first, last]| least <= first && first <= last)
}

/// A logged row.
#[derive(Clone, Copy)]
struct Moment {
    tick: u64,
    bits: u64,
    time: f64,
}

/// The ticks between two logged rows.
pub(super) struct Span {
    pub(super) ticks: RangeInclusive<u64>,
    pub(super) bits: u64,
    pub(super) length: f64,
}

/// A window, as it falls in one run.
pub(super) struct Stretch {
    pub(super) ticks: RangeInclusive<u64>,
    /// The modelled times that bound it, if it was asked for by those.
    seconds: Option<[f64; 2]>,
    /// That of the lengths of its spans: modelled seconds, or else measured ones, or else ticks.
    pub(super) unit: Unit,
    pub(super) spans: Vec<Span>,
}

impl Stretch {
    pub(super) fn of(folder: &Path, summary: &Summary, window: Option<&Window>) -> Result<Self> {
        let unit = match summary.about.engine {
            _ if summary.network_seconds > Some(0.0) => Unit::NetworkSeconds,
            Placement::Simulate => Unit::Ticks,
            _ => Unit::Seconds,
        };
        let mut moments = Vec::new();
        for_each_sample(folder, summary, |sample| {
            moments.push(Moment { tick: sample.metrics.tick, bits: sample.metrics.bits, time: unit.of(&sample) });
        })?;
        let (ticks, seconds) = match window {
            None => (1..=summary.ticks, None),
            Some(Window::Ticks(ticks)) => (*ticks.start().max(&1)..=*ticks.end().min(&summary.ticks), None),
            Some(Window::Seconds(..)) if unit != Unit::NetworkSeconds => {
                return Err(RecordError::NoModelledTime(folder.into()));
            }
            Some(&Window::Seconds(first, last)) => {
                let up_to = |time: f64| moments.iter().rfind(|moment| moment.time <= time && time > 0.0);
                let [first, last] = [first, last].map(|time| up_to(time).map_or((0, 0.0), |it| (it.tick, it.time)));
                (first.0 + 1..=last.0, Some([first.1, last.1]))
            }
        };
        if window.is_some() && ticks.is_empty() {
            let cause = match summary.network_seconds.filter(|_| seconds.is_some()).map(units::real) {
                Some(all) => {
                    format!("it takes {all} modelled seconds, and only its {} logged ticks have a time", moments.len())
                }
                None => format!("it has ticks 1 to {}", summary.ticks),
            };
            return Err(RecordError::EmptyWindow(folder.into(), cause));
        }
        moments.retain(|moment| (ticks.start() - 1..=*ticks.end()).contains(&moment.tick));
        Ok(Self { spans: spans(&moments), ticks, seconds, unit })
    }

    pub(super) fn describe(&self) -> String {
        let seconds = self.seconds.map(|times| times.map(units::real));
        let seconds = seconds.map(|[first, last]| format!(", from {first} to {last} modelled seconds"));
        describe_ticks(&self.ticks) + &seconds.unwrap_or_default()
    }

    /// The greatest rate of all agents together, beside the mean.
    pub(super) fn describe_peak(&self) -> Option<String> {
        let rate = |span: &Span| span.bits as f64 / span.length;
        let peak = self.spans.iter().rev().max_by(|a, b| rate(a).total_cmp(&rate(b)))?;
        let mean = self.spans.iter().map(|span| span.bits as f64).sum::<f64>()
            / self.spans.iter().map(|span| span.length).sum::<f64>();
        let unit = match self.unit {
            Unit::NetworkSeconds => "modelled second",
            Unit::Seconds => "measured second",
            _ => "tick",
        };
        let [most, mean] = [rate(peak), mean].map(units::rate);
        Some(format!("{most} a {unit} in {}, against a mean of {mean}", describe_ticks(&peak.ticks)))
    }

    /// The totals of its messages, and those of each span.
    pub(super) fn read_messages(
        &self,
        folder: &Path,
        summary: &Summary,
        resends: bool,
    ) -> Result<(Vec<Row>, Vec<Vec<Row>>)> {
        #[derive(Deserialize)]
        struct Message {
            tick: u64,
            from: u32,
            to: u32,
            kind: String,
            bits: u64,
            lost: Option<u64>,
        }
        // A log that an extension has ended still serves for the ticks that it has.
        let is_whole = folder.join(files::MESSAGES).is_file();
        let path = folder.join(if is_whole { files::MESSAGES } else { files::EARLIER_MESSAGES });
        if !path.is_file() {
            return Err(RecordError::NoMessages(folder.into()));
        }
        // The last is for the ticks before the first span and after the last.
        let mut parts = vec![BTreeMap::<_, [u64; 4]>::new(); self.spans.len() + 1];
        let (mut all_bits, mut last_tick) = (0u64, 0);
        for message in rows_of(&path, summary.status != Status::Finished)? {
            let Message { tick, from, to, kind, bits, lost } = message?;
            (all_bits, last_tick) = (all_bits.wrapping_add(bits), tick);
            if self.ticks.contains(&tick) {
                let place = self.spans.partition_point(|span| *span.ticks.end() < tick);
                let is_in_span = self.spans.get(place).is_some_and(|span| span.ticks.contains(&tick));
                let sums =
                    parts[if is_in_span { place } else { self.spans.len() }].entry((from, to, kind)).or_default();
                let lost = lost.unwrap_or(0).min(1);
                sums.iter_mut().zip([1, bits, lost, lost * bits]).for_each(|(sum, more)| *sum = sum.wrapping_add(more));
            }
        }
        if !is_whole && last_tick < *self.ticks.end() {
            return Err(RecordError::NoMessages(folder.into()));
        } else if is_whole && summary.status == Status::Finished && all_bits != summary.bits {
            return Err(RecordError::unreadable(&path, "its bits do not add up to those of summary.json"));
        }
        let row = |((from, to, kind), [messages, bits, lost_messages, lost_bits]): (_, [u64; 4])| Row {
            from,
            to,
            kind,
            messages,
            bits,
            lost_messages: Some(lost_messages),
            lost_bits: Some(lost_bits),
            resent_messages: resends.then_some(lost_messages),
            resent_bits: resends.then_some(lost_bits),
        };
        let mut parts: Vec<Vec<_>> = parts.into_iter().map(|part| part.into_iter().map(row).collect()).collect();
        let all = parts.concat();
        parts.pop();
        Ok((all, parts))
    }
}

fn describe_ticks(ticks: &RangeInclusive<u64>) -> String {
    let [first, last] = [*ticks.start(), *ticks.end()].map(units::count);
    if first == last { format!("tick {first}") } else { format!("ticks {first} to {last}") }
}

/// What is left at the end joins the last span.
fn spans(moments: &[Moment]) -> Vec<Span> {
    let Some((&first, &last)) = moments.first().zip(moments.last()) else { return Vec::new() };
    let least = (LEAST_SPAN * (last.time - first.time)).max(f64::MIN_POSITIVE);
    let mut bounds = vec![first];
    for &moment in moments {
        let is_long = moment.time - bounds[bounds.len() - 1].time >= least;
        if is_long && (moment.tick == last.tick || last.time - moment.time >= least) {
            bounds.push(moment);
        }
    }
    let span = |ends: &[Moment]| Span {
        ticks: ends[0].tick + 1..=ends[1].tick,
        bits: ends[1].bits.saturating_sub(ends[0].bits),
        length: ends[1].time - ends[0].time,
    };
    bounds.windows(2).map(span).collect()
}
