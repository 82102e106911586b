//! A run on one web page that needs nothing else: no network, no scripts, no other files.

pub(crate) mod budget;
mod charts;
pub(crate) mod columns;
pub mod forces;
mod movies;

use crate::output::atomic::stream_atomically;
use crate::output::folder;
use crate::output::plot;
use crate::run::read_timings;
use crate::text::rounded;
use crate::{Error, Result, Settings};
use base64::prelude::{BASE64_STANDARD, Engine};
use budget::Budget;
use columns::Columns;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

/// Writes `report.html` in the folder of a run, finished or not, and returns its path.
pub fn report(folder: &Path) -> Result<PathBuf> {
    let table = |name| Columns::read(&folder.join(name));
    let history = table(folder::HISTORY)?;
    let Some(&[steps, time]) = history.pairs("step", "time").last() else {
        return Err(Error::Input(format!(
            "{} holds no run: there is no {} with a row in it. Give the folder that `rles run` \
             wrote to",
            folder.display(),
            folder::HISTORY
        )));
    };
    let config_path = folder.join(folder::CONFIG);
    let config = String::from_utf8_lossy(&fs::read(&config_path).unwrap_or_default()).into_owned();
    // The files that a config names may be gone, and the rest is still worth showing.
    let settings = Settings::load(&config_path, &[])
        .ok()
        .map(|loaded| loaded.0);
    let history = match settings.as_ref().is_none_or(Settings::is_unbounded) {
        true => history.of_disturbance().for_first_particles(),
        false => history,
    };
    let viscosity = settings.as_ref().map(|settings| settings.viscosity);

    let mut charts = String::new();
    let (spectra, probes) = (table(folder::SPECTRA)?, table(folder::PROBES)?);
    let bodies = Columns::read_by(&folder.join(folder::FORCES), &["body"])?;
    let fluxes = Columns::read_by(&folder.join(folder::FLUXES), &["scalar", "surface"])?;
    let averaged_from = settings.as_ref().and_then(|of| of.output.average_from);
    let forces = forces::summary(&bodies, averaged_from, time);
    let figures = charts::figures(&history, &spectra, &probes, viscosity);
    for figure in (forces::figures(&bodies).into_iter())
        .chain(charts::of_scalars(&fluxes, &probes))
        .chain(figures)
    {
        let png = plot::png(std::slice::from_ref(&figure.chart))?;
        let (image, caption) = (image(&png, &figure.chart.title), figure.caption);
        charts += &format!("<figure>{image}<figcaption>{caption}</figcaption></figure>\n");
    }
    let sections = movies::Movies::find(folder)?;
    let to_forces = if forces.is_empty() {
        ""
    } else {
        "<a href=\"#forces\">Forces</a> "
    };
    let whole_path = folder.canonicalize().unwrap_or_default();
    let name = escaped(&whole_path.file_name().unwrap_or_default().to_string_lossy());
    let (facts, timings) = (
        facts(&history, steps, time, settings.as_ref()),
        timings(folder),
    );
    let path = folder.join(folder::REPORT);
    stream_atomically(&path, |page| {
        writeln!(
            page,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <title>{name} · rles</title>\n<style>\n{}</style>\n<h1>{name}</h1>\n\
             <nav>{to_forces}<a href=\"#history\">History</a> <a href=\"#sections\">Sections</a> \
             <a href=\"#time\">Where the time went</a> <a href=\"#settings\">Settings</a></nav>\n\
             <dl>{facts}</dl>\n{forces}<h2 id=\"history\">History</h2>\n\
             <div class=\"charts\">\n{charts}</div>\n<h2 id=\"sections\">Sections</h2>",
            include_str!("style.css")
        )?;
        sections.write(page)?;
        writeln!(
            page,
            "<h2 id=\"time\">Where the time went</h2>\n{timings}\n\
             <h2 id=\"settings\">Settings</h2>\n<pre>{}</pre>\n</html>",
            escaped(&config)
        )
    })?;
    Ok(path)
}

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('"', "&quot;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

fn image(png: &[u8], description: &str) -> String {
    let (data, description) = (BASE64_STANDARD.encode(png), escaped(description));
    format!("<img alt=\"{description}\" src=\"data:image/png;base64,{data}\">")
}

fn facts(history: &Columns, steps: f64, time: f64, settings: Option<&Settings>) -> String {
    let values = |name| history.pairs("time", name).into_iter().map(|pair| pair[1]);
    let reached = match settings {
        Some(settings) => format!("{} of {}", rounded(time), rounded(settings.end_time)),
        None => rounded(time),
    };
    let energy = values("energy").next().zip(values("energy").next_back());
    let worst_error = values("pressure_error").reduce(f64::max);
    let budget = Budget::of_run(history);
    let share = |rate: fn(&Budget) -> f64| {
        let percent = budget.and_then(|budget| budget.percent_of_loss(rate(&budget)));
        percent.map(|percent| format!("{percent:.1}% of the loss"))
    };
    let facts = [
        ("Time reached", Some(reached)),
        ("Steps", Some(steps.to_string())),
        (
            "Particles",
            values("particles").next_back().map(|n| n.to_string()),
        ),
        (
            "Energy",
            energy.map(|(a, b)| format!("{} to {}", rounded(a), rounded(b))),
        ),
        ("Resolved dissipation", share(|budget| budget.viscous)),
        ("Unexplained", share(Budget::unexplained)),
        (
            "Largest pressure error",
            worst_error.map(|error| format!("{error:.1e}")),
        ),
        (
            "Pressure tolerance",
            settings.map(|s| format!("{:e}", s.pressure.tolerance)),
        ),
    ];
    let entry = |(name, value): (&str, Option<String>)| {
        Some(format!("<div><dt>{name}</dt><dd>{}</dd></div>", value?))
    };
    facts.into_iter().filter_map(entry).collect()
}

fn timings(folder: &Path) -> String {
    let timings = read_timings(folder);
    let total: f64 = timings.iter().map(|(_, time)| time.as_secs_f64()).sum();
    if total == 0.0 {
        return "<p>No times have been recorded yet.</p>".into();
    }
    let mut rows = String::new();
    for (name, time) in timings {
        let (name, seconds) = (escaped(&name), time.as_secs_f64());
        let share = 100.0 * seconds / total;
        rows += &format!(
            "<tr><th>{name}<td>{seconds:.2} s<td>{share:.1}%\
             <td><div class=\"bar\" style=\"width: {share:.1}%\"></div>\n"
        );
    }
    format!("<table>\n{rows}<tr><th>In all<td>{total:.2} s<td><td>\n</table>")
}
