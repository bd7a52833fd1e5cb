//! When each agent of a networked run was there.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use dissent_numerics::graph::Site;
use jiff::Timestamp;

use super::{ALERT_COLOUR, Canvas, GRID_COLOUR, MUTED_COLOUR, TEXT_COLOUR, WIDE, escape, shorten};
use crate::events::{Event, Kind};

const LEFT: f64 = 150.0;
const RIGHT: f64 = WIDE - 60.0;
const TOP: f64 = 44.0;
const ROW: f64 = 16.0;
/// With more agents, those to which the most happened are shown.
const MOST_LANES: usize = 40;
const PRESENT_COLOUR: &str = "#9ecae1";

/// The outline and the colour of each mark, and what the legend calls it.
const MARKS: [(&str, &str, &str); 4] = [
    ("M-4-5L5 0L-4 5Z", "#08519c", "start, resume or arrival"),
    ("M-5-3L-3-5L0-2L3-5L5-3L2 0L5 3L3 5L0 2L-3 5L-5 3L-2 0Z", ALERT_COLOUR, "loss, silence, refusal or trouble"),
    ("M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "#009e73", "return or recovery"),
    ("M-4-4h8v8h-8Z", TEXT_COLOUR, "end"),
];

/// `events` come by rising time. Gives nothing if there are none.
pub(crate) fn timeline(title: &str, events: &[Event], names: &[String]) -> Option<String> {
    let (first, last) = (events.first()?.time.as_millisecond(), events.last()?.time.as_millisecond());
    let length = (last - first).max(1) as f64;
    let x =
        |event: &Event| LEFT + (RIGHT - LEFT) * ((event.time.as_millisecond() - first) as f64 / length).clamp(0.0, 1.0);

    let mut counts = BTreeMap::<_, usize>::new();
    events.iter().filter_map(|event| event.agent).for_each(|agent| *counts.entry(agent).or_default() += 1);
    let mut agents: Vec<_> = counts.keys().copied().collect();
    agents.sort_by_key(|agent| Reverse(counts[agent]));
    agents.truncate(MOST_LANES);
    agents.sort_unstable();
    let bottom = TOP + ROW * (agents.len() + 1) as f64;

    let mut canvas = Canvas::default();
    let format = match length / 1000.0 {
        ..20.0 => "%H:%M:%S%.3f",
        ..86_400.0 => "%H:%M:%S",
        _ => "%b %d, %H:%M",
    };
    for share in (0..=5).map(|step| f64::from(step) / 5.0) {
        let (x, time) =
            (LEFT + share * (RIGHT - LEFT), Timestamp::from_millisecond(first + (share * length) as i64).ok()?);
        canvas.line((x, TOP - ROW / 2.0), (x, bottom), GRID_COLOUR, "");
        canvas.text((x, bottom + 14.0), "middle", MUTED_COLOUR, &time.strftime(format).to_string());
    }
    canvas.text((12.0, bottom + 14.0), "start", MUTED_COLOUR, &events[0].time.strftime("%F, UTC").to_string());
    for (row, lane) in [None].into_iter().chain(agents.iter().copied().map(Some)).enumerate() {
        let y = TOP + ROW * row as f64;
        let name = lane.map_or("coordinator".to_owned(), |agent| Site::among(names, agent).name_or_id());
        canvas.text((LEFT - 12.0, y + 4.2), "end", TEXT_COLOUR, &shorten(&name, 18));
        // Of a coordinator that was killed, nothing is known after its last event.
        let mut is_there = false;
        let presence = events.windows(2).map(|pair| {
            is_there = match pair[0].kind {
                Kind::Start | Kind::Resume => lane.is_none(),
                Kind::End => false,
                Kind::Arrival | Kind::Return if pair[0].agent == lane => true,
                Kind::Loss | Kind::Silence if pair[0].agent == lane => false,
                _ => is_there,
            };
            (is_there && pair[1].kind != Kind::Resume, x(&pair[0]), x(&pair[1]))
        });
        for stretch in presence.collect::<Vec<_>>().chunk_by(|a, b| a.0 == b.0).filter(|stretch| stretch[0].0) {
            canvas.line((stretch[0].1, y), (stretch[stretch.len() - 1].2, y), PRESENT_COLOUR, r#"stroke-width="7""#);
        }
        for event in events.iter().filter(|event| event.agent == lane) {
            let mark = match event.kind {
                Kind::Start | Kind::Resume | Kind::Arrival => 0,
                Kind::Loss | Kind::Silence | Kind::Refusal | Kind::Trouble => 1,
                Kind::Return | Kind::Recovery => 2,
                Kind::End => 3,
            };
            draw_mark(&mut canvas, mark, (x(event), y), &format!("{}: {}", event.kind.name(), event.detail));
        }
    }
    for (mark, (.., word)) in MARKS.iter().enumerate() {
        let (x, y) = (LEFT + 210.0 * mark as f64, bottom + 36.0);
        draw_mark(&mut canvas, mark, (x, y), word);
        canvas.text((x + 10.0, y + 4.2), "start", TEXT_COLOUR, word);
    }
    let hidden = counts.len() - agents.len();
    let more = if hidden > 0 {
        format!(" {hidden} more agents, to which the least happened, are left out.")
    } else {
        String::new()
    };
    canvas.text(
        (12.0, bottom + 62.0),
        "start",
        MUTED_COLOUR,
        &format!("A bar runs while it is known to be there.{more}"),
    );
    Some(canvas.finish_as_wide_as(WIDE, title, bottom + 74.0))
}

fn draw_mark(canvas: &mut Canvas, mark: usize, (x, y): (f64, f64), tip: &str) {
    let ((outline, colour, _), tip) = (MARKS[mark], escape(tip));
    writeln!(
        canvas,
        r#"<path d="{outline}" transform="translate({x:.1} {y:.1})" fill="{colour}"><title>{tip}</title></path>"#
    );
}
