//! A random flow around a body of width about one, and the ways to write it as a config.

use glam::DVec3;
use rand::RngExt;
use rand_philox::Philox;

pub const SPACING: f64 = 0.1;
pub const END: f64 = 0.5;

/// Half the side of the box.
const ROOM: f64 = 1.2;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Sphere,
    Box(DVec3),
    /// Along z, and endless if that is periodic.
    Cylinder(f64),
    Ellipsoid(DVec3),
    /// Across x, and half a cell thick.
    Plate,
    /// Two boxes that meet in the plane y = 0.
    Halves(DVec3),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Faces {
    Periodic,
    /// At both ends of y.
    Slip,
    Wall,
    Open,
    Unbounded,
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub shape: Shape,
    pub faces: Faces,
    /// Whether nothing varies along z, which is then periodic and four cells long.
    pub is_plane: bool,
    pub is_adapted: bool,
    pub viscosity: f64,
    pub stream: DVec3,
    /// A formula in `T` for each axis, and one for the angle about an axis.
    pub shift: [String; 3],
    pub turn: (DVec3, String),
    /// The time at which any of them has its kink.
    pub kink: f64,
    pub outputs: Vec<f64>,
    pub step: Option<f64>,
    /// Where the config's origin is, and how far the body's formula moves it back.
    pub origin: DVec3,
    pub offset: DVec3,
    /// The config's lengths and times over these.
    pub units: [f64; 2],
    /// The config's axis of x.
    pub first_axis: usize,
}

/// A displacement of about this size.
fn motion(random: &mut Philox, at: f64, size: f64) -> String {
    let (size, rate) = (
        size * random.random_range(0.3..1.0),
        random.random_range(3.0..7.0),
    );
    let formula = match random.random_range(0..9) {
        0 => format!("0.3*(1 - cos({rate}*T))"),
        1 => format!("0.3*sin({rate}*T)"),
        2 => format!("2*max(T - {at}, 0)^2"),
        3 => format!("max(T - {at}, 0)"),
        4 => format!("min(T, {at})"),
        5 => format!("if(T < {at}, T^2/{at}/2, T - {at}/2)"),
        6 => format!("0.4*tanh({rate}*(T - {at}))"),
        7 => format!("abs(T - {at}) - {at}"),
        _ => "T".to_owned(),
    };
    format!("{size}*({formula})")
}

/// A few times, some of them crowded.
pub fn outputs(random: &mut Philox) -> Vec<f64> {
    let mut times = Vec::new();
    for _ in 0..random.random_range(0..5) {
        let (first, gap) = (
            random.random_range(0.03..0.44),
            0.1f64.powf(random.random_range(2.0..7.0)),
        );
        times.extend((0..random.random_range(1..6)).map(|n| first + gap * f64::from(n)));
    }
    times.sort_by(f64::total_cmp);
    times
}

pub fn vector(random: &mut Philox, low: f64, high: f64) -> DVec3 {
    DVec3::from([(); 3].map(|()| random.random_range(low..high)))
}

impl Draw {
    pub fn new(random: &mut Philox) -> Self {
        let half = vector(random, 0.35, 0.5);
        let shapes = [
            Shape::Sphere,
            Shape::Box(half),
            Shape::Cylinder(half.x),
            Shape::Ellipsoid(1.1 * half),
            Shape::Plate,
            Shape::Halves(half),
        ];
        use Faces::*;
        let faces = [Periodic, Periodic, Slip, Wall, Open, Unbounded][random.random_range(0..6)];
        let (is_plane, kink) = (random.random_bool(0.9), random.random_range(0.1..0.35));
        let mut shift = ["0", "0", "0"].map(str::to_owned);
        let moving = random.random_range(0..2);
        shift[moving] = motion(random, kink, 0.25);
        if random.random_bool(0.3) {
            shift[1 - moving] = motion(random, kink, 0.1);
        }
        let axis = [DVec3::new(0.6, 0.0, 0.8), DVec3::Z][usize::from(is_plane)];
        let shape = shapes[random.random_range(0..shapes.len())];
        let turns = random.random_bool(0.3);
        Self {
            turn: match shape {
                Shape::Cylinder(_) if turns => (DVec3::Z, motion(random, kink, 1.0)),
                _ if turns => (axis, motion(random, kink, 0.6)),
                _ => (axis, "0".to_owned()),
            },
            shape,
            faces,
            is_plane,
            is_adapted: false,
            kink,
            viscosity: random.random_range(0.01..0.04),
            stream: f64::from(random.random_bool(0.5)) * random.random_range(0.2..0.7) * DVec3::X,
            shift,
            outputs: outputs(random),
            step: None,
            origin: DVec3::ZERO,
            offset: DVec3::ZERO,
            units: [1.0; 2],
            first_axis: 0,
        }
    }

    /// The config's components in the draw's order, or the other way round.
    pub fn turned<T>(&self, mut components: [T; 3], back: bool) -> [T; 3] {
        match back {
            true => components.rotate_left(self.first_axis),
            false => components.rotate_right(self.first_axis),
        }
        components
    }

    fn written(&self, vector: DVec3) -> String {
        format!("{:?}", self.turned(vector.to_array(), false))
    }

    fn place(&self, place: DVec3) -> String {
        self.written(self.units[0] * (place + self.origin))
    }

    fn shapes(&self) -> Vec<String> {
        let (length, centre) = (self.units[0], -self.offset);
        let between = |low, high| {
            let span = if self.is_plane {
                2.0 * SPACING
            } else {
                f64::INFINITY
            };
            let cut = |corner: DVec3| corner.with_z(corner.z.clamp(-span, span));
            let [low, high] = [low, high].map(|corner| self.place(centre + cut(corner)));
            format!("box: {{min: {low}, max: {high}}}")
        };
        let (middle, along) = (self.place(centre), self.written(DVec3::Z));
        vec![match self.shape {
            Shape::Sphere if self.is_plane => {
                format!(
                    "cylinder: {{center: {middle}, axis: {along}, radius: {}}}",
                    0.5 * length
                )
            }
            Shape::Sphere => format!("sphere: {{center: {middle}, radius: {}}}", 0.5 * length),
            Shape::Box(half) => between(-half, half),
            Shape::Plate => between(-DVec3::new(0.025, 0.5, 0.5), DVec3::new(0.025, 0.5, 0.5)),
            Shape::Cylinder(radius) => {
                let is_endless =
                    self.is_plane || !matches!(self.faces, Faces::Open | Faces::Unbounded);
                let (radius, span) = (radius * length, if is_endless { 2.0 * ROOM } else { 0.9 });
                let span = span * length;
                format!(
                    "cylinder: {{center: {middle}, axis: {along}, radius: {radius}, length: {span}}}"
                )
            }
            Shape::Ellipsoid(half) => {
                let (names, centre) = (self.turned(["x", "y", "z"], true), centre + self.origin);
                let term =
                    |n: usize| format!("(({}/{length} - ({}))/{})^2", names[n], centre[n], half[n]);
                format!(
                    "distance: '{} - 1'",
                    [0, 1, 2].map(term)[..3 - usize::from(self.is_plane)].join(" + ")
                )
            }
            Shape::Halves(half) => {
                return vec![
                    between(-half, half.with_y(0.0)),
                    between((-half).with_y(0.0), half),
                ];
            }
        }]
    }

    pub fn config(&self) -> String {
        let [length, time] = self.units;
        let timed = |formula: &str| formula.replace('T', &format!("(t/{time})"));
        let along = |n: usize| format!("{length}*({} + {})", self.offset[n], timed(&self.shift[n]));
        let motions = format!(
            "shift: {:?}, turn: {{axis: {}, center: {}, angle: '{}'}}",
            self.turned([0, 1, 2].map(along), false),
            self.written(self.turn.0),
            self.place(-self.offset),
            timed(&self.turn.1)
        );
        let bodies = Vec::from_iter(
            self.shapes()
                .iter()
                .map(|of| format!("{{{of}, {motions}}}")),
        );
        let (mut faces, room) = match self.faces {
            Faces::Periodic => (["periodic"; 3], ROOM),
            Faces::Slip => (["periodic", "slip", "periodic"], ROOM),
            Faces::Wall => (["periodic", "wall", "periodic"], ROOM),
            Faces::Open => (["open"; 3], 1.5 * ROOM),
            Faces::Unbounded => (["unbounded"; 3], ROOM),
        };
        let mut room = DVec3::splat(room);
        if self.is_plane {
            (faces[2], room.z) = ("periodic", 2.0 * SPACING);
        }
        let [x, y, z] = self.turned(faces, false);
        let times = Vec::from_iter(self.outputs.iter().map(|at| at * time));
        format!(
            "viscosity: {}\n\
             domain: {{min: {}, max: {}, spacing: {}, adapt: {}, boundary: {{x: {x}, y: {y}, z: {z}}}}}\n\
             initial: {{velocity: {}}}\n\
             bodies: [{}]\n\
             time: {{end: {}, step: {}}}\n\
             output: {{times: {times:?}, slices: []}}",
            self.viscosity * length * length / time,
            self.place(-room),
            self.place(room),
            SPACING * length,
            self.is_adapted,
            self.written(self.stream * length / time),
            bodies.join(", "),
            END * time,
            self.step
                .map_or("auto".to_owned(), |step| (step * time).to_string()),
        )
    }
}
