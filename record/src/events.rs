//! `events.csv`: who came and went in a networked run, and when it was started and stopped.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::table::{csv_text, escape_formula, has_header, rows_if_any, unescape_formula};
use crate::{RecordError, Result, files};

pub(crate) const HEADER: &str = "time,tick,agent,event,detail,name";
/// A detail may quote an agent, and is cut to so many letters.
const LONGEST_DETAIL: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Start,
    Resume,
    /// An agent is ready for the first time since the start or the resume.
    Arrival,
    Silence,
    Loss,
    /// It is ready again, or answers again, or another process has replaced it.
    Return,
    Refusal,
    /// An agent could not go on, as when one of its edges is down.
    Trouble,
    /// The network is whole again.
    Recovery,
    End,
}

impl Kind {
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Debug)]
pub struct Event {
    pub(crate) time: Timestamp,
    /// The last that was completed. It is not known yet while a run is being resumed.
    pub tick: Option<u64>,
    pub(crate) agent: Option<usize>,
    pub kind: Kind,
    pub(crate) detail: String,
}

impl Event {
    pub fn now(kind: Kind, agent: Option<usize>, detail: &str) -> Self {
        let detail = detail.chars().take(LONGEST_DETAIL).collect::<String>().replace(char::is_control, " ");
        Self { time: Timestamp::now(), tick: None, agent, kind, detail }
    }
}

pub(crate) fn read(folder: &Path) -> Result<Vec<Event>> {
    let path = folder.join(files::EVENTS);
    let event = |(time, tick, agent, kind, detail): (String, _, _, _, String)| {
        let time = time.parse().map_err(|error: jiff::Error| RecordError::unreadable(&path, error))?;
        Ok(Event { time, tick, agent, kind, detail: unescape_formula(&detail) })
    };
    rows_if_any(&path, HEADER, true)?.into_iter().map(event).collect()
}

/// It only grows, and no checkpoint vouches for it: what happened stays, even if its ticks are taken again.
pub struct EventLog {
    file: File,
    names: Vec<String>,
    /// That from which this process goes on.
    first_tick: u64,
}

impl EventLog {
    /// The caller must hold the folder's lock. Gives nothing where a user's file has the name.
    pub fn open(folder: &Path, names: &[String], first_tick: u64) -> Result<Option<Self>> {
        let path = folder.join(files::EVENTS);
        if path.symlink_metadata().is_ok_and(|file| file.len() > 0 || !file.is_file()) && !has_header(&path, HEADER) {
            return Ok(None);
        }
        let open = || {
            let mut file = File::options().create(true).append(true).open(&path)?;
            // A process that was killed may have left half a row.
            match fs::read(&path)?.iter().rposition(|&byte| byte == b'\n') {
                Some(end) => file.set_len(end as u64 + 1)?,
                None => file.set_len(0).and_then(|()| writeln!(file, "{HEADER}"))?,
            }
            Ok(Some(Self { file, names: names.to_vec(), first_tick }))
        };
        open().map_err(|error| RecordError::Unwritable(path.clone(), error))
    }

    pub fn append(&mut self, events: Vec<Event>) -> io::Result<()> {
        let row = |Event { time, tick, agent, kind, detail }| {
            let name = agent.and_then(|agent| self.names.get(agent)).map_or("", String::as_str);
            let (tick, agent) = (tick.unwrap_or(self.first_tick), agent.map(|agent| agent.to_string()));
            let texts = [escape_formula(&detail), escape_formula(name)];
            [format!("{time:.3}"), tick.to_string(), agent.unwrap_or_default(), kind.name()]
                .into_iter()
                .chain(texts)
                .collect()
        };
        let text = csv_text(events.into_iter().map(row))?;
        self.file.write_all(&text)
    }
}
