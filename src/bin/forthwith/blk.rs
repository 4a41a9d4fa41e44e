//! `forthwith blk`.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use forthwith::blocks::{self, BLOCK_SIZE, Block, BlockFile, LINE_SIZE, Packer};

use crate::failure::Failure;
use crate::files::{is_one_of, replace};
use crate::options::{STANDARD_INPUT, parse_blocks};
use crate::output::write_out;

#[derive(Subcommand)]
pub enum Blk {
    /// Pack block text; each later block 0 goes on at the next multiple of ten
    Pack {
        /// Block text, joined in order; - is standard input
        #[arg(value_name = "TEXT", default_value = STANDARD_INPUT)]
        texts: Vec<PathBuf>,
        /// The packed file to write; - is standard output
        #[arg(short, long, value_name = "FILE", default_value = "-")]
        output: PathBuf,
    },
    /// Make a packed file of blank blocks
    New {
        /// It must not exist yet
        file: PathBuf,
        /// How many blocks it has; a guest that writes past them makes it grow
        #[arg(value_name = "COUNT", default_value_t = 64, value_parser = clap::value_parser!(u32).range(..=1 << 16))]
        count: u32,
    },
    /// Print a block file as block text
    Unpack {
        /// - is standard input
        #[arg(default_value = STANDARD_INPUT)]
        file: PathBuf,
    },
    /// Print the first line of each block, or some blocks whole
    List {
        /// - is standard input
        file: PathBuf,
        #[arg(value_name = "N|N-M", value_parser = parse_blocks)]
        blocks: Option<RangeInclusive<u16>>,
    },
}

impl Blk {
    pub fn execute(self) -> Result<(), Failure> {
        match self {
            Self::Pack { texts, output } => pack(&texts, &output),
            Self::New { file, count } => create(&file, count),
            Self::Unpack { file } => unpack(&file),
            Self::List { file, blocks: None } => index(&file),
            Self::List { file, blocks: Some(blocks) } => list(&file, blocks),
        }
    }
}

fn pack(texts: &[PathBuf], output: &Path) -> Result<(), Failure> {
    if output.as_os_str() == "-" && io::stdout().is_terminal() {
        return Err(Failure::usage("packed blocks are not for a terminal: redirect them, or name a file with -o"));
    }
    let (mut packer, texts): (_, Vec<_>) = (Packer::default(), texts.iter().map(|path| input_path(path)).collect());
    texts.iter().try_for_each(|path| packer.add_file(path))?;
    if output.as_os_str() == "-" {
        return write_out(&packer.finish());
    }
    if is_one_of(output, texts) {
        return Err(Failure::usage(format_args!("{}: packing would overwrite its own text", output.display())));
    }
    replace(output, &packer.finish()).map_err(Failure::file(output))
}

fn create(path: &Path, count: u32) -> Result<(), Failure> {
    if path.exists() {
        return Err(Failure::usage(format_args!("{}: this file exists already", path.display())));
    }
    replace(path, &vec![b' '; count as usize * BLOCK_SIZE]).map_err(Failure::file(path))
}

fn input_path(path: &Path) -> &Path {
    if path.as_os_str() == STANDARD_INPUT { Path::new("/dev/stdin") } else { path }
}

/// The blocks of a file within a range, with their numbers.
fn read(path: &Path, numbers: RangeInclusive<u16>) -> Result<Vec<(u16, Block)>, Failure> {
    let file = BlockFile::open(input_path(path))?;
    let blocks =
        numbers.map_while(|number| file.get(number).map(|block| block.map(|block| (number, block))).transpose());
    blocks.collect::<Result<_, _>>().map_err(Failure::file(path))
}

fn unpack(path: &Path) -> Result<(), Failure> {
    let all = read(path, 0..=u16::MAX)?;
    let texts = all.iter().map(|(number, block)| blocks::unpack(*number, block, usize::from(*number) + 1 == all.len()));
    let texts = texts.collect::<Result<Vec<_>, _>>();
    write_out(&texts.map_err(|error| Failure::usage(format_args!("{}: {error}", path.display())))?.concat())
}

fn index(path: &Path) -> Result<(), Failure> {
    let all = read(path, 0..=u16::MAX)?;
    let title = |block: &Block| block.chunks(LINE_SIZE).map(printable).find(|line| !line.is_empty());
    print_lines(all.iter().filter_map(|(number, block)| Some(format!("{number:3} {}", title(block)?))))
}

fn list(path: &Path, numbers: RangeInclusive<u16>) -> Result<(), Failure> {
    let found = read(path, numbers.clone())?;
    if let Some(missing) = numbers.clone().nth(found.len()) {
        return Err(Failure::usage(format_args!("{}: block {missing} is past the end", path.display())));
    }
    print_lines(found.iter().flat_map(|(number, block)| {
        let lines = block.chunks(LINE_SIZE).zip(1..).map(|(line, index)| format!("{index:2} {}", printable(line)));
        (found.len() > 1).then(|| format!("block {number}")).into_iter().chain(lines)
    }))
}

/// Data in a block must not reach a terminal as control codes.
fn printable(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(line).replace('\0', " ").replace(char::is_control, ".");
    text.trim_end().into()
}

fn print_lines(mut lines: impl Iterator<Item = String>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    lines.try_for_each(|line| writeln!(out, "{}", line.trim_end())).and_then(|()| out.flush()).map_err(Failure::output)
}
