//! A long list of numbers that mostly go on in even steps, as the corners of a row of cells do.

/// Each number is compared with those this far before it: the corners of a cell.
const PERIOD: usize = 8;

/// Made of pieces, each some stored numbers and then as many as their last two periods foretell.
#[derive(Default)]
pub(super) struct Progressions {
    stored: Vec<u32>,
    /// Where each piece starts in the list, and among the stored numbers.
    pieces: Vec<[usize; 2]>,
    len: usize,
}

/// The number at a place in a piece that starts with these.
fn in_piece(stored: &[u32], place: usize) -> Option<u32> {
    let Some(beyond) = place.checked_sub(stored.len()) else {
        return Some(stored[place]);
    };
    let last = stored.last_chunk::<{ 2 * PERIOD }>()?;
    let [earlier, later] = [0, PERIOD].map(|first| last[first + beyond % PERIOD]);
    let periods = (beyond / PERIOD + 1) as u32;
    Some(later.wrapping_add(later.wrapping_sub(earlier).wrapping_mul(periods)))
}

impl Progressions {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn push(&mut self, number: u32) {
        let [start, first] = self.pieces.last().copied().unwrap_or_default();
        let (stored, place) = (&self.stored[first..], self.len - start);
        if in_piece(stored, place) != Some(number) {
            if self.len == 0 || place > stored.len() {
                self.pieces.push([self.len, self.stored.len()]);
            }
            self.stored.push(number);
        }
        self.len += 1;
    }

    pub fn at(&self, place: usize) -> u32 {
        let next = self.pieces.partition_point(|piece| piece[0] <= place);
        let [start, first] = self.pieces[next - 1];
        let end = self.pieces.get(next).map_or(self.stored.len(), |of| of[1]);
        in_piece(&self.stored[first..end], place - start).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_back_any_numbers_and_keeps_few_of_long_rows() {
        let of_row = |row: u32| {
            let rough = (0..row % 23).map(move |n| (n * n + row).wrapping_mul(0x9e37_79b9) >> 29);
            let cell =
                move |cell: u32| (0..8).map(move |n| 1_000_000 + 977 * n + cell * n - cell * 3);
            rough.chain((0..row % 200).flat_map(cell))
        };
        let (all, mut kept) = (
            Vec::from_iter((1..400).flat_map(of_row)),
            Progressions::default(),
        );
        all.iter().for_each(|&number| kept.push(number));
        assert_eq!(Vec::from_iter((0..kept.len()).map(|n| kept.at(n))), all);
        assert!(20 * kept.stored.len() < all.len());
    }
}
