//! Turns samples of a running guest into the words that took its time.

use std::collections::BTreeMap;
use std::ops::Range;

use forthwith_jit::{Code, Obstacle};

use super::see::{has_loop, is_part_of};
use super::system::title;
use crate::Vm;
use crate::dialect::{Conventions, Entry, System};
use crate::isa::hex;

/// Reading a call stack takes time in proportion to its depth. A deeper one loses its outer end.
const MOST_FRAMES: usize = 256;
/// The most bytes between a token and its code.
const LONGEST_HEAD: u32 = 2;
/// Outside any word, samples are grouped by this many bytes of code.
const PAGE: u32 = 0x100;
/// A word with this much of its samples in one tier is said to be in that tier.
const MOSTLY: f64 = 0.9;

/// Samples of one VM, whose engine must [keep its code](super::engine_keeping_code).
#[derive(Default)]
pub struct Profile {
    /// By name and address.
    words: BTreeMap<(String, u32), Tally>,
    /// The samples of each chain of names, outermost first, and whether they were in compiled code.
    stacks: BTreeMap<(Vec<String>, bool), u64>,
    /// Learnt at the first sample.
    conventions: Option<Conventions>,
}

#[derive(Default)]
struct Tally {
    compiled: u64,
    /// The rest of its own samples, by what the compiler had to say at the time.
    interpreted: Vec<(Obstacle, u64)>,
    with_callees: u64,
}

impl Tally {
    fn count(&mut self, obstacle: Obstacle) {
        match self.interpreted.iter_mut().find(|(other, _)| *other == obstacle) {
            Some((_, samples)) => *samples += 1,
            None => self.interpreted.push((obstacle, 1)),
        }
    }

    fn row(&self, name: &str, address: u32) -> Row {
        let samples = self.compiled + self.interpreted.iter().map(|(_, samples)| samples).sum::<u64>();
        let commonest = self.interpreted.iter().max_by_key(|(_, samples)| samples).map(|&(obstacle, _)| obstacle);
        let share = self.compiled as f64 / samples as f64;
        let (tier, obstacle) = match commonest {
            _ if samples == 0 => (None, None),
            _ if share >= MOSTLY => (Some("compiled"), None),
            Some(obstacle) if obstacle != Obstacle::None && share <= 1.0 - MOSTLY => (Some("interpreted"), commonest),
            _ => (Some("mixed"), commonest),
        };
        Row {
            name: name.into(),
            address,
            samples,
            compiled_samples: self.compiled,
            samples_with_callees: self.with_callees,
            tier,
            reason: obstacle.map(|obstacle| obstacle.to_string()),
        }
    }
}

/// One word's part of a profile.
pub struct Row {
    pub name: String,
    pub address: u32,
    /// Those taken in the word itself.
    pub samples: u64,
    pub compiled_samples: u64,
    pub samples_with_callees: u64,
    /// `None` for a word that was only seen as a caller.
    pub tier: Option<&'static str>,
    /// The commonest reason why its other samples were not in compiled code.
    pub reason: Option<String>,
}

/// A word on the call stack.
#[derive(PartialEq)]
struct Frame {
    name: String,
    addresses: Range<u32>,
}

impl From<&Entry<'_>> for Frame {
    fn from(entry: &Entry) -> Self {
        Self { name: title(entry), addresses: entry.body.clone() }
    }
}

impl Profile {
    /// Adds a sample of a VM that has just been interrupted, when the host was at `host_pc`.
    ///
    /// The guest has gone on to a place where it can stop, so it gives the chain of words. The host's PC is exact, and
    /// gives the tier.
    pub fn add(&mut self, vm: &Vm, host_pc: usize) {
        let code = vm.runner().kept_code();
        let running = code.iter().find(|code| code.host_addresses().contains(&host_pc));
        let mut frames = System::of(vm)
            .map(|system| frames(vm, &system, self.conventions.get_or_insert_with(|| system.conventions()), running))
            .unwrap_or_default();
        if frames.is_empty() {
            let start = vm.guest().pc().unwrap_or(0) / PAGE * PAGE;
            frames.push(Frame {
                name: format!("{}-{}", hex(start), hex(start + PAGE - 1)),
                addresses: start..start + PAGE,
            });
        }
        for (index, frame) in frames.iter().enumerate().filter(|&(index, frame)| !frames[..index].contains(frame)) {
            let tally = self.words.entry((frame.name.clone(), frame.addresses.start)).or_default();
            tally.with_callees += 1;
            match (index, running) {
                (0, Some(_)) => tally.compiled += 1,
                (0, None) => tally.count(obstacle(vm, &code, &frame.addresses)),
                _ => {}
            }
        }
        let names = frames.into_iter().rev().map(|frame| frame.name).collect();
        *self.stacks.entry((names, running.is_some())).or_default() += 1;
    }

    /// The hottest first.
    pub fn rows(&self) -> Vec<Row> {
        let mut rows: Vec<_> = self.words.iter().map(|((name, address), tally)| tally.row(name, *address)).collect();
        rows.sort_by_key(|row| std::cmp::Reverse((row.samples, row.samples_with_callees)));
        rows
    }

    /// Each chain of words, outermost first, with whether it was in compiled code and its number of samples.
    pub fn stacks(&self) -> impl Iterator<Item = (&[String], bool, u64)> {
        self.stacks.iter().map(|((names, is_compiled), &samples)| (&names[..], *is_compiled, samples))
    }
}

/// Innermost first.
fn frames(vm: &Vm, system: &System, conventions: &Conventions, running: Option<&Code>) -> Vec<Frame> {
    let mut cells = vm.guest().call_stack();
    cells.truncate(MOST_FRAMES);
    let mut frames: Vec<Frame> = system.dictionary.calling_words(&cells).iter().map(Frame::from).collect();
    // A portable machine's native words are its instructions, and count towards their caller.
    let is_portable = system.isa.is_portable();
    if let Some(pc) = vm.guest().pc().filter(|_| !is_portable)
        && let Some(word) = system.dictionary.containing(pc)
        && is_part_of(word, pc, system, conventions)
    {
        // A compiled thread stops where its loop starts, and the word that comes first there is not to blame.
        let starts_loop = conventions.is_threaded() && running.is_some() && pc - word.token <= LONGEST_HEAD;
        if !starts_loop && !frames.first().is_some_and(|frame| frame.addresses.contains(&pc)) {
            frames.insert(0, word.into());
        }
    }
    // A compiled word may have returned before the guest stopped, or have gone on to call another.
    if let Some(code) = running.filter(|_| is_portable) {
        match frames.iter().position(|frame| frame.addresses.contains(&code.entry)) {
            Some(own) => {
                let called = frames[..own].iter().rposition(|frame| code.assumed_within(&frame.addresses) == 0);
                // A loop may be cut inside a word that it has inlined, which is no more to blame than the rest.
                let loops = |frame: &Frame| has_loop(&Entry::nameless(frame.addresses.clone()), system, conventions);
                let innermost = (called.map_or(0, |index| index + 1)..own).find(|&index| loops(&frames[index]));
                frames.drain(..innermost.unwrap_or(own));
            }
            None => _ = frames.splice(..0, system.dictionary.containing(code.entry).map(Frame::from)),
        }
    }
    frames
}

fn obstacle(vm: &Vm, code: &[Code], addresses: &Range<u32>) -> Obstacle {
    let is_inlined = || code.iter().any(|code| code.is_installed && code.assumed_within(addresses) > 1);
    match vm.runner().obstacle(addresses.clone()) {
        Obstacle::Cold if is_inlined() => Obstacle::None,
        obstacle => obstacle,
    }
}
