//! The HTML around the figures. It holds no script, and its policy forbids any request.

use super::section::{Part, Section};
use crate::Table;
use crate::plot::escape;

pub(crate) const STYLE: &str = include_str!("page.css");

pub(super) fn body(sections: &[Section]) -> String {
    let link =
        |(index, section): (usize, &Section)| format!(r##"<a href="#case-{index}">{}</a>"##, escape(&section.title));
    let links: String = sections.iter().enumerate().filter(|_| sections.len() > 1).map(link).collect();
    format!("<nav>{links}</nav>\n{}", sections.iter().enumerate().map(section).collect::<String>())
}

pub(super) fn html(name: &str, footnote: &str, sections: &[Section]) -> String {
    let name = escape(name);
    let body = body(sections);
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{name} · dissent</title>
<style>{STYLE}</style>
<h1>{name}</h1>
{body}<footer>{} Written by dissent {}.</footer>
</html>
"#,
        escape(footnote),
        env!("CARGO_PKG_VERSION")
    )
}

pub(super) fn is_ours(text: &str) -> bool {
    text.starts_with("<!doctype html>")
        && text.rsplit_once("<footer>").is_some_and(|(_, footer)| footer.contains("Written by dissent"))
}

fn section((index, section): (usize, &Section)) -> String {
    let title = if section.title.is_empty() { String::new() } else { format!("<h2>{}</h2>", escape(&section.title)) };
    let highlight =
        |(label, value): &(&str, String)| format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(label), escape(value));
    format!(
        "<section id=\"case-{index}\">{title}\n<p>{}</p>\n<dl>{}</dl>\n{}{}</section>\n",
        escape(&section.description),
        section.highlights.iter().map(highlight).collect::<String>(),
        section.remarks.iter().map(|remark| format!("<p>{}</p>\n", escape(remark))).collect::<String>(),
        section.parts.iter().map(part).collect::<String>()
    )
}

fn part(part: &Part) -> String {
    let figures: String = part.figures.iter().map(|figure| format!("<figure>{}</figure>\n", figure.svg)).collect();
    let text = escape(&part.text);
    let table = part.table.as_ref().map(table).unwrap_or_default();
    format!("<h3>{}</h3>\n<p>{text}</p>\n{table}<div class=\"figures\">\n{figures}</div>\n", part.heading)
}

pub(crate) fn table(table: &Table) -> String {
    let row = |tag: &str, cells: Vec<String>| {
        let class = |column| if table.holds_text(column) { " class=\"text\"" } else { "" };
        // An indented row belongs to the one above it, and HTML would drop the spaces that say so.
        let is_detail = cells.first().is_some_and(|first| first.starts_with("  "));
        let cells =
            cells.iter().enumerate().map(|(column, cell)| format!("<{tag}{}>{}</{tag}>", class(column), escape(cell)));
        format!("<tr{}>{}</tr>\n", if is_detail { " class=\"detail\"" } else { "" }, cells.collect::<String>())
    };
    let body: String =
        table.rows.iter().map(|cells| row("td", cells.iter().map(crate::Cell::for_display).collect())).collect();
    format!("<div class=\"table\"><table>\n{}{body}</table></div>\n", row("th", table.columns.clone()))
}
