//! The sections of a report, each slice as a movie. Style sheets alone play it.

use super::{charts, escaped, image};
use crate::Result;
use crate::output::atomic::Sink;
use crate::output::folder::{self, SLICES};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// For each slice. Browsers labour over more.
const MOST_FRAMES: usize = 250;

/// A movie lasts about this many seconds, but its frames no longer or shorter than the next.
const SECONDS: f64 = 10.0;
const SECONDS_A_FRAME: [f64; 2] = [0.04, 0.8];

/// For each slice, the numbers and the paths of its figures.
pub(super) struct Movies(BTreeMap<String, Vec<(usize, PathBuf)>>);

impl Movies {
    pub fn find(folder: &Path) -> Result<Self> {
        let (folder, mut all) = (folder.join(SLICES), BTreeMap::<_, Vec<_>>::new());
        for file in folder::names(&folder)?
            .iter()
            .filter(|of| of.ends_with(".png"))
        {
            if let Some((slice, number)) = folder::numbered(SLICES, file) {
                all.entry(slice.replace('=', " = "))
                    .or_default()
                    .push((number, folder.join(file)));
            }
        }
        Ok(Self(all))
    }

    pub fn write(self, page: &mut Sink) -> io::Result<()> {
        if self.0.is_empty() {
            let hint = "<code>output.slices</code> asks for them, as in <code>[z=0]</code>";
            writeln!(page, "<p>This run drew no sections. {hint}.</p>")?;
        }
        for (movie, (slice, mut frames)) in self.0.into_iter().rev().enumerate() {
            frames.sort();
            let (drawn, frames) = (frames.len(), charts::thinned(frames, MOST_FRAMES));
            let count = frames.len() as f64;
            let each = (SECONDS / count).clamp(SECONDS_A_FRAME[0], SECONDS_A_FRAME[1]);
            writeln!(
                page,
                "<details open><summary>{}</summary>\n\
                 <style>@keyframes movie{movie} {{ from {{ opacity: 1 }} {:.4}%, to {{ opacity: 0 }} }}</style>\n\
                 <input type=\"checkbox\" id=\"pause{movie}\"> <label for=\"pause{movie}\">Pause. Point at the \
                 bar to step through {count} of the {drawn} figures in {SLICES}/.</label>\n\
                 <div class=\"movie\" style=\"--play: movie{movie} {:.3}s; --frames: {count}\">",
                escaped(&slice),
                100.0 / count,
                each * count
            )?;
            for (place, (number, path)) in frames.into_iter().enumerate() {
                let picture = image(
                    &std::fs::read(path)?,
                    &format!("The section {slice}, frame {number}"),
                );
                writeln!(
                    page,
                    "<div style=\"--place: {place}; --after: {:.3}s\"><i></i>{picture}</div>",
                    each * place as f64
                )?;
            }
            writeln!(page, "</div></details>")?;
        }
        Ok(())
    }
}
