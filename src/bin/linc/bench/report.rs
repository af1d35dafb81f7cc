//! The results of a campaign as a table, and as a page with a cactus plot.

use std::fmt::Write;

use indicatif::HumanBytes;
use linc::Diagnostic;

use super::Row;

const HEADINGS: [&str; 7] =
    ["assertion", "strategy", "verdict", "seconds", "steps", "table size", "peak memory"];
/// The colours of Okabe and Ito, which the colour-blind tell apart too.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// The corner, the width and the height of the plot.
const PLOT: [f64; 4] = [70.0, 15.0, 560.0, 320.0];

/// Text as it may stand in the page.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn cells(row: &Row) -> [String; 7] {
    let (place, memory) =
        (format!("{}:{}", row.file, row.line), HumanBytes(row.peak_memory as u64).to_string());
    [
        place,
        row.strategy.clone(),
        row.verdict.clone(),
        format!("{:.4}", row.seconds),
        row.steps.to_string(),
        row.table_size.to_string(),
        memory,
    ]
}

pub fn table(rows: &[Row]) -> String {
    let lines: Vec<[String; 7]> =
        [HEADINGS.map(String::from)].into_iter().chain(rows.iter().map(cells)).collect();
    let widths: [usize; 7] = std::array::from_fn(|column| {
        lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    let pad = |(column, (cell, width)): (usize, (&String, usize))| {
        if column < 3 { format!("{cell:width$}") } else { format!("{cell:>width$}") }
    };
    lines
        .iter()
        .map(|line| {
            line.iter().zip(widths).enumerate().map(pad).collect::<Vec<_>>().join("  ") + "\n"
        })
        .collect()
}

/// The page lists `faults` first, and marks each verdict that contradicts its assertion.
pub fn html(rows: &[Row], faults: &[Diagnostic]) -> String {
    let line = |class: &str, tag: &str, cells: [String; 7]| {
        format!(
            "<tr{class}>{}</tr>\n",
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(&cell))).concat()
        )
    };
    let row = |row: &Row| match row.consistent {
        true => line("", "td", cells(row)),
        false => {
            let verdict = format!("{} (assertion failed)", row.verdict);
            line(" class=\"wrong\"", "td", cells(&Row { verdict, ..row.clone() }))
        }
    };
    let fault = |fault: &Diagnostic| {
        let place = fault.file().zip(fault.line()).map(|(file, line)| format!("{file}:{line}: "));
        format!(
            "<p class=\"wrong\">{}</p>\n",
            escape(&(place.unwrap_or_default() + fault.message()))
        )
    };
    format!(
        "{}{}{}<table>\n{}{}</table>\n</body>\n</html>\n",
        include_str!("page.html"),
        faults.iter().map(fault).collect::<String>(),
        cactus(rows),
        line("", "th", HEADINGS.map(String::from)),
        rows.iter().map(row).collect::<String>()
    )
}

/// For each strategy, the times of the assertions that it decided as asserted, in ascending order.
fn cactus(rows: &[Row]) -> String {
    let mut curves: Vec<(&str, Vec<f64>)> = Vec::new();
    for row in rows {
        curves.extend(
            curves
                .iter()
                .all(|it| it.0 != row.strategy)
                .then(|| (row.strategy.as_str(), Vec::new())),
        );
        let decided = row.consistent && row.verdict != "unknown";
        let curve = curves.iter_mut().filter(|it| it.0 == row.strategy && decided);
        curve.for_each(|it| it.1.push(row.seconds.clamp(1e-6, 1e9).log10()));
    }
    let times = || curves.iter().flat_map(|it| it.1.iter().copied());
    let low = times().reduce(f64::min).unwrap_or(0.0).floor();
    let (high, most) = (
        times().fold(low + 1.0, f64::max).ceil(),
        curves.iter().map(|it| it.1.len()).fold(1, usize::max),
    );
    let [left, top, width, height] = PLOT;
    let (x, y) = (
        |count: usize| left + width * count as f64 / most as f64,
        |time: f64| top + height * (high - time) / (high - low),
    );
    let mut svg =
        "<svg viewBox=\"0 0 800 385\" role=\"img\" aria-label=\"cactus plot\">\n".to_owned();
    for power in low as i32..=high as i32 {
        let (at, text) =
            (y(power.into()), format!("{:.*} s", (-power).max(0) as usize, 10f64.powi(power)));
        _ = writeln!(
            svg,
            r#"<path class="grid" d="M{left} {at:.1}h{width}"/><text x="{}" y="{at:.1}" text-anchor="end" dy="4">{text}</text>"#,
            left - 6.0
        );
    }
    for count in (0..=most).step_by(most.div_ceil(10)) {
        _ = writeln!(
            svg,
            r#"<text x="{:.1}" y="{}" text-anchor="middle">{count}</text>"#,
            x(count),
            top + height + 18.0
        );
    }
    _ = writeln!(
        svg,
        r#"<text x="{}" y="{}" text-anchor="middle">assertions decided</text>"#,
        left + width / 2.0,
        top + height + 40.0
    );
    for ((number, (strategy, mut times)), colour) in
        curves.into_iter().enumerate().zip(COLOURS.iter().cycle())
    {
        times.sort_by(f64::total_cmp);
        let points: Vec<_> = (1..).zip(&times).map(|(count, &time)| (x(count), y(time))).collect();
        let line: String = points.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        _ = write!(
            svg,
            r#"<g style="fill:{colour}"><polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>"#
        );
        points
            .iter()
            .for_each(|(x, y)| _ = write!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5"/>"#));
        _ = writeln!(
            svg,
            r#"<text x="{}" y="{}">● {} ({})</text></g>"#,
            left + width + 20.0,
            30 + 22 * number,
            escape(strategy),
            times.len()
        );
    }
    svg + "</svg>\n"
}
