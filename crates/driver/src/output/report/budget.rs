//! Where the energy went, by the terms in the history, and what they leave unexplained.

use super::columns::Columns;

/// Mean rates over a span of steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    /// The middle of the span.
    pub time: f64,
    /// `−dE/dt`
    pub fall: f64,
    pub work: f64,
    pub viscous: f64,
    pub subgrid: f64,
}

/// The time; the energy, the work and the viscous loss then; the subgrid loss over the last step.
type Row = [f64; 5];

fn rows(history: &Columns) -> Vec<Row> {
    history.select(["time", "energy", "work", "viscous_loss", "subgrid_loss"])
}

impl Budget {
    /// Over the whole history; `None` if it has no step with these terms.
    pub(super) fn of_run(history: &Columns) -> Option<Self> {
        let rows = rows(history);
        (rows.len() > 1).then(|| Self::over(&rows))
    }

    /// Over each hundredth of the history, which evens out Brownian noise.
    pub(super) fn along(history: &Columns) -> Vec<Self> {
        let rows = rows(history);
        let steps = 1 + rows.len() / 100;
        let spans = rows.windows(steps + 1).step_by(steps.div_ceil(10));
        spans.map(Self::over).collect()
    }

    /// Over at least two rows.
    pub fn over(rows: &[Row]) -> Self {
        let ([start, before, ..], [end, after, ..]) = (rows[0], rows[rows.len() - 1]);
        let mean = |in_step: fn(&Row, &Row) -> f64| {
            let steps = rows
                .array_windows()
                .map(|[a, b]| (b[0] - a[0]) * in_step(a, b));
            steps.sum::<f64>() / (end - start)
        };
        Self {
            time: start.midpoint(end),
            fall: (before - after) / (end - start),
            work: mean(|a, b| a[2].midpoint(b[2])),
            viscous: mean(|a, b| a[3].midpoint(b[3])),
            subgrid: mean(|_, b| b[4]),
        }
    }

    /// The loss that no term accounts for.
    pub fn unexplained(&self) -> f64 {
        self.fall + self.work - self.viscous - self.subgrid
    }

    /// A rate in percent of the two losses together, if there is any loss.
    pub fn percent_of_loss(&self, rate: f64) -> Option<f64> {
        let loss = self.viscous + self.subgrid;
        (loss > 0.0).then(|| 100.0 * rate / loss)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leak_is_found_over_uneven_steps() {
        let mut text = "time,energy,work,viscous_loss,subgrid_loss\n-1,7,,,\n".to_owned();
        for time in (0..300).map(|i| f64::from(i).sqrt()) {
            // The work is 2t, the losses are 3 and 1, and 0.5 leaks away.
            let energy = 9.0 + time * time - 4.5 * time;
            text += &format!("{time},{energy},{},3,1\n", 2.0 * time);
        }
        let history = Columns::parse(text.as_bytes());
        let spans = Budget::along(&history);
        assert_eq!(spans.len(), 296);
        for span in spans {
            assert!((span.unexplained() - 0.5).abs() < 1e-9, "{span:?}");
            assert!((span.fall - 4.5 + 2.0 * span.time).abs() < 1e-9, "{span:?}");
        }
        let whole = Budget::of_run(&history).unwrap();
        assert!((whole.percent_of_loss(whole.viscous).unwrap() - 75.0).abs() < 1e-9);
    }
}
