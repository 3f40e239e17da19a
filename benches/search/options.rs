//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use crate::chunks::Path;
use crate::lineup::Effort;
use crate::tables::Detail;

const USAGE: &str = "\
Usage: cargo bench --bench search -- [OPTION...] [WORD...]

Words pick what has all of them in its section's title and row's name: `Sets`, `realistic IPv4`,
`One INFO`, `Building`, `Building digests`, `Memory`, `Chunk size`.

  --quick            few turns on a sample of each input, for tuning; implies --speeds
  --speeds           give every contender's GB/s, not only the ratio
  --section=WORD,... only the sections with one of these in their title, which starts sooner
  --path=PATH        only `codec` or only `feed`
  --chunks=LEN,...   these chunk sizes, in bytes
  --save=FILE        write each cell as a line of tab-separated values
  --baseline=FILE    compare with a run that was saved, perhaps by another build
  --profile=SECONDS  run straddle alone for this long on each cell, for a profiler";

pub struct Options {
    pub effort: Effort,
    pub detail: Detail,
    pub paths: Vec<Path>,
    sections: Option<String>,
    pub chunk_lens: Option<Vec<usize>>,
    pub save: Option<PathBuf>,
    pub baseline: Option<PathBuf>,
    pub profile: Option<Duration>,
}

impl Options {
    pub fn from_command_line() -> Result<Self, String> {
        let mut options = Self {
            effort: Effort::FULL,
            detail: Detail::Ratios,
            paths: Path::ALL.into(),
            sections: None,
            chunk_lens: None,
            save: None,
            baseline: None,
            profile: None,
        };
        for option in std::env::args().filter(|word| word.starts_with("--")) {
            (options.set(&option)).ok_or_else(|| format!("cannot use `{option}`\n\n{USAGE}"))?;
        }
        Ok(options)
    }

    fn set(&mut self, option: &str) -> Option<()> {
        match option.split_once('=') {
            // Cargo passes this to every benchmark.
            None if option == "--bench" => {}
            None if option == "--quick" => {
                self.effort = Effort::QUICK;
                self.detail = Detail::Speeds;
            }
            None if option == "--speeds" => self.detail = Detail::Speeds,
            Some(("--path", name)) => {
                self.paths = vec![Path::ALL.into_iter().find(|path| path.name() == name)?];
            }
            Some(("--section", words)) => self.sections = Some(words.into()),
            Some(("--chunks", lens)) => {
                let parse = |len: &str| len.parse().ok().filter(|&len| len > 0);
                self.chunk_lens = Some(lens.split(',').map(parse).collect::<Option<_>>()?);
            }
            Some(("--save", file)) => self.save = Some(file.into()),
            Some(("--baseline", file)) => self.baseline = Some(file.into()),
            Some(("--profile", seconds)) => {
                self.profile = Some(Duration::try_from_secs_f64(seconds.parse().ok()?).ok()?);
            }
            _ => return None,
        }
        Some(())
    }

    pub fn picks_sections(&self) -> bool {
        self.sections.is_some()
    }

    pub fn has_section(&self, title: &str) -> bool {
        (self.sections.as_ref())
            .is_none_or(|words| words.split(',').any(|word| title.contains(word)))
    }

    /// The path and chunk size of each cell in a row, given its section's own chunk sizes.
    pub fn columns(&self, chunk_lens: &[usize]) -> Vec<(Path, usize)> {
        let lens = self.chunk_lens.as_deref().unwrap_or(chunk_lens);
        let of_path = |&path| lens.iter().map(move |&len| (path, len));
        self.paths.iter().flat_map(of_path).collect()
    }
}
