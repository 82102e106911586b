//! Forces and sources that name the velocity or the scalars.

use crate::grid::gauge::Ambient;
use crate::grid::surround::Kind;
use crate::grid::vectors::{largest_over_blocks, of_blocks};
use crate::grid::{Grid, Vectors};
use crate::rule::{FIRST_SCALAR, FIRST_VELOCITY, TIME};
use crate::{DVec3, Rule, Setup};
use rles_lattice::{Field, Ranks, Stencil, each_block, parallel, rows, share, with_scratch};
use std::ops::Range;

/// The nodes for which a rule is evaluated at once.
const RUN: usize = 512;

/// The share of a node from which on it lies beyond a finer level's margin.
const WHOLLY: f32 = 0.99;

/// A rule's slopes are taken over this share of a variable's range, so that a jump is no pole.
const SECANT: f64 = 0.05;

/// The flow on one level, as rules see it.
#[derive(Clone, Copy)]
pub(crate) struct State<'a> {
    pub setup: &'a Setup,
    pub grid: &'a Grid,
    pub time: f64,
    /// The velocity is the stream plus the unit times this.
    pub w: &'a Vectors,
    pub unit: f64,
    pub stream: DVec3,
}

/// The variables on some nodes of a block.
struct Run {
    places: Range<usize>,
    columns: Vec<Vec<f64>>,
    values: Vec<f64>,
}

impl Run {
    fn evaluate(&mut self, rule: &dyn Rule) -> &[f64] {
        self.values.resize(self.places.len(), 0.0);
        rule.at_each(&self.columns, &mut self.values);
        &self.values
    }
}

impl State<'_> {
    /// Shows `work` a block run by run, with the variables that these rules read.
    fn each_run(
        &self,
        number: usize,
        scalars: &[&[f32]],
        rules: &[&dyn Rule],
        mut work: impl FnMut(&mut Run),
    ) {
        let (block, count) = (self.grid.block(number), FIRST_SCALAR + scalars.len());
        let read = Vec::from_iter((0..count).filter(|&n| rules.iter().any(|rule| rule.reads(n))));
        let offsets = Vec::from_iter(
            self.setup
                .scalars
                .iter()
                .map(|of| of.offset(&self.setup.lattice)),
        );
        let (lattice, [low, high]) = (&self.grid.tier.lattice, self.setup.limits());
        let mut nodes = [(); 3].map(|()| block.iter());
        let mut run = Run {
            places: 0..0,
            columns: vec![Vec::new(); count],
            values: Vec::new(),
        };
        while run.places.end < block.nodes() {
            run.places = run.places.end..block.nodes().min(run.places.end + RUN);
            for &variable in &read {
                let (column, places) = (&mut run.columns[variable], run.places.clone());
                column.clear();
                match variable {
                    axis @ ..TIME => {
                        column.extend(nodes[axis].by_ref().take(places.len()).map(|node| {
                            (lattice.origin[axis] + node[axis] as f64 * lattice.spacing[axis])
                                .clamp(low[axis], high[axis])
                        }))
                    }
                    TIME => column.resize(places.len(), self.time),
                    ..FIRST_SCALAR => {
                        let axis = variable - FIRST_VELOCITY;
                        let (w, stream) = (&self.w[axis].block(number)[places], self.stream[axis]);
                        column.extend(w.iter().map(|&w| stream + self.unit * f64::from(w)));
                    }
                    _ => {
                        let (values, offset) = (
                            scalars[variable - FIRST_SCALAR],
                            offsets[variable - FIRST_SCALAR],
                        );
                        column.extend(values[places].iter().map(|&of| offset + f64::from(of)));
                    }
                }
            }
            work(&mut run);
        }
    }

    /// Adds the force to `out`, less a uniform one and what the pressure of the still fluid bears.
    pub fn add_force(&self, scalars: &[Field<f32>], uniform: DVec3, out: &mut Vectors) {
        let Some(force) = &self.setup.feedback else {
            return;
        };
        let (rules, ambient) = (
            force.each_ref().map(|of| &**of),
            Ambient::new(self.setup, self.time),
        );
        each_block(out.each_mut(), |number, block, mut out| {
            let borne = [0, 1, 2].map(|axis| {
                let at = |index: i64| {
                    uniform[axis]
                        + ambient.force(axis, self.grid.tier.lattice.position_at([index; 3])[axis])
                };
                Vec::from_iter((block.low[axis]..block.high[axis]).map(at))
            });
            let [row, rows, _] = block.counts();
            self.each_run(number, &on_block(scalars, number), &rules, |run| {
                for (axis, out) in out.iter_mut().enumerate() {
                    let (mut place, mut values) = (run.places.start, run.evaluate(rules[axis]));
                    while !values.is_empty() {
                        let (index, part) = (
                            [place % row, place / row % rows, place / row / rows],
                            values.len().min(row - place % row),
                        );
                        let each = out[place..].iter_mut().zip(&values[..part]);
                        match (axis, &borne[axis][index[axis]..]) {
                            (0, borne) => each
                                .zip(borne)
                                .for_each(|((out, of), borne)| *out += (of - borne) as f32),
                            (_, borne) => each.for_each(|(out, of)| *out += (of - borne[0]) as f32),
                        }
                        (place, values) = (place + part, &values[part..]);
                    }
                }
            });
        });
    }

    /// Adds what the sources make in a span of time, at their rate at its start or else at its end.
    /// A coarse level's nodes would misjudge one that names a place, so where a finer level has
    /// wholly `covered` them, that makes it and hands it up.
    pub fn add_sources(
        &self,
        scalars: &mut [Field<f32>],
        covered: Option<&Field<f32>>,
        span: f64,
        at_end: bool,
    ) {
        let sources = self.setup.scalars.iter().enumerate();
        let (made, rules): (Vec<_>, Vec<_>) = sources
            .filter_map(|(n, of)| Some((n, of.source.as_deref()?)))
            .unzip();
        if rules.is_empty() {
            return;
        }
        let reacts = |&n: &usize| rules.iter().any(|rule| rule.reads(FIRST_SCALAR + n));
        let mut blocks = Vec::from_iter(scalars.iter_mut().map(|of| of.blocks_mut().into_iter()));
        let task = |number| {
            (
                number,
                Vec::from_iter(blocks.iter_mut().flat_map(Iterator::next)),
            )
        };
        let tasks = Vec::from_iter(self.grid.layout.own_numbers().map(task));
        parallel::each(tasks.into_iter(), |(number, mut values)| {
            let mut gains = vec![Vec::new(); rules.len()];
            self.each_run(
                number,
                &Vec::from_iter(values.iter().map(|of| &**of)),
                &rules,
                |run| {
                    if at_end && made.iter().any(reacts) {
                        let rates =
                            Vec::from_iter(rules.iter().map(|rule| run.evaluate(*rule).to_vec()));
                        for (n, rates) in made.iter().zip(rates) {
                            std::iter::zip(&mut run.columns[FIRST_SCALAR + n], rates)
                                .for_each(|(value, rate)| *value += span * rate);
                        }
                    }
                    for (gains, rule) in gains.iter_mut().zip(&rules) {
                        gains.extend(run.evaluate(*rule).iter().map(|rate| (span * rate) as f32));
                    }
                },
            );
            for (gains, rule) in gains.iter_mut().zip(&rules) {
                if let Some(covered) = covered.filter(|_| rule.varies_in_space()) {
                    rows::update(gains, [covered.block(number)], |gain, [share]| {
                        gain * f32::from(share < WHOLLY)
                    });
                }
            }
            std::iter::zip(&made, gains).for_each(|(&n, gains)| rows::add(values[n], 1.0, &gains));
        });
    }

    /// The highest rate at which the forces and sources make the flow swing, grow or decay.
    /// `spans` has the range of each scalar.
    pub fn response(
        &self,
        ranks: &dyn Ranks,
        scalars: &[Field<f32>],
        speed: f64,
        spans: &[f64],
    ) -> f64 {
        let rates = Vec::from_iter(self.setup.rates());
        let (rules, count) = (Vec::from_iter(rates.iter().flatten().copied()), rates.len());
        if rules.is_empty() {
            return 0.0;
        }
        let ranges = [speed.max(self.unit).max(self.stream.length()); 3]
            .into_iter()
            .chain(spans.iter().copied());
        let steps =
            Vec::from_iter(ranges.map(|range| SECANT * if range > 0.0 { range } else { 1.0 }));
        // For each rate, its largest slope against each variable, and last its largest size.
        let of_block = |number| {
            let mut maxima = vec![0.0_f64; count * (count + 1)];
            self.each_run(number, &on_block(scalars, number), &rules, |run| {
                for (rule, maxima) in rates.iter().zip(maxima.chunks_mut(count + 1)) {
                    let Some(rule) = *rule else { continue };
                    let plain = run.evaluate(rule).to_vec();
                    maxima[count] = largest(plain.iter().copied()).max(maxima[count]);
                    for n in (0..count).filter(|n| rule.reads(FIRST_VELOCITY + n)) {
                        let moved = Vec::from_iter(
                            run.columns[FIRST_VELOCITY + n]
                                .iter()
                                .map(|of| of + steps[n]),
                        );
                        let kept = std::mem::replace(&mut run.columns[FIRST_VELOCITY + n], moved);
                        let changes =
                            std::iter::zip(run.evaluate(rule), &plain).map(|(a, b)| a - b);
                        maxima[n] = maxima[n].max(largest(changes) / steps[n]);
                        run.columns[FIRST_VELOCITY + n] = kept;
                    }
                }
            });
            maxima
        };
        let most = |parts: Vec<Vec<f64>>| {
            Vec::from_iter(
                (0..count * (count + 1)).map(|n| parts.iter().fold(0.0, |top, of| of[n].max(top))),
            )
        };
        let mut maxima = most(share(ranks, &most(of_blocks(self.grid, of_block))));
        let mut response = 0.0_f64;
        for (n, field) in (3..).zip(scalars) {
            let lift = (0..3)
                .map(|axis| maxima[axis * (count + 1) + n])
                .fold(0.0, f64::max);
            if lift > 0.0 {
                // Moving fluid along its gradient changes a scalar as a source would.
                let (gradient, own) = (self.steepest(ranks, field), &mut maxima[n * (count + 1)..]);
                own[..3].iter_mut().for_each(|slope| *slope += gradient);
                response = response.max((lift * own[count] / self.grid.spacing()).cbrt());
            }
        }
        let pairs = (0..count).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let swings =
            pairs.map(|(i, j)| (maxima[i * (count + 1) + j] * maxima[j * (count + 1) + i]).sqrt());
        swings.fold(response, f64::max)
    }

    fn steepest(&self, ranks: &dyn Ranks, field: &Field<f32>) -> f64 {
        let (grid, halo, slope) = (self.grid, self.grid.around(1), Stencil::odd(vec![0.5]));
        let [view] = grid.gather(ranks, &halo, [field], [Kind::Straight]);
        let of_block = |number| {
            let block = grid.block(number);
            view.with_tile(number, grid.padded(&block, 1), |tile| {
                with_scratch([block.nodes()], |[slopes]| {
                    let along = |axis| {
                        slope.along(axis, tile, &block, slopes);
                        rows::largest(slopes)
                    };
                    grid.varying_axes().map(along).fold(0.0, f64::max)
                })
            })
        };
        largest_over_blocks(ranks, grid, of_block) / grid.spacing()
    }
}

fn on_block(scalars: &[Field<f32>], number: usize) -> Vec<&[f32]> {
    scalars.iter().map(|of| of.block(number)).collect()
}

/// The largest finite size.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, |top, size| {
        if size > top && size < f64::INFINITY {
            size
        } else {
            top
        }
    })
}
