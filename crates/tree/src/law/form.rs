//! A kernel's name, and the sizes that follow from it.

/// What one source carries in one set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Carried {
    Charges,
    /// A charge, and then a dipole.
    Dipoles,
    /// The charges of three potentials, whose curl is the velocity.
    Vortices,
}

impl Carried {
    /// The numbers of one source.
    pub(crate) const fn inputs(self) -> usize {
        match self {
            Self::Charges => 1,
            Self::Dipoles => 4,
            Self::Vortices => 3,
        }
    }

    /// The potentials that they make, each with expansions of its own.
    pub(crate) const fn potentials(self) -> usize {
        if matches!(self, Self::Vortices) { 3 } else { 1 }
    }

    /// Whether a column of strengths is a component of dipoles, and so has a unit of length.
    pub(crate) const fn is_dipole(self, column: usize) -> bool {
        matches!(self, Self::Dipoles) && !column.is_multiple_of(4)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Form {
    pub(crate) carried: Carried,
    /// How often the potentials are differentiated at the target.
    pub(crate) derivatives: usize,
}

impl Form {
    /// For each entry of a result, the output that holds it. A symmetric matrix has six.
    pub(crate) const fn entries(self) -> &'static [usize] {
        match (self.carried, self.derivatives) {
            (_, 0) => &[0],
            (_, 1) => &[0, 1, 2],
            (Carried::Vortices, _) => &[0, 1, 2, 3, 4, 5, 6, 7, 8],
            _ => &[0, 1, 2, 1, 3, 4, 2, 4, 5],
        }
    }

    /// The numbers that are summed at one target.
    pub(crate) const fn outputs(self) -> usize {
        self.entries()[self.entries().len() - 1] + 1
    }

    /// The first of the [`Radial`](super::Radial) functions that a pair needs.
    pub(crate) const fn first_radial(self) -> usize {
        (self.derivatives > 0) as usize
    }

    /// The last of them: how often `1/r` is differentiated, at both ends together.
    pub(crate) const fn last_radial(self) -> usize {
        self.derivatives + matches!(self.carried, Carried::Dipoles) as usize
    }

    pub(crate) const fn radials(self) -> usize {
        self.last_radial() + 1 - self.first_radial()
    }

    /// Whether loose tolerances may take a rough `1/r`. Its bias would add up in a potential, and
    /// higher powers would magnify it.
    pub(crate) const fn has_coarse_kernel(self) -> bool {
        self.first_radial() == 1 && self.last_radial() == 1
    }

    /// How much more an error in a distance changes a term than it does the field of a charge.
    pub(crate) const fn sensitivity(self) -> f64 {
        [1.0, 1.0, 1.5, 2.0][self.last_radial()]
    }

    /// From sums in one unit of length to sums in a unit that is `ratio` times as long.
    #[inline]
    pub(crate) fn rescaling(self, ratio: f64) -> f64 {
        [ratio, ratio * ratio, ratio * ratio * ratio][self.derivatives]
    }
}
