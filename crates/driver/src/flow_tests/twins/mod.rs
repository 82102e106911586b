//! Random shapes, motions, faces and outputs. Each run must balance its momentum, and give the
//! loads of a twin that states the same flow in another way.

mod carried;
mod draw;

use super::{Flow, start};
use draw::{Draw, END, Faces, SPACING, Shape};
use glam::DVec3;
use rand::RngExt;
use rand_philox::Philox;

/// Loads are compared by their means over this many equal parts of a run.
const PARTS: usize = 5;

/// The share of the largest mean by which a twin's may differ.
const TWINS: f64 = 0.03;

/// The share of the largest impulse by which the balance may fail: in a box, and where the fluid's
/// momentum is known only by its vorticity.
const BALANCE: [f64; 2] = [0.01, 0.03];

/// A run's record, in the draw's own units and axes.
struct Record {
    /// The end of each step, and the impulse of the force and of the torque up to it.
    rows: Vec<(f64, [DVec3; 2])>,
    /// The largest failure of the balance, over the largest impulse.
    imbalance: f64,
}

/// The momentum of all that lies outside the bodies, but for a constant.
fn momentum(draw: &Draw, flow: &mut Flow) -> DVec3 {
    let (now, lattice) = (flow.diagnostics(), flow.lattice());
    let cells = |axis: usize| lattice.counts[axis] - usize::from(!lattice.periodic_axes()[axis]);
    let volume = lattice.cell_volume() * (0..3).map(cells).product::<usize>() as f64;
    // The impulse of a plane flow is twice the integral that gives it in space.
    let impulse = now.impulse.map(|of| of * (1.0 + f64::from(draw.is_plane)));
    let (whole, time) = (impulse.unwrap_or(volume * now.momentum), now.time);
    let (snapshot, body) = (flow.snapshot().unwrap(), &flow.setup().bodies[0]);
    let solid = snapshot.solid.unwrap().to_vec().iter().sum::<f64>() * lattice.cell_volume();
    let instant = 1e-6 * flow.setup().longest_step;
    let [from, to] = [-2.0, -1.0].map(|by| body.place(body.pivot, (time + by * instant).abs()));
    let mut velocity = (to - from) / instant * if time == 0.0 { -1.0 } else { 1.0 };
    if matches!(draw.shape, Shape::Plate) {
        // It is three cells thick to the flow across it, and one to that along it.
        let ahead = body.pivot + DVec3::AXES[draw.first_axis];
        let normal = body.place(ahead, time) - body.place(body.pivot, time);
        velocity -= 2.0 / 3.0 * velocity.reject_from(normal);
    }
    whole - solid * velocity
}

fn record(draw: &Draw) -> Record {
    let ([length, time], mut flow) = (draw.units, start(&draw.config(), &[]));
    let own = |v: DVec3, power: i32| {
        DVec3::from(draw.turned(v.to_array(), true)) * time / length.powi(power)
    };
    let (first, mut sums) = (momentum(draw, &mut flow), [DVec3::ZERO; 2]);
    let (mut rows, mut imbalance) = (vec![(0.0, sums)], 0.0_f64);
    for stop in flow.stops.clone() {
        while flow.time() < stop {
            let stepped = flow.step_towards(stop);
            stepped.unwrap_or_else(|error| panic!("{error}\n{}", draw.config()));
            for load in flow.loads() {
                let dt = flow.diagnostics().dt;
                sums = [
                    sums[0] + own(dt * load.force, 4),
                    sums[1] + own(dt * load.torque, 5),
                ];
            }
            rows.push((flow.time() / time, sums));
        }
        // Walls take momentum too: across themselves, and without slip along themselves.
        let free = match draw.faces {
            Faces::Wall => DVec3::ZERO,
            Faces::Slip => DVec3::new(1.0, 0.0, 1.0),
            _ => DVec3::ONE,
        };
        let failure = sums[0] + own(momentum(draw, &mut flow) - first, 4);
        imbalance = imbalance.max((free * failure).length());
    }
    let largest = rows.iter().map(|row| row.1[0].length()).fold(0.0, f64::max);
    Record {
        rows,
        imbalance: imbalance / largest,
    }
}

impl Record {
    /// The mean force and torque in each part. A jump's impulse counts from when it is made.
    fn means(&self, parts: &[f64]) -> Vec<[DVec3; 2]> {
        let until = |time: f64| {
            let row = self
                .rows
                .partition_point(|row| row.0 < time)
                .clamp(1, self.rows.len() - 1);
            let [(from, before), (to, after)] = [self.rows[row - 1], self.rows[row]];
            [0, 1].map(|n| before[n].lerp(after[n], (time - from) / (to - from)))
        };
        let mean =
            |&[from, to]: &[f64; 2]| [0, 1].map(|n| (until(to)[n] - until(from)[n]) / (to - from));
        parts.array_windows().map(mean).collect()
    }

    /// The largest difference of a mean load, over the largest. A torque counts at half a width.
    fn differs_from(&self, twin: &Self, kink: f64) -> f64 {
        // The parts end with steps of the coarser run, and not at a jump, so that no step's mean is
        // cut in two.
        let ends = (0..=PARTS).map(|part| {
            let is_end = |time: &f64| {
                *time >= END * part as f64 / PARTS as f64 && (time - kink).abs() > END / 40.0
            };
            self.rows
                .iter()
                .map(|row| row.0)
                .find(is_end)
                .unwrap_or(END)
        });
        let ends = Vec::from_iter(ends);
        let size = |[force, torque]: [DVec3; 2]| force.length().max(2.0 * torque.length());
        let (own, others) = (self.means(&ends), twin.means(&ends));
        let apart = std::iter::zip(&own, others).map(|(a, b)| size([a[0] - b[0], a[1] - b[1]]));
        apart.fold(0.0, f64::max) / own.iter().copied().map(size).fold(0.0, f64::max)
    }
}

/// The same flow in another way, and that way's name.
fn twin_of(draw: &Draw, kind: u32, steps: usize, random: &mut Philox) -> (Draw, &'static str) {
    let mut twin = draw.clone();
    let way = match kind {
        0 => {
            twin.step = Some(END / (8 * steps) as f64);
            "a step eight times shorter"
        }
        1 => {
            twin.outputs = draw::outputs(random);
            twin.outputs
                .extend((1..20).map(|n| f64::from(n) * END / 20.0));
            twin.outputs.sort_by(f64::total_cmp);
            "other outputs"
        }
        2 => {
            twin.origin = draw::vector(random, -50.0, 50.0);
            twin.offset = SPACING * draw::vector(random, -200.0, 200.0).round();
            // Along an endless body, any point of it is as good a pivot.
            twin.offset.z *= f64::from(!draw.is_plane);
            "another origin"
        }
        3 => {
            twin.units = [(); 2].map(|()| 10f64.powf(random.random_range(-4.0..4.0)));
            "other units"
        }
        4 => {
            twin.first_axis = random.random_range(1..3);
            "another axis"
        }
        6 => {
            twin.is_adapted = true;
            "adapted"
        }
        7 => {
            twin.faces = Faces::Unbounded;
            "without its open faces"
        }
        _ => {
            twin.shift[0] = format!("{} - {}*T", draw.shift[0], draw.stream.x);
            twin.stream = DVec3::ZERO;
            "towed"
        }
    };
    (twin, way)
}

/// What is wrong with the draw of a seed, and a kind of twin.
fn misses((seed, kind): (u32, u32)) -> Vec<String> {
    let random = &mut Philox::new([seed, 22], 0);
    let mut draw = Draw::new(random);
    if kind > 5 {
        draw.faces = Faces::Open;
    }
    if kind == 5 {
        // A wall without slip would have to be towed too, and an open box would be left behind.
        draw.faces = match draw.faces {
            Faces::Wall => Faces::Slip,
            Faces::Open => Faces::Unbounded,
            others => others,
        };
        draw.stream.x = random.random_range(0.2..0.7);
    }
    let first = record(&draw);
    let (twin, way) = twin_of(&draw, kind, first.rows.len(), random);
    let second = record(&twin);
    let balance = BALANCE[usize::from(matches!(draw.faces, Faces::Open | Faces::Unbounded))];
    let checks = [
        ("balance", first.imbalance, balance),
        (way, first.differs_from(&second, draw.kink), TWINS),
        // The fastest motion takes some 200 steps, and the outputs a few more.
        ("steps", first.rows.len() as f64, 400.0),
    ];
    println!(
        "{seed}: {:?} {:?} {checks:.4?}",
        (draw.faces, draw.is_plane),
        draw.shape
    );
    let missed = checks
        .into_iter()
        .filter(|(_, found, most)| found.is_nan() || found > most);
    let described = |(what, found, most)| {
        format!(
            "seed {seed}, {what}: {found:.4} for {most}\n{}",
            draw.config()
        )
    };
    missed
        .map(described)
        .inspect(|miss| println!("{miss}"))
        .collect()
}

fn hold(seeds: impl Iterator<Item = u32>, kind: fn(u32) -> u32) {
    let missed = Vec::from_iter(seeds.map(|seed| (seed, kind(seed))).flat_map(misses));
    assert_eq!(missed.len(), 0);
}

#[test]
fn random_bodies_balance_their_momentum_and_match_their_twins() {
    // Seed 6 holds too, but takes longer than all of these.
    hold((0..6).chain(7..12), |seed| seed % 6);
}

#[test]
fn neither_levels_nor_open_faces_change_their_loads() {
    hold(0..4, |seed| 6 + seed % 2);
}

#[test]
#[ignore = "takes twenty minutes"]
fn five_hundred_more_do() {
    hold(1000..1500, |seed| seed % 8);
}
