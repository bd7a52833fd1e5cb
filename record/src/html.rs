//! Markup, in which a user's text stays text.

use minijinja::{Environment, Value, context};

use crate::Table;

pub(crate) const STYLE: &str = include_str!("report/page.css");

/// For HTML and for SVG.
pub(crate) fn escape(text: &str) -> String {
    let is_beyond_xml = |letter| letter != '\n' && matches!(letter, '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}');
    askama_escape::escape(&text.replace(is_beyond_xml, " "), askama_escape::Html).to_string()
}

/// Every value is escaped, unless the template marks it `safe`.
pub(crate) fn render(template: &str, values: Value) -> String {
    let mut templates = Environment::new();
    templates.add_global("version", env!("CARGO_PKG_VERSION"));
    templates.set_formatter(|out, _, value| {
        let text = value.to_string();
        Ok(out.write_str(&if value.is_safe() { text } else { escape(&text) })?)
    });
    templates.render_str(template, values).expect("the template is sound")
}

pub(crate) fn table(table: &Table) -> String {
    let is_text: Vec<_> = (0..table.columns.len()).map(|column| table.holds_text(column)).collect();
    render(include_str!("table.html"), context! { lines => table.for_display(), is_text })
}
