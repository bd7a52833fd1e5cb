//! What the formats in XML share. No entity is expanded but XML's own.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::attributes::Edge;
use super::{GraphBuilder, MAX_NESTING};
use crate::error::{Cause, Fault, Result, line_at};
use crate::wording::excerpt;

pub(super) enum Step<'a> {
    Open(&'a Element<'a>),
    /// A part of the text of the element that is open.
    Text(&'a str),
    Close,
}

pub(super) struct Element<'a>(BytesStart<'a>);

impl Element<'_> {
    /// Without the prefix of its namespace.
    pub(super) fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub(super) fn optional(&self, key: &str) -> Result<Option<String>> {
        let Some(found) = self.0.try_get_attribute(key).map_err(not_xml)? else { return Ok(None) };
        Ok(Some(found.normalized_value(XmlVersion::Implicit1_0).map_err(not_xml)?.into_owned()))
    }

    /// Adds the edge from its `source` to its `target`.
    pub(super) fn add_edge(&self, is_directed: bool, builder: &mut GraphBuilder) -> Result<Edge> {
        let source = builder.node(&self.required("source")?)?;
        let target = builder.node(&self.required("target")?)?;
        builder.edge(source, target, Some(is_directed))
    }

    pub(super) fn required(&self, key: &str) -> Result<String> {
        self.optional(key)?.ok_or_else(|| fault!("has a <{}> with no {key}; add it", excerpt(self.name())))
    }
}

pub(super) fn has_root(text: &str, name: &str) -> bool {
    let mut reader = Reader::from_str(text);
    while text.trim_start().starts_with('<') {
        match reader.read_event() {
            Ok(Event::Start(root)) => return Element(root).name() == name,
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => {}
        }
    }
    false
}

/// Calls `take` on each step through the document, and adds the line to its error.
pub(super) fn walk(text: &str, mut take: impl FnMut(Step) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut depth = 0;
    loop {
        let offset = reader.buffer_position() as usize;
        let outcome = match reader.read_event() {
            Ok(Event::Eof) if depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err(Cause::CutShort.into()),
            Ok(Event::Start(_)) if depth == MAX_NESTING => Err(Cause::TooDeep(MAX_NESTING).into()),
            Ok(Event::Start(element)) => {
                depth += 1;
                take(Step::Open(&Element(element)))
            }
            Ok(Event::End(_)) => {
                depth = depth.saturating_sub(1);
                take(Step::Close)
            }
            Ok(Event::Text(text)) => take(Step::Text(&text)),
            Ok(Event::CData(text)) => take(Step::Text(&text)),
            Ok(Event::GeneralRef(name)) => {
                let written = format!("&{};", &*name);
                take(Step::Text(unescape(&written).as_deref().unwrap_or(&written)))
            }
            Ok(_) => Ok(()),
            Err(error) => Err(not_xml(error)),
        };
        outcome.map_err(|fault| fault.at(line_at(text, offset)))?;
    }
}

fn not_xml(error: impl std::fmt::Display) -> Fault {
    fault!("is not well-formed XML ({}); export or copy it again", excerpt(&error.to_string()))
}
