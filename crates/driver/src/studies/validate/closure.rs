//! The closure must leave resolved flows alone.

use super::finding::{Finding, Findings};
use super::lab::{Lab, Trace};
use super::{exact, rings};
use crate::Result;
use std::rc::Rc;

/// Runs a flow with these settings; gives its error in percent, and the run.
type Flow = fn(&mut Lab, &[&str]) -> Result<(f64, Rc<Trace>)>;

pub(super) fn resolved_flows(lab: &mut Lab) -> Result<Findings> {
    let flows: [(&str, Flow, &[&str]); 4] = [
        ("ABC", exact::abc_run, &[]),
        ("ABC expected", exact::abc_run, &[exact::EXPECTED]),
        ("Kolmogorov", exact::kolmogorov_run, &[]),
        ("ring", rings::single_run, &[]),
    ];
    let mut findings = Findings::default();
    for (name, flow, changes) in flows {
        let (error, trace) = flow(lab, changes)?;
        let (without, _) = flow(lab, &[changes, &["scheme.closure=none"]].concat())?;
        let quantity = format!("{name}: % error; {without:.3} with no closure");
        findings
            .rows
            .push(Finding::at_most(&quantity, error, 1.1 * without));
        findings.rows.push(trace.divergence(name));
    }
    Ok(findings)
}
