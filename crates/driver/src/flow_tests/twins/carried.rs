//! Random plane flows with an inflow or none, buoyant heat, tracers and a free body. Each must agree
//! with itself in other units, about another origin and on other axes.

use super::super::finished;
use glam::DVec3;
use rand::RngExt;
use rand_philox::Philox;

/// The share of a quantity's scale by which a twin may differ.
const TWINS: f64 = 0.01;

#[derive(Clone, Copy)]
struct Frame {
    length: f64,
    time: f64,
    /// Of the heat: its unit and its zero.
    heat: [f64; 2],
    origin: [f64; 2],
    first_axis: usize,
}

impl Frame {
    const PLAIN: Self = Self {
        length: 1.0,
        time: 1.0,
        heat: [1.0, 0.0],
        origin: [0.0; 2],
        first_axis: 0,
    };

    fn turned<T>(&self, mut components: [T; 3]) -> [T; 3] {
        components.rotate_right(self.first_axis);
        components
    }

    fn place(&self, [x, y]: [f64; 2]) -> [f64; 3] {
        self.turned([x + self.origin[0], y + self.origin[1], 0.0])
            .map(|of| of * self.length)
    }

    fn plain(&self, vector: DVec3) -> DVec3 {
        DVec3::from([0, 1, 2].map(|n| vector[(n + self.first_axis) % 3])) / self.length
    }

    /// A formula in the plain frame's `X`, `Y`, `U`, `V` and `H`.
    fn formula(&self, text: &str) -> String {
        let Self {
            length,
            time,
            heat: [unit, zero],
            origin,
            first_axis,
        } = *self;
        let text = (0..2).fold(text.to_owned(), |text, n| {
            let [place, speed] =
                [["x", "y", "z"], ["u", "v", "w"]].map(|names| names[(n + first_axis) % 3]);
            text.replace(
                ["X", "Y"][n],
                &format!("({place}/{length} - ({}))", origin[n]),
            )
            .replace(["U", "V"][n], &format!("({speed}*{time}/{length})"))
        });
        text.replace('H', &format!("((heat - ({zero}))/{unit})"))
    }

    fn vector(&self, [x, y]: [&str; 2], unit: f64) -> String {
        format!(
            "{:?}",
            self.turned([x, y, "0"].map(|of| format!("{unit}*({})", self.formula(of))))
        )
    }

    fn config(&self, seed: u32) -> String {
        let mut random = Philox::new([seed, 24], 0);
        let mut draw = |low: f64, high: f64| random.random_range(low..high);
        let Self {
            length,
            time,
            heat: [unit, zero],
            ..
        } = *self;
        let (speed, spread, rate) = (length / time, length * length / time, length / time / time);
        let along = match seed % 3 {
            0 => format!(
                "[{{inflow: {}}}, open]",
                self.vector(["1 - Y^2", "0"], draw(0.3, 1.0) * speed)
            ),
            1 => "wall".to_owned(),
            _ => "periodic".to_owned(),
        };
        let [x, y, z] = self.turned([&*along, ["wall", "slip"][seed as usize / 3 % 2], "flat"]);
        let drag = format!("{}*V - {}*U", draw(-2.0, 2.0), draw(0.0, 2.0));
        let shape = match draw(0.0, 2.0) < 1.0 {
            true => format!(
                "cylinder: {{center: {:?}, axis: {:?}, radius: {}}}",
                self.place([0.0, 0.1]),
                self.turned([0, 0, 1]),
                0.4 * length
            ),
            false => format!(
                "distance: '{length}*({})'",
                self.formula("sqrt((X + Y/2)^2 + 2*Y^2) - 0.5")
            ),
        };
        format!(
            "viscosity: {}
domain: {{min: {:?}, max: {:?}, spacing: {}, boundary: {{x: {x}, y: {y}, z: {z}}}}}
force: {}
gravity: {}
scalars:
  - name: heat
    diffusivity: {}
    initial: {zero} + {unit}*{}
    source: {unit}/{time}*{}
    boundary: {{{}: [{}, {{flux: {}}}]}}
    bodies: {{ball: {}}}
tracers:
  - {{name: dust, at: [{:?}], response_time: {}}}
  - {{name: smoke, at: [{:?}], every: {}}}
bodies: [{{name: ball, {shape}, density: {}}}]
time: {{end: {}}}",
            draw(0.01, 0.04) * spread,
            self.place([-1.5, -1.0]),
            self.place([1.5, 1.0]),
            0.1 * length,
            self.vector([&drag, "2*H"], rate),
            self.vector(["0.3", "-1"], rate),
            draw(0.0, 0.04) * spread,
            self.formula("exp(-4*(X + 0.8)^2 - 4*Y^2)"),
            self.formula("H*(1 - H)"),
            self.turned(["x", "y", "z"])[(1 + 2 * self.first_axis) % 3],
            zero + draw(0.0, 1.0) * unit,
            draw(-0.02, 0.02) * unit * speed,
            zero + unit,
            self.place([-0.8, 0.5]),
            draw(0.01, 0.5) * time,
            self.place([-0.7, -0.3]),
            0.21 * time,
            10f64.powf(draw(-1.0, 1.0)),
            0.5 * time,
        )
    }

    /// Numbers of about one, or less, in the plain frame.
    fn outcome(&self, seed: u32) -> Vec<f64> {
        let mut flow = finished(&self.config(seed), &[]);
        let places = [[-0.8, 0.2], [0.9, -0.5], [0.1, 0.8]].map(|of| DVec3::from(self.place(of)));
        let (origin, body) = (DVec3::from(self.place([0.0; 2])), &flow.setup().bodies[0]);
        let mut vectors = vec![
            self.time * body.motion(body.pivot, flow.time())[0],
            body.place(body.pivot, flow.time()) - origin,
        ];
        vectors.extend(flow.tracers().iter().map(|of| of.position - origin));
        vectors.extend(
            flow.probe(&places)
                .unwrap()
                .iter()
                .map(|at| self.time * at.velocity),
        );
        let heats = flow
            .probe_scalars(&places)
            .concat()
            .into_iter()
            .map(|of| (of - self.heat[1]) / self.heat[0]);
        let from_body = flow.fluxes()[0][6] * self.time / self.length.powi(2) / self.heat[0];
        (vectors
            .into_iter()
            .flat_map(|of| self.plain(of).to_array())
            .chain(heats)
            .chain([from_body]))
        .collect()
    }
}

fn hold(seeds: std::ops::Range<u32>) {
    let is_missed = |&seed: &u32| {
        let mut random = Philox::new([seed, 25], 0);
        let [length, time, unit] = [(); 3].map(|()| 10f64.powf(random.random_range(-3.0..3.0)));
        let [x, y, zero] = [(); 3].map(|()| random.random_range(-300.0..300.0));
        let twin = Frame {
            length,
            time,
            heat: [unit, zero * unit],
            origin: [x / 10.0, y / 10.0],
            first_axis: random.random_range(0..3),
        };
        let [own, other] = [Frame::PLAIN, twin].map(|frame| frame.outcome(seed));
        let holds = own.len() == other.len()
            && std::iter::zip(&own, &other).all(|(a, b)| (a - b).abs() < TWINS);
        (!holds)
            .then(|| {
                println!(
                    "seed {seed}:\n{own:.3?}\n{other:.3?}\n{}",
                    twin.config(seed)
                )
            })
            .is_some()
    };
    assert_eq!(Vec::from_iter(seeds.filter(is_missed)), []);
}

#[test]
fn what_a_flow_carries_is_the_same_in_any_frame() {
    hold(0..5);
}

#[test]
#[ignore = "takes two minutes"]
fn for_a_hundred_more_too() {
    hold(1000..1100);
}
