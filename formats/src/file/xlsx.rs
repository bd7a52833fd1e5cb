//! Excel's workbooks. Messages call row n of the sheet line n.

use std::io::{self, Cursor};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::packing::{copy_member, open_archive};
use super::{SIZE_LIMIT, Saving, check_size, damaged};
use crate::error::{Fault, Place, Result};
use crate::table::{self, Cell, Cells, Table};
use crate::wording::{excerpt, list, suggest};

/// The rows and columns of a sheet, as Excel limits them.
const MAX_PLACE: (u32, u32) = (1 << 20, 1 << 14);

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], saving: &Saving, notes: &mut Vec<Fault>) -> Result<Table> {
    // The sizes that an archive declares cannot be trusted.
    let mut archive = open_archive(bytes)?;
    let mut size = 0;
    for member in 0..archive.len() {
        size += copy_member(&mut archive, member, SIZE_LIMIT + 1 - size, &mut io::sink())?;
        check_size(size, SIZE_LIMIT)?;
    }
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheet = choose_sheet(&mut workbook, saving, notes)?;
    let mut cells = workbook.worksheet_cells_reader(&sheet).map_err(damaged)?;
    let mut table = Table::default();
    let mut last = None;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if *cell.get_value() == DataRef::Empty {
            continue;
        } else if Some((row, column)) <= last || row >= MAX_PLACE.0 || column >= MAX_PLACE.1 {
            return Err(damaged("a cell is out of place"));
        }
        if last.replace((row, column)).is_none_or(|(above, _)| above < row) {
            table.places.push(Place::Line(row as usize + 1));
        }
        table.columns.resize_with(table.columns.len().max(column as usize + 1), Cells::default);
        table::check_size(table.rows(), table.columns.len())?;
        table.columns[column as usize].set(table.places.len() - 1, cell_of(cell.get_value()));
    }
    Ok(table)
}

/// The sheet that the experiment names, or else the only one that shows anything, or more than a column of notes.
fn choose_sheet(workbook: &mut Workbook, saving: &Saving, notes: &mut Vec<Fault>) -> Result<String> {
    let key = format!("`{}.sheet`", saving.table);
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = saving.sheet {
        let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        let found = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let absent = || fault!("has no sheet `{}`, which {key} names; {}", excerpt(wanted), suggest(wanted, &names));
        return found.map(|&name| name.to_owned()).ok_or_else(absent);
    }
    let (mut filled, mut tables) = (Vec::new(), Vec::new());
    for sheet in sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let columns = filled_columns(workbook, &sheet.name).map_err(damaged)?;
        tables.extend((columns > 1).then(|| sheet.name.clone()));
        filled.extend((columns > 0).then_some(sheet.name));
    }
    let has = format!("has the sheets {}", list(&filled));
    match (&filled[..], &tables[..]) {
        ([], _) => Err(fault!("is a workbook with no value in it; check the file")),
        ([sheet], _) => Ok(sheet.clone()),
        (_, [sheet]) => {
            notes.push(fault!(
                "{has}. Only `{}` has several columns, so it is read; {key} names another",
                excerpt(sheet)
            ));
            Ok(sheet.clone())
        }
        _ => Err(fault!("{has}; name one in {key}")),
    }
}

/// Counts up to two.
fn filled_columns(workbook: &mut Workbook, sheet: &str) -> Result<usize, calamine::XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let mut first = None;
    while let Some(cell) = cells.next_cell()? {
        if *cell.get_value() != DataRef::Empty && *first.get_or_insert(cell.get_position().1) != cell.get_position().1 {
            return Ok(2);
        }
    }
    Ok(first.iter().count())
}

fn cell_of(value: &DataRef) -> Cell {
    match value {
        DataRef::Float(number) => Cell::number(*number),
        DataRef::Int(number) => Cell::whole((*number).into()),
        DataRef::SharedString(text) => Cell::text(&text.replace(['\n', '\r'], " ")),
        DataRef::String(text) => Cell::text(&text.replace(['\n', '\r'], " ")),
        DataRef::Bool(truth) => Cell::Truth(*truth),
        DataRef::Error(error) => Cell::Error(error.to_string().into()),
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::Date(text.as_str().into()),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            Cell::Date(format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}").into())
        }
        DataRef::Empty => Cell::default(),
    }
}
