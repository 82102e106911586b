//! Settings written out again, key by key.

use super::boundary::KINDS;
use super::keys;
use super::keys::AXES;
use super::output::{PRECISIONS, SURFACES};
use super::scheme::{CLOSURES, DIFFUSIONS, INCREMENTS, METHODS, PRESETS};
use super::start::AXIS_ORDERS;
use super::yaml::quoted;
use crate::Settings;
use crate::input::formula::Formula;
use crate::settings::Turn;
use crate::settings::{
    Body, Condition, Drive, Face, Faces, Form, Initial, Release, Ring, Scalar, Sections, Spectrum,
    Tracers, Tube,
};
use glam::DVec3;
use rles_flow::Turning;

type Row = (&'static str, String);

/// The starts of the keys that a resumed run may change.
const FREE_TO_CHANGE: [&str; 3] = ["time.end", "output.", "checkpoint."];

impl Settings {
    /// The config with every default filled in. Running it, from any folder, repeats the run.
    pub fn to_yaml(&self) -> String {
        let mut yaml = String::new();
        let mut open_section = "";
        for (key, value) in self.rows() {
            let Some((section, name)) = key.split_once('.') else {
                yaml += &format!("{key}: {value}\n");
                continue;
            };
            if section != open_section {
                yaml += &format!("{section}:\n");
                open_section = section;
            }
            yaml += &format!("  {name}: {value}\n");
        }
        yaml
    }

    /// Each key that a resumed run may not change, with its value in a canonical form.
    ///
    /// Checkpoints store these, so the forms must not change between releases. An initial file
    /// counts by its name alone: it is not read again, and may have moved with the run. A mesh
    /// counts by its content.
    pub(crate) fn physics(&self) -> Vec<(String, String)> {
        let plain = |value: String| value.to_lowercase().replace(' ', "").replace("**", "^");
        let canonical = |(key, value): Row| {
            let value = match (key, &self.initial) {
                ("initial.file", Initial::File(file)) => {
                    let name = file.path.file_name().unwrap_or_default();
                    name.to_string_lossy().into_owned()
                }
                ("bodies", _) => plain(list(&self.bodies, |of| body(of, true))),
                ("tracers", _) => list(&self.tracers, |of| tracers(of, true)),
                _ => plain(value),
            };
            (key.to_string(), value)
        };
        let rows = self.rows().into_iter();
        let fixed =
            rows.filter(|(key, _)| !FREE_TO_CHANGE.iter().any(|free| key.starts_with(free)));
        let mut physics: Vec<_> = fixed.map(canonical).collect();
        for name in keys::of("initial") {
            let key = format!("initial.{name}");
            if physics.iter().all(|(given, _)| *given != key) {
                physics.push((key, "null".into()));
            }
        }
        physics
    }

    fn rows(&self) -> Vec<Row> {
        let (scheme, output, given) = (&self.scheme, &self.output, &self.given);
        let mut rows = vec![
            (
                "parameters",
                mapping(
                    self.parameters
                        .iter()
                        .map(|of| (&*of.name, number(of.value))),
                ),
            ),
            ("viscosity", number(self.viscosity)),
            (
                "domain.min",
                given.corners.map_or("null".into(), |of| vector(of[0])),
            ),
            (
                "domain.max",
                given.corners.map_or("null".into(), |of| vector(of[1])),
            ),
            ("domain.spacing", number(given.spacing)),
            ("domain.boundary", boundary(&self.faces)),
            ("domain.adapt", self.adapt.map_or("false".into(), number)),
            ("domain.zones", list(&self.zones, zone)),
            ("domain.threshold", number(self.threshold)),
            ("domain.follow", self.follow.to_string()),
        ];
        rows.extend(initial_rows(&self.initial));
        let schedule = match given.output_every {
            Some(every) => ("output.every", number(every)),
            None => ("output.times", list(&output.times[1..], |t| number(*t))),
        };
        let slices = list(&output.slices, |s| {
            format!("{}={}", AXES[s.axis], number(s.at))
        });
        let average_from = output.average_from.map_or("null".into(), number);
        let checkpoint_every = humantime::format_duration(self.checkpoint_every);
        rows.extend([
            ("force", list(&self.force, formula)),
            ("drive", self.drive.map_or("null".into(), drive)),
            (
                "gravity",
                Some(self.gravity)
                    .filter(|of| *of != DVec3::ZERO)
                    .map_or("null".into(), vector),
            ),
            ("bodies", list(&self.bodies, |of| body(of, false))),
            (
                "scalars",
                list(&self.scalars, |of| scalar(of, &self.bodies)),
            ),
            ("tracers", list(&self.tracers, |of| tracers(of, false))),
            ("time.end", number(self.end_time)),
            ("time.step", self.time_step.map_or("auto".into(), number)),
            ("scheme.preset", name(PRESETS, scheme.preset)),
            ("scheme.diffusion", name(DIFFUSIONS, scheme.diffusion)),
            ("scheme.increments", name(INCREMENTS, scheme.increments)),
            ("scheme.closure", name(CLOSURES, scheme.closure)),
            ("scheme.copies", scheme.copies.to_string()),
            ("scheme.seed", scheme.seed.to_string()),
            ("scheme.filter_width", number(scheme.filter_width)),
            ("scheme.reseed_every", scheme.reseed_every.to_string()),
            ("pressure.method", name(METHODS, self.pressure.method)),
            ("pressure.tolerance", number(self.pressure.tolerance)),
            schedule,
            ("output.particles", output.particles.to_string()),
            ("output.slices", slices),
            (
                "output.slices_every",
                output.slices_every.map_or("null".into(), number),
            ),
            ("output.sections", sections(&output.sections)),
            (
                "output.fields",
                output
                    .fields
                    .as_ref()
                    .map_or("null".into(), |of| list(of, |name| quoted(name))),
            ),
            ("output.precision", name(PRECISIONS, output.is_single)),
            ("output.surfaces", name(SURFACES, output.shares_shapes)),
            ("output.probes", list(&output.probes, |p| vector(*p))),
            ("output.spectra", output.spectra.to_string()),
            ("output.average_from", average_from),
            ("output.compress", output.compress.to_string()),
            ("checkpoint.every", checkpoint_every.to_string()),
        ]);
        rows
    }
}

fn initial_rows(initial: &Initial) -> Vec<Row> {
    vec![match initial {
        Initial::Velocity(field) => ("initial.velocity", list(field, formula)),
        Initial::Vorticity(field) => ("initial.vorticity", list(field, formula)),
        Initial::Rings(rings) => ("initial.rings", list(rings, ring)),
        Initial::Tubes(tubes) => ("initial.tubes", list(tubes, tube)),
        Initial::Spectrum(Spectrum::Formula(energy)) => ("initial.spectrum", formula(energy)),
        Initial::Spectrum(Spectrum::Table(table)) => {
            let rows = list(table, |row| list(row, |value| number(*value)));
            ("initial.spectrum", rows)
        }
        Initial::File(file) => {
            let path = ("initial.file", quoted(&file.path.to_string_lossy()));
            let array = file.array.as_ref().map(|a| ("initial.array", quoted(a)));
            let axes = file.z_first.map(|z| ("initial.axes", name(AXIS_ORDERS, z)));
            return [Some(path), array, axes].into_iter().flatten().collect();
        }
    }]
}

/// One word if that says all, as for every box of the first release.
pub(crate) fn boundary(faces: &Faces) -> String {
    let face = |face: &Face| match &face.velocity {
        Some(velocity) => {
            let eddies = face.eddies.map(|of| {
                format!(
                    ", eddies: {{intensity: {}, size: {}}}",
                    number(of.intensity),
                    number(of.size)
                )
            });
            let kind = if face.is_inflow { "inflow" } else { "wall" };
            format!(
                "{{{kind}: {}{}}}",
                list(velocity, formula),
                eddies.unwrap_or_default()
            )
        }
        None => name(KINDS, face.kind),
    };
    let [x, y, z] = faces
        .each_ref()
        .map(|ends| match ends.each_ref().map(face) {
            [low, high] if low == high => low,
            [low, high] => format!("[{low}, {high}]"),
        });
    match x == y && y == z && !x.contains('[') {
        true => x,
        false => format!("{{x: {x}, y: {y}, z: {z}}}"),
    }
}

fn body(body: &Body, by_content: bool) -> String {
    let round = |center, radius| format!("center: {}, radius: {}", vector(center), number(radius));
    let form = match body.form {
        Form::Sphere { center, radius } => format!("sphere: {{{}}}", round(center, radius)),
        Form::Cylinder {
            center,
            axis,
            radius,
            length,
        } => {
            let (axis, length) = (vector(axis), length.map_or("null".into(), number));
            format!(
                "cylinder: {{{}, axis: {axis}, length: {length}}}",
                round(center, radius)
            )
        }
        Form::Box { min, max } => format!("box: {{min: {}, max: {}}}", vector(min), vector(max)),
        Form::Mesh {
            ref path,
            scale,
            checksum,
        } => {
            let file = match by_content {
                true => format!("crc32:{checksum}"),
                false => quoted(&path.to_string_lossy()),
            };
            format!("mesh: {file}, scale: {}", number(scale))
        }
        Form::Distance(ref level) => format!("distance: {}", formula(level)),
    };
    let shift = (body.shift.iter()).map(|shift| format!(", shift: {}", list(shift, formula)));
    let turning = body.freedom.map(|of| of.turning);
    let turn = |turn: &Turn| {
        let [axis, center] = [turn.axis, turn.center].map(vector);
        // An axis would make a hinge.
        let is_usual = turning == Some(Turning::Any) && body.turns.len() == 1;
        let axis = if is_usual {
            String::new()
        } else {
            format!("axis: {axis}, ")
        };
        format!(
            "{{{axis}center: {center}, angle: {}}}",
            formula(&turn.angle)
        )
    };
    let turns = match &body.turns[..] {
        [] => None,
        [only] => Some(format!(", turn: {}", turn(only))),
        all => Some(format!(", turn: {}", list(all, turn))),
    };
    let freedom = body.freedom.map(|of| {
        let ways = [of.axes[0], of.axes[1], of.axes[2], of.turning != Turning::None];
        let ways = ["x", "y", "z", "turn"].into_iter().zip(ways).filter(|way| way.1);
        let [stiffness, damping, velocity] = [of.stiffness, of.damping, of.velocity].map(vector);
        format!(
            ", density: {}, free: [{}], spring: {{stiffness: {stiffness}, damping: {damping}}}, velocity: {velocity}",
            number(of.density),
            Vec::from_iter(ways.map(|way| way.0)).join(", ")
        )
    });
    let [speed, area] = body.reference.map(|of| of.map_or("null".into(), number));
    let reference = (body.reference != [None; 2])
        .then(|| format!(", reference: {{speed: {speed}, area: {area}}}"));
    let inside = body.inside.then(|| ", inside: true".to_owned());
    format!(
        "{{name: {}, {form}{}}}",
        quoted(&body.name),
        String::from_iter(shift.chain([turns, inside, freedom, reference].into_iter().flatten()))
    )
}

fn scalar(scalar: &Scalar, bodies: &[Body]) -> String {
    let condition = |given: &Option<Condition>| match given {
        Some(of) => format!(
            "{{{}: {}}}",
            if of.is_flux { "flux" } else { "value" },
            formula(&of.formula)
        ),
        None => "null".into(),
    };
    let [x, y, z] = scalar.faces.each_ref().map(|ends| list(ends, condition));
    let on_bodies = std::iter::zip(bodies, &scalar.bodies).filter(|of| of.1.is_some());
    format!(
        "{{name: {}, diffusivity: {}, initial: {}, source: {}, boundary: {{x: {x}, y: {y}, z: {z}}}, bodies: {}}}",
        quoted(&scalar.name),
        number(scalar.diffusivity),
        formula(&scalar.initial),
        scalar.source.as_ref().map_or("null".into(), formula),
        mapping(on_bodies.map(|(body, of)| (&*body.name, condition(of))))
    )
}

fn tracers(
    Tracers {
        name,
        release,
        kind,
    }: &Tracers,
    by_content: bool,
) -> String {
    let at = match release {
        Release::InBox { min, max, counts } => {
            let count = if let [count] = counts[..] {
                count.to_string()
            } else {
                list(counts, usize::to_string)
            };
            format!(
                "{{min: {}, max: {}, count: {count}}}",
                vector(*min),
                vector(*max)
            )
        }
        _ if by_content => format!(
            "crc32:{}",
            crc32fast::hash(bytemuck::cast_slice(&kind.places))
        ),
        Release::File(path) => quoted(&path.to_string_lossy()),
        Release::Listed => list(&kind.places, |place| vector(*place)),
    };
    let (name, every) = (quoted(name), kind.every.map_or("null".into(), number));
    let [response_time, diffusivity] = [kind.response_time, kind.diffusivity].map(number);
    format!(
        "{{name: {name}, at: {at}, every: {every}, response_time: {response_time}, diffusivity: {diffusivity}}}"
    )
}

fn sections(Sections { show, ranges, view }: &Sections) -> String {
    let ranges = mapping(
        ranges
            .iter()
            .map(|(name, ends)| (&**name, list(ends, |end| number(*end)))),
    );
    let view = view.map_or("null".into(), |[min, max]| {
        format!("{{min: {}, max: {}}}", vector(min), vector(max))
    });
    format!(
        "{{show: {}, ranges: {ranges}, view: {view}}}",
        list(show, |name| quoted(name))
    )
}

fn mapping<'a>(pairs: impl Iterator<Item = (&'a str, String)>) -> String {
    let pairs = Vec::from_iter(pairs.map(|(name, value)| format!("{}: {value}", quoted(name))));
    format!("{{{}}}", pairs.join(", "))
}

fn zone(zone: &rles_flow::Zone) -> String {
    let coordinate = |&of: &f64| number(of).replace("inf", ".inf");
    let [min, max] = zone.corners.map(|of| list(&of.to_array(), coordinate));
    let [finest, coarsest] =
        [zone.finest, zone.coarsest].map(|of| of.map_or("null".into(), number));
    format!("{{min: {min}, max: {max}, finest: {finest}, coarsest: {coarsest}}}")
}

fn drive(drive: Drive) -> String {
    match drive {
        Drive::Power { power, below } => {
            format!("{{power: {}, below: {}}}", number(power), number(below))
        }
        Drive::MeanVelocity(mean) => format!("{{mean_velocity: {}}}", vector(mean)),
    }
}

fn tube(tube: &Tube) -> String {
    let [core, circulation] = [tube.core, tube.circulation].map(number);
    format!(
        "{{curve: {}, core: {core}, circulation: {circulation}}}",
        list(&tube.curve, formula)
    )
}

fn ring(ring: &Ring) -> String {
    let [center, axis] = [ring.center, ring.axis].map(vector);
    let [radius, core, circulation] = [ring.radius, ring.core, ring.circulation].map(number);
    format!(
        "{{center: {center}, axis: {axis}, radius: {radius}, core: {core}, \
         circulation: {circulation}}}"
    )
}

/// The shortest digits that read back exactly, in a form that YAML 1.1 takes as a number too.
fn number(value: f64) -> String {
    let text = format!("{value:?}");
    let Some((digits, exponent)) = text.split_once('e') else {
        return text.trim_end_matches(".0").into();
    };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}

fn vector(vector: DVec3) -> String {
    list(&vector.to_array(), |value| number(*value))
}

fn formula(formula: &Formula) -> String {
    let constant = formula
        .as_constant()
        .filter(|_| formula.parameters().is_empty());
    constant.map_or_else(|| quoted(formula.text()), number)
}

fn list<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    let items: Vec<_> = items.iter().map(write).collect();
    format!("[{}]", items.join(", "))
}

fn name<T: PartialEq>(choices: &[(&str, T)], chosen: T) -> String {
    let named = choices.iter().filter(|(_, choice)| *choice == chosen);
    named.map(|(name, _)| *name).collect()
}
