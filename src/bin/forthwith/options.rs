//! The options of every command that runs a guest.

use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use forthwith::blocks::BlockFile;
use forthwith::inspect::{self, DebugOptions, Purpose};
use forthwith::{Engine, Error, FileAccess, Image, Machine, Source, Tier, Vm};
use tracing::subscriber::NoSubscriber;

use crate::failure::{Failure, warn};
use crate::signals::while_reading;

/// The file name that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

#[derive(Args, Clone)]
pub struct GuestOptions {
    /// A built-in image (cos, ans, cos-z80, dtc816, stc816), or an image or snapshot file [default: $FORTHWITH_IMAGE, or cos]
    #[arg(long, value_name = "NAME|PATH")]
    pub image: Option<PathBuf>,
    /// A built-in machine or a TOML file [default: detected from the image]
    #[arg(long, value_name = "NAME|PATH")]
    pub machine: Option<PathBuf>,
    /// The memory of vm64, of which only touched pages count [default: 256M, or 16M for batch and serve]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<usize>,
    /// Let the guest reach the files in this folder, and no others; relative names start in the first one given
    #[arg(long, value_name = "PATH")]
    pub dir: Vec<PathBuf>,
    /// Let the guest reach no files beyond --dir, even ans when it is run directly
    #[arg(long)]
    pub sandbox: bool,
    /// A packed block file, or block text
    #[arg(long, value_name = "FILE")]
    pub blocks: Option<PathBuf>,
    /// Load these blocks first. May be repeated
    #[arg(long, value_name = "N|N-M", value_parser = parse_blocks, requires = "blocks")]
    pub load: Vec<RangeInclusive<u16>>,
    /// How guest code is run
    #[arg(long, value_enum, default_value_t)]
    pub tier: TierName,
    /// Stop the guest after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_negative_numbers = true)]
    pub timeout: Option<Duration>,
    /// Stop the guest after this many of its instructions, at the same place in every tier and on every host
    #[arg(long, value_name = "N", value_parser = parse_steps, allow_negative_numbers = true)]
    pub max_steps: Option<u64>,
    /// Print the work done in each tier on standard error, as JSON
    #[arg(long)]
    pub stats: bool,
    /// Count the clock cycles of a Z80 or a 65C816, in the interpreter
    #[arg(long)]
    pub cycles: bool,
    /// The same, and give the time that they take at this rate, such as 7.3728MHz
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    pub clock: Option<f64>,
    /// What follows a CP/M program's name on its command line
    #[arg(long, value_name = "TEXT", value_parser = parse_tail, allow_hyphen_values = true)]
    pub tail: Option<String>,
    /// Switches for working on the compilers, separated by commas. Unstable: they may change in any release
    #[arg(long, value_name = "OPTIONS", default_value = "", hide_default_value = true, hide_short_help = true)]
    pub debug_jit: DebugOptions,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum TierName {
    /// Never compile
    Interp,
    /// Compile hot code in the background
    #[default]
    Jit,
    /// Compile everything at first use
    Eager,
}

impl From<TierName> for Tier {
    fn from(name: TierName) -> Self {
        match name {
            TierName::Interp => Self::Interp,
            TierName::Jit => Self::Jit,
            TierName::Eager => Self::Eager,
        }
    }
}

impl GuestOptions {
    pub fn engine(&self, purpose: Purpose) -> Engine {
        if !self.debug_jit.is_strict {
            inspect::silence_compiler_panics();
        }
        let tier = if self.counts_cycles() { Tier::Interp } else { self.tier.into() };
        let engine = inspect::engine(tier, purpose, self.debug_jit);
        engine.on_compile_failure(|message| {
            let has_log = tracing::dispatcher::get_default(|log| !log.is::<NoSubscriber>());
            if has_log { tracing::error!(cause = message, "a compilation failed") } else { warn(message) }
        });
        engine
    }

    pub fn counts_cycles(&self) -> bool {
        self.cycles || self.clock.is_some()
    }

    /// A VM that counts cycles and has its command tail, if those are asked for.
    pub fn vm(&self, engine: &Engine, image: &Image) -> Result<Vm, Failure> {
        let mut vm = Vm::new(engine, image)?;
        self.tail.iter().for_each(|tail| vm.set_command_tail(tail.as_bytes()));
        self.counts_cycles().then(|| vm.count_cycles()).transpose()?;
        Ok(vm)
    }

    pub fn image(&self) -> Result<Image, Failure> {
        let image = self.image_as_it_is()?;
        Ok(if let Some(size) = self.memory { image.with_memory(size as u64)? } else { image })
    }

    /// The files that `--dir` grants.
    pub fn folders(&self) -> Result<Option<FileAccess>, Failure> {
        Ok((!self.dir.is_empty()).then(|| FileAccess::within(&self.dir)).transpose()?)
    }

    /// The one VM of a command that the user runs. The built-in `ans` gets more memory then, and the user's files.
    pub fn direct_vm(&self, engine: &Engine) -> Result<Vm, Failure> {
        const MEMORY: u64 = 256 << 20;
        let image = self.image()?;
        let is_builtin_ans = image.machine().name() == "vm64" && self.image_choice().is_none_or(|name| name == *"ans");
        let image = if is_builtin_ans && self.memory.is_none() { image.with_memory(MEMORY)? } else { image };
        let mut vm = self.vm(engine, &image)?;
        vm.limit_steps(self.max_steps);
        if let Some(access) =
            self.folders()?.or_else(|| (is_builtin_ans && !self.sandbox).then(FileAccess::unrestricted))
        {
            vm.set_files(&access);
        }
        Ok(vm)
    }

    /// The environment chooses only where the command line names neither an image nor a machine.
    fn image_choice(&self) -> Option<PathBuf> {
        let usual = || std::env::var_os("FORTHWITH_IMAGE").filter(|name| !name.is_empty() && self.machine.is_none());
        self.image.clone().or_else(|| usual().map(PathBuf::from))
    }

    /// A built-in name comes before a file of that name, which `./` reaches.
    fn image_as_it_is(&self) -> Result<Image, Failure> {
        let machine = self.machine.as_deref().map(|choice| match as_name(choice, Machine::builtin_names()) {
            Some(name) => Machine::builtin(name),
            None => while_reading(choice, || Machine::open(choice)),
        });
        let machine = machine.transpose()?;
        let Some(choice) = &self.image_choice() else {
            return machine.as_ref().map_or_else(|| Ok(Image::builtin("cos")?), usual_image);
        };
        Ok(match (as_name(choice, Image::builtin_names()), &machine) {
            (Some(name), Some(machine)) => Image::builtin_on(name, machine),
            (Some(name), None) => Image::builtin(name),
            (None, machine) => while_reading(choice, || Image::open(choice, machine.as_ref())),
        }?)
    }

    pub fn block_file(&self) -> Result<Option<BlockFile>, Failure> {
        self.blocks.as_ref().map(BlockFile::open).transpose().map_err(|error| match &error {
            Error::File { source, .. } if source.kind() == ErrorKind::NotFound => {
                Failure::usage(format_args!("{error}; `forthwith blk new FILE` makes a block file"))
            }
            _ => error.into(),
        })
    }

    pub fn blocks_to_load(&self) -> impl Iterator<Item = Source> {
        self.load.iter().cloned().map(Source::load)
    }
}

/// A built-in name, or what looks like a misspelt one rather than a file.
fn as_name(choice: &Path, mut names: impl Iterator<Item = &'static str>) -> Option<&str> {
    let text = choice.to_str()?;
    (names.any(|name| name == text) || (!text.contains(['.', '/']) && !choice.exists())).then_some(text)
}

/// The image that a machine names, or else the built-in one for it.
fn usual_image(machine: &Machine) -> Result<Image, Failure> {
    let mut builtin = Image::builtin_names().filter_map(|name| Image::builtin(name).ok());
    let image = Image::of_machine(machine)?.or_else(|| builtin.find(|image| image.machine() == machine));
    image.ok_or_else(|| {
        Failure::usage(format_args!("the machine {} has no image of its own: add --image", machine.name()))
    })
}

pub fn parse_blocks(text: &str) -> Result<RangeInclusive<u16>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        (Ok(_), Ok(_)) => Err("the first block is after the last".into()),
        _ => Err("expected a block number up to 65535, or two with a dash between".into()),
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    const LONGEST: f64 = 1e9;
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds <= LONGEST);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "expected a number of seconds above 0, such as 2 or 0.5".into())
}

/// A whole number, which may be written as `5e9`.
pub fn parse_steps(text: &str) -> Result<u64, String> {
    const LARGEST_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let is_exact = |steps: &f64| steps.fract() == 0.0 && (0.0..=LARGEST_EXACT).contains(steps);
    let steps = text.parse().ok().or_else(|| text.parse().ok().filter(is_exact).map(|steps| steps as u64));
    steps.filter(|&steps| steps > 0).ok_or_else(|| "expected a whole number above 0, such as 1000000 or 5e9".into())
}

/// A number of bytes, or of KiB, MiB or GiB.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G"].iter().position(|name| *name == unit);
    let size = power.zip(digits.parse::<usize>().ok()).and_then(|(power, count)| count.checked_mul(1 << (10 * power)));
    size.ok_or_else(|| "expected a size such as 4096, 64K or 16M".into())
}

/// In hertz.
fn parse_rate(text: &str) -> Result<f64, String> {
    let text = text.trim().to_ascii_lowercase();
    let text = text.strip_suffix("hz").unwrap_or(&text);
    let scaled = [("k", 1e3), ("m", 1e6), ("g", 1e9), ("", 1.0)]
        .into_iter()
        .find_map(|(prefix, factor)| Some(text.strip_suffix(prefix)?.trim_end().parse::<f64>().ok()? * factor));
    scaled.filter(|rate| (1e3..=1e12).contains(rate)).ok_or_else(|| "expected a rate such as 4MHz or 7372800".into())
}

fn parse_tail(text: &str) -> Result<String, String> {
    const LONGEST: usize = 125;
    if text.len() <= LONGEST { Ok(text.into()) } else { Err(format!("CP/M has room for {LONGEST} characters")) }
}
