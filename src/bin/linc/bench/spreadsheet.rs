//! Results as CSV. A spreadsheet runs a cell that begins like a formula, so such a cell gets an
//! apostrophe in front, which reading takes off again.

use super::Row;

/// Apostrophes are passed over, so that a text which begins with one comes back as it was.
fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r', '\n'])
}

fn formulas(row: &mut Row) -> impl Iterator<Item = &mut String> {
    [&mut row.file, &mut row.strategy, &mut row.verdict].into_iter().filter(|cell| is_formula(cell))
}

pub fn write(rows: &[Row]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in rows.iter().cloned() {
        formulas(&mut row).for_each(|cell| cell.insert(0, '\''));
        _ = writer.serialize(row);
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

pub fn read(text: &str) -> Result<Vec<Row>, csv::Error> {
    let mut rows: Vec<Row> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().collect::<Result<_, _>>()?;
    for cell in rows.iter_mut().flat_map(formulas).filter(|cell| cell.starts_with('\'')) {
        cell.remove(0);
    }
    Ok(rows)
}
