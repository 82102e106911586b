//! The range of an axis, and where its ticks go.

/// A range of values, laid out evenly or by their logarithm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Axis {
    // Both are logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    log: bool,
}

impl Axis {
    pub fn linear(low: f64, high: f64) -> Self {
        let log = false;
        Self { low, high, log }
    }

    /// An axis that shows these values, with a margin.
    pub fn around(values: impl Iterator<Item = f64>, log: bool) -> Self {
        let limit = if log { 290.0 } else { 1e290 };
        let (low, high) = values
            .map(|value| if log { value.log10() } else { value })
            .filter(|value| value.is_finite())
            .map(|value| value.clamp(-limit, limit))
            .fold(None, |range, value| {
                let (low, high) = range.unwrap_or((value, value));
                Some((value.min(low), value.max(high)))
            })
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > 1e-9 * size && span > 1e-290 => 0.04 * span,
            _ if log || size < 1e-290 => 0.5,
            _ => 0.05 * size,
        };
        let (low, high) = (low - margin, high + margin);
        Self { low, high, log }
    }

    /// How far along the axis a value lies, from 0 to 1; not finite if it has no place.
    pub fn fraction(&self, value: f64) -> f64 {
        let value = if self.log { value.log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    /// At most about `most` round values and their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        if !self.log {
            // One tick would give no scale.
            let tries = (most..most + 4).map(|most| even_ticks(self.low, self.high, most));
            return tries
                .into_iter()
                .find(|ticks| ticks.len() > 1)
                .unwrap_or_default();
        }
        let decades = self.high - self.low;
        if decades < 0.9 {
            return even_ticks(10f64.powf(self.low), 10f64.powf(self.high), most);
        }
        let leads: &[f64] = if decades < 2.5 { &[1., 2., 5.] } else { &[1.] };
        let stride = (decades / most as f64).ceil() as i32;
        let plain = self.low > -3.0 && self.high < 4.0;
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|power| power % stride == 0)
            .flat_map(|power| leads.iter().map(move |&lead| (lead, power)))
            .map(|(lead, power)| {
                let value = lead * 10f64.powi(power);
                let label = match plain {
                    true => format!("{value:.*}", (-power).max(0) as usize),
                    false => scientific(&format!("{lead}e{power}")),
                };
                (value, label)
            })
            .filter(|(value, _)| (0.0..=1.0).contains(&self.fraction(*value)))
            .collect()
    }
}

fn even_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / most as f64;
    if !least_step.is_normal() {
        return Vec::new();
    }
    let mut power = least_step.log10().floor() as i32;
    let lead = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|lead| lead * 10f64.powi(power) >= least_step)
        .unwrap_or_else(|| {
            power += 1;
            1.0
        });
    let step = lead * 10f64.powi(power);
    let top_power = low.abs().max(high.abs()).log10().floor() as i32;
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (-3..5).contains(&top_power) => {
            format!("{value:.*}", (-power).max(0) as usize).replace('-', "−")
        }
        _ => scientific(&format!("{value:.*e}", (top_power - power).max(0) as usize)),
    };
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .map(|i| (i as f64 * step, label(i as f64 * step)))
        .collect()
}

/// `2.50e-7` as `2.5×10⁻⁷`.
fn scientific(number: &str) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let (lead, power) = number.split_once('e').unwrap_or((number, "0"));
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |d| RAISED[d as usize]);
    let power: String = power.chars().map(raise).collect();
    let lead = match lead.contains('.') {
        true => lead.trim_end_matches('0').trim_end_matches('.'),
        false => lead,
    };
    match lead {
        "1" => format!("10{power}"),
        _ => format!("{}×10{power}", lead.replace('-', "−")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> Vec<String> {
        axis.ticks(6).into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Axis::linear(-3.2, 3.2)), ["−2", "0", "2"]);
        assert_eq!(labels(Axis::linear(0.0, 2.5e-7))[1..3], ["5×10⁻⁸", "10⁻⁷"]);
        assert_eq!(
            labels(Axis::around([1e-6, 1e-3].into_iter(), true)),
            ["10⁻⁶", "10⁻⁵", "10⁻⁴", "10⁻³"]
        );
    }

    #[test]
    fn any_values_give_a_few_ticks() {
        let awkward = [0.0, -1.0, 1.0, 1.0 + 1e-15, 5e-324, f64::MAX, f64::NAN];
        for (a, b) in awkward.iter().flat_map(|a| awkward.map(|b| (*a, b))) {
            for log in [false, true] {
                let ticks = Axis::around([a, b].into_iter(), log).ticks(6);
                assert!((1..=9).contains(&ticks.len()), "{a} {b} {log}: {ticks:?}");
            }
        }
    }
}
