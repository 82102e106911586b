//! Every key, and what a key that is none of them may have meant.

use super::node::dotted;
use crate::text::closest;

/// The ways to start a flow, of which a config takes one.
pub const STARTS: &[&str] = &[
    "velocity",
    "vorticity",
    "rings",
    "tubes",
    "spectrum",
    "file",
];

/// The shapes of a body, of which it takes one.
pub const FORMS: &[&str] = &["sphere", "cylinder", "box", "mesh", "distance"];

const SECTIONS: &[(&str, &str)] = &[
    (
        "",
        "parameters viscosity domain initial force drive gravity bodies scalars tracers time scheme pressure output checkpoint",
    ),
    (
        "domain",
        "min max spacing boundary adapt zones threshold follow",
    ),
    ("domain.zones", "min max finest coarsest"),
    ("domain.boundary", "x y z"),
    ("domain.boundary.x", "wall inflow eddies"),
    ("domain.boundary.y", "wall inflow eddies"),
    ("domain.boundary.z", "wall inflow eddies"),
    (
        "initial",
        "velocity vorticity rings tubes spectrum file array axes",
    ),
    ("initial.rings", "center axis radius core circulation"),
    ("initial.tubes", "curve core circulation"),
    ("drive", "power below mean_velocity"),
    ("time", "end step"),
    (
        "scheme",
        "preset diffusion increments closure copies seed filter_width reseed_every",
    ),
    ("pressure", "method tolerance"),
    (
        "output",
        "every times particles slices probes spectra average_from compress fields precision surfaces slices_every sections",
    ),
    ("output.sections", "show ranges view"),
    ("output.sections.view", "min max"),
    ("checkpoint", "every"),
    (
        "bodies",
        "name sphere cylinder box mesh scale distance inside shift turn density free spring velocity reference",
    ),
    ("bodies.sphere", "center radius"),
    ("bodies.cylinder", "center axis radius length"),
    ("bodies.box", "min max"),
    ("bodies.turn", "axis center angle"),
    ("bodies.spring", "stiffness damping"),
    ("bodies.reference", "speed area"),
    ("scalars", "name diffusivity initial source boundary bodies"),
    ("scalars.boundary", "x y z"),
    ("tracers", "name at every response_time diffusivity"),
    ("tracers.at", "min max count"),
];

/// Names from other solvers and from the paper.
const SYNONYMS: &[(&[&str], &str)] = &[
    (&["nu", "re", "reynolds"], "viscosity"),
    (&["dt", "delta", "timestep", "time_step"], "time.step"),
    (&["t_end", "end_time", "duration", "stop"], "time.end"),
    (&["dx", "h", "n", "resolution", "nodes"], "domain.spacing"),
    (&["amr", "refine", "refinement", "levels"], "domain.adapt"),
    (&["periodic", "bc"], "domain.boundary"),
    (&["forcing"], "force"),
    (&["temperature", "species", "dye"], "scalars"),
    (&["constants", "variables", "params"], "parameters"),
    (&["sgs", "les", "subgrid", "smagorinsky"], "scheme.closure"),
    (&["tol", "eps"], "pressure.tolerance"),
    (&["gamma"], "initial.rings.circulation"),
    (&["stl", "obj", "geometry"], "bodies.mesh"),
    (&["body", "obstacle", "obstacles", "solids"], "bodies"),
    (&["interval"], "output.every"),
];

/// The keys of the section with this dotted name, which may hold list indices.
pub fn of(section: &str) -> Vec<&'static str> {
    let unindexed = String::from_iter(section.split(['[', ']']).step_by(2));
    let found = SECTIONS.iter().find(|(name, _)| *name == unindexed);
    found.map_or(Vec::new(), |(_, keys)| keys.split(' ').collect())
}

/// The dotted key that an unknown one most likely stands for.
pub fn meant(section: &str, key: &str) -> Option<String> {
    let nearby = || closest(key, of(section)).map(|near| dotted(section, near));
    let elsewhere = || {
        let (home, _) = SECTIONS.iter().find(|(name, _)| of(name).contains(&key))?;
        Some(dotted(home, key))
    };
    let synonym = || {
        let (_, meant) = SYNONYMS.iter().find(|(names, _)| names.contains(&key))?;
        Some(meant.to_string())
    };
    nearby().or_else(elsewhere).or_else(synonym)
}

/// What to do about an unknown key.
pub fn advice((section, known): (&str, &[&str]), key: &str) -> String {
    if key.starts_with(|c: char| c.is_ascii_digit()) {
        "a comma ends a value within { }; write decimals with a point, as in 0.15".into()
    } else if key.contains(':') {
        "put a space after the colon".into()
    } else if let Some((outer, inner)) = key.split_once('.') {
        format!("dotted keys are for --set; in a file write `{outer:.40}: {{{inner:.40}: ...}}`")
    } else if key == "spacing" && known.contains(&"coarsest") {
        "a zone bounds the spacing by `coarsest` or `finest`".into()
    } else if let Some(meant) = (closest(key, known.iter().copied())
        .map(|near| dotted(section, near)))
    .or_else(|| meant(section, key))
    {
        format!("did you mean `{meant}`?")
    } else {
        format!("the keys here are {}", known.join(", "))
    }
}

/// Whether an override of `key` puts `other`, in the same section, out of use.
pub fn displaces(section: &str, key: &str, other: &str) -> bool {
    let schedules = ["every", "times"];
    key != other
        && match section {
            "initial" => STARTS.contains(&key) && (key != "file" || STARTS.contains(&other)),
            _ if section.starts_with("domain.boundary.") => (key == "wall") != (other == "wall"),
            _ if section.starts_with("scalars.")
                && [key, other].iter().all(|of| ["value", "flux"].contains(of)) =>
            {
                true
            }
            "drive" => (key == "mean_velocity") != (other == "mean_velocity"),
            _ if section.starts_with("bodies.") => FORMS.contains(&key) && FORMS.contains(&other),
            "output" => schedules.contains(&key) && schedules.contains(&other),
            _ => false,
        }
}

pub const AXES: [&str; 3] = ["x", "y", "z"];
