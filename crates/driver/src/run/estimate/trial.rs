//! A run's time, from that of its first steps.

use super::Estimate;
use crate::{Result, Settings, Team};
use std::time::{Duration, Instant};

/// The steps that a start costs, and the fewest that are worth timing.
const STEPS_OF_A_TRIAL: f64 = 10.0;

/// The first steps are unlike the rest. To get this many, a trial may take so many times its
/// length, as long as that is only a share of the run.
const TELLING_STEPS: usize = 64;
const MOST_TRIALS: f64 = 5.0;
const SHARE_TRIED: f64 = 0.1;

/// How much more a flow that spreads costs than its start foretells. No short trial sees that, so
/// it is the usual factor of the bundled cases.
const USUAL_SPREAD: f64 = 1.7;

/// What it costs to work out the fields that are shown.
const STEPS_AN_OUTPUT: f64 = 0.5;

impl Settings {
    /// Corrects an estimate by running the flow for about this long, or longer if its steps are slow,
    /// unless it is too large for that. A flow that fails meanwhile gives its error.
    pub fn time(&self, estimate: &mut Estimate, trial: Duration) -> Result<()> {
        let (team, began) = (Team::solo(), Instant::now());
        if STEPS_OF_A_TRIAL * estimate.step_seconds >= 2.0 * trial.as_secs_f64()
            || self.check_memory(&team).is_err()
        {
            return Ok(());
        }
        let (mut flow, mut steps) = (self.simulation(&team)?, Vec::new());
        let (stepping, trial) = (Instant::now(), trial.as_secs_f64());
        while let Some(stop) = self.next_stop(flow.time()) {
            let step = Instant::now();
            flow.step_towards(stop)?;
            steps.push([step.elapsed().as_secs_f64(), flow.whole_step()]);
            let spent = stepping.elapsed().as_secs_f64();
            if spent >= trial || self.next_stop(flow.time()).is_none() {
                let whole = self.go_on_from(
                    &steps,
                    [began.elapsed().as_secs_f64(), flow.time()],
                    estimate,
                );
                if steps.len() >= TELLING_STEPS
                    || spent >= f64::min(MOST_TRIALS * trial, SHARE_TRIED * whole)
                {
                    break;
                }
            }
        }
        Ok(())
    }

    /// From a trial's steps, each with its seconds and the whole step after it, and from the seconds
    /// that all of it took to reach a time. Returns those of the whole run.
    fn go_on_from(
        &self,
        steps: &[[f64; 2]],
        [seconds, time]: [f64; 2],
        estimate: &mut Estimate,
    ) -> f64 {
        let mean = |first: usize, term: fn(&[f64; 2]) -> f64| {
            steps[first..].iter().map(term).sum::<f64>() / (steps.len() - first) as f64
        };
        // The first steps plan their sums. Their length is as telling as any, unless they start a
        // body or the flow has room to change for good.
        let later = steps.len() / 3;
        let has_trend = estimate.followed.is_some() || !self.bodies.is_empty();
        let a_step = mean(later, |of| of[0]);
        let length = mean(later * usize::from(has_trend), |of| of[1]);
        let share = (1.0 - time / self.end_time).max(0.0);
        let left = (self.steps_of(length) * share).round();
        let spread = USUAL_SPREAD.powf(share * f64::from(estimate.spreads()));
        let outputs = STEPS_AN_OUTPUT * self.output.stops.len() as f64;
        // Quick steps show a quick machine. Slow ones may be the flow's own doing.
        estimate.slowness = (a_step / estimate.step_seconds).min(1.0);
        estimate.steps = Some(steps.len() as f64 + left);
        *(estimate.timed_seconds).insert(seconds + spread * a_step * (left + outputs))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps and the seconds of a run to t = 10, after a trial of a second a step.
    fn foretold(boundary: &str, wholes: &[f64]) -> [f64; 2] {
        let config = format!(
            "viscosity: 0.1\ntime: {{end: 10}}\ninitial: {{velocity: [1, 0, 0]}}\n\
             domain: {{min: [0, 0, 0], max: [1, 1, 1], spacing: 1/8, boundary: {boundary}}}"
        );
        let settings = Settings::parse(&config, "case", &[]).unwrap().0;
        let mut estimate = settings.estimate().unwrap();
        let steps = Vec::from_iter(wholes.iter().map(|&whole| [1.0, whole]));
        settings.go_on_from(
            &steps,
            [steps.len() as f64, wholes.iter().sum()],
            &mut estimate,
        );
        [estimate.steps, estimate.timed_seconds].map(Option::unwrap)
    }

    #[test]
    fn one_odd_step_does_not_rule_a_run_and_only_what_is_left_may_spread() {
        let mut wholes = [0.1; 30];
        wholes[29] = 0.05;
        let [steps, boxed] = foretold("periodic", &wholes);
        assert!((100.0..106.0).contains(&steps) && (steps..steps + 2.0).contains(&boxed));
        assert!(foretold("unbounded", &wholes)[1] > 1.1 * boxed);
        assert_eq!(
            foretold("unbounded", &[1.0; 10]),
            foretold("periodic", &[1.0; 10])
        );
    }
}
