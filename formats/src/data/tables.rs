//! From a file's content to the complete rows of a table, whether for training, for a test or to be predicted.

use super::data_file::{Columns, Content, DataFile};
use super::features::Features;
use super::incomplete::IncompleteRows;
use super::labels::Labels;
use super::options::Options;
use super::recipe::Recipe;
use super::roles::Roles;
use super::rows::{self, Layout};
use super::{categories, missing, totals};
use crate::error::{Fault, Result};
use crate::file::Held;
use crate::table::Table;
use crate::text::SAMPLE;

/// With fewer rows, a column may look like row numbers by chance.
const MIN_COUNTER_ROWS: usize = 8;

pub(super) fn read(
    held: Held,
    options: &Options,
    incomplete: &mut IncompleteRows,
    notes: &mut Vec<Fault>,
) -> Result<DataFile> {
    let training = options.training.as_ref();
    let roles = |table: &Table, notes: &mut _| match training {
        Some((recipe, label)) => Roles::of_test(table, recipe, label, options),
        None => Roles::of(table, options, notes),
    };
    let (mut table, mut roles) = typed(held, training.map(|(recipe, _)| recipe), options, roles, notes)?;
    let label = roles.label.unwrap_or_default();
    let (recipe, label_name, categories) = match training {
        Some((recipe, name)) => (recipe.clone(), name.clone(), Default::default()),
        None => {
            notes.extend(row_numbers(&table, &roles));
            let found = categories::find(&table, &mut roles, options, notes)?;
            (roles.recipe(&table), table.names[label].clone(), found)
        }
    };
    let features = Features::of(&mut table, &roles, options.classifies, incomplete)?;
    let labels = Labels::read(&table, (label, roles.group), &features.rows, options, notes);
    let columns = Columns::Named(recipe.feature_names().chain([label_name]).collect());
    Ok(DataFile { labels, columns, content: Content::Features(features), categories, recipe: Some(recipe) })
}

/// The table with its missing cells marked and its totals left out. What is guessed of text depends on the `roles`.
pub(super) fn typed(
    held: Held,
    recipe: Option<&Recipe>,
    options: &Options,
    roles: impl FnOnce(&Table, &mut Vec<Fault>) -> Result<Roles>,
    notes: &mut Vec<Fault>,
) -> Result<(Table, Roles)> {
    let (mut table, roles) = match held {
        Held::Table(table) => roles(&table, notes).map(|roles| (table, roles))?,
        held => {
            // The names that are looked for tell a header from a row, even in a table of text alone.
            let headed = Options { header: options.header.or(Some(true)), ..options.clone() };
            let is_named = |recipe: &Recipe| {
                Layout::of(&held, &headed, &mut Vec::new()).is_ok_and(|it| recipe.is_named_in(&it.names))
            };
            let layout = Layout::of(&held, if recipe.is_some_and(is_named) { &headed } else { options }, notes)?;
            let mut table = Table { margin: layout.margin, ..Table::new(layout.names.clone(), 0)? };
            let roles = roles(&table, notes)?;
            rows::fill(&mut table, &layout, &roles, options, notes)?;
            (table, roles)
        }
    };
    // A prediction for a row of sums does less harm than none for a row of data.
    totals::leave_out(&mut table, options.totals, roles.label.is_none(), notes);
    missing::mark(&mut table, &roles, recipe, options, notes)?;
    Ok((table, roles))
}

fn row_numbers(table: &Table, roles: &Roles) -> Option<Fault> {
    let rows = table.rows().min(SAMPLE);
    let counts = |&&column: &&usize| {
        [0, 1].into_iter().any(|first| (0..rows).all(|row| table.columns[column].number(row) == (first + row) as f64))
    };
    let title = table.title(*roles.features.iter().find(counts).filter(|_| rows >= MIN_COUNTER_ROWS)?);
    Some(fault!("{title} only numbers the rows, but is used as a feature; leave it out with `data.ignore`"))
}
