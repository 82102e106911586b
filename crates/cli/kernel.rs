//! The options that `sum` and `bench` share, and how their numbers are read.

use rles_driver::sum::{self, Options};

/// `None` along an open axis.
type Sides = [Option<f64>; 3];

#[derive(clap::Args)]
pub struct Kernel {
    /// Spread each charge over a ball of this radius
    #[arg(long, value_name = "R", value_parser = number, allow_hyphen_values = true)]
    core: Option<f64>,
    /// Sum over all images of a box with these sides; one side means a cube, and `open` no images
    #[arg(long, value_name = "LX,LY,LZ", value_parser = sides, allow_hyphen_values = true)]
    periodic: Option<Sides>,
}

impl Kernel {
    pub fn options(&self) -> Options {
        let options = Options::new().core(self.core.unwrap_or(0.0));
        options.periodic_along(self.periodic.unwrap_or_default())
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    sum::number(text).map_err(|error| error.to_string())
}

/// A whole number, which may be written as `1e6`.
pub fn count(text: &str) -> Result<usize, String> {
    match number(text)? {
        value if value >= 1.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err("expected a whole number from 1".into()),
    }
}

fn sides(text: &str) -> Result<Sides, String> {
    let side = |text: &str| match text.trim().eq_ignore_ascii_case("open") {
        true => Ok(None),
        false => number(text).map(Some),
    };
    let sides: Vec<_> = text.split(',').map(side).collect::<Result<_, _>>()?;
    match sides[..] {
        [side] => Ok([side; 3]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err("expected three sides, such as 1,2,5 or 1,open,5".into()),
    }
}
