//! The `--threads` option.

use rles_driver::{Error, Result};

#[derive(clap::Args)]
pub struct Threads {
    /// Worker threads; results do not depend on their number [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    /// Starts the global pool. The main thread stays the caller, as MPI needs, and is one of its
    /// workers, so that it need not sleep and wake for each short loop.
    pub fn start(&self) -> Result<()> {
        self.start_with_default(0)
    }

    /// The same, with this many threads unless the option or `RAYON_NUM_THREADS` gives a number.
    pub fn start_with_default(&self, default: usize) -> Result<()> {
        let default = std::env::var_os("RAYON_NUM_THREADS").map_or(default, |_| 0);
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(default, usize::from))
            .use_current_thread()
            .build_global()
            .map_err(|error| {
                Error::Failed(format!(
                    "cannot start the threads: {error}; ask for fewer with --threads"
                ))
            })
    }
}
