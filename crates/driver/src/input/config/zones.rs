//! `domain.adapt` and `domain.zones`.

use super::entry::Entry;
use crate::Result;
use crate::input::limits::ZONES;
use glam::DVec3;
use rles_flow::{USUAL_TOLERANCE, Zone};

/// The tolerance, if the flow is to choose its spacing.
pub fn adapt(entry: &Entry) -> Result<Option<f64>> {
    match entry.flag() {
        Ok(adapts) if entry.number().is_err() => Ok(adapts.then_some(USUAL_TOLERANCE)),
        _ if entry.number().is_err() => {
            Err(entry.error("expected true, false, or a tolerance such as 0.002"))
        }
        _ => entry.within(1e-5..=0.5).map(Some),
    }
}

pub fn zones(entry: &Entry) -> Result<Vec<Zone>> {
    entry.items(ZONES)?.into_iter().map(zone).collect()
}

fn zone(item: Entry) -> Result<Zone> {
    let section = item.section()?;
    let corner = |name, example| section.require(name, example)?.tuple(coordinate);
    let corners = [corner("min", "[-1, -1, -1]")?, corner("max", "[3, 1, 1]")?];
    let mut zone = Zone::new(corners.map(DVec3::from));
    let spacing = |name| section.or(name, None, |entry| entry.positive().map(Some));
    (zone.finest, zone.coarsest) = (spacing("finest")?, spacing("coarsest")?);
    Ok(zone)
}

/// A number, or infinity as YAML and JSON writers spell it.
fn coordinate(entry: &Entry) -> Result<f64> {
    match entry.text()?.replacen('.', "", 1).parse::<f64>() {
        Ok(endless) if endless.is_infinite() && !entry.text()?.contains(char::is_numeric) => {
            Ok(endless)
        }
        _ => entry.number(),
    }
}
