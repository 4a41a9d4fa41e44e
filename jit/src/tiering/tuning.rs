//! Every number that the policy goes by.

use super::Ticks;

/// When the result of a compilation arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Schedule {
    /// When the compiler's thread has finished. The guest runs on meanwhile.
    Background,
    /// When the guest has run for as long as the compilation is estimated to take. This behaves like `Background`, but
    /// the same in every run.
    Repeatable,
    /// At once: the guest waits.
    Immediate,
}

/// How long one recording may last, in instructions.
#[derive(Clone, Copy, Debug)]
pub struct RecordingLimit {
    pub length: u32,
    /// It ends sooner once it has found nothing new for this many.
    pub quiet: u32,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tuning {
    pub schedule: Schedule,
    /// Nothing is profiled until a guest has run this long, unless its engine has compiled before. Starting and ending
    /// the compiler's thread takes about as long as a whole short run.
    pub startup: Ticks,

    /// How many runs make a loop hot, or a word that compiled code has to leave to the interpreter.
    pub hot_loop: u32,
    /// The same for any other word. It is higher because a loop takes its words with it.
    pub hot_word: u32,
    /// The same for a jump target in machine code, which is watched only in samples.
    pub hot_jump_target: u32,
    /// This many guest instructions in compiled code count as one iteration of the interpreted loop around it.
    pub work_per_iteration: u64,
    /// Each setback doubles a site's threshold, up to this many times.
    pub most_backoff: u8,
    /// Counts, back-off and volatility are halved this often, since memory gets reused for other code.
    pub half_life: Ticks,
    /// A unit with more changed bytes than this has been redefined, and not patched.
    pub largest_patch: usize,

    /// A unit is compiled again when its side exits have cost one part in this many of a compilation.
    pub exit_tolerance: u64,
    /// For this long after a side exit, the interpreter's time is charged to that exit, and starts no new region.
    pub exit_span: Ticks,
    /// A unit is given up when entering it has lost this much, with no compilation in between to improve matters.
    pub loss_limit: Option<Ticks>,

    /// The JIT may spend one part in this many of the time spent interpreting, and what compiled code has saved.
    /// With `None` it may spend without limit.
    pub budget_share: Option<u64>,
    /// The most that the budget holds, so that a long good run does not excuse a long bad one.
    pub most_savings: Ticks,
    /// One part in this many of a compilation is charged when it runs on a core of its own.
    pub spare_core_discount: u64,
    /// The interpreter looks for compiled code for this long after some was last of use, whatever the budget holds.
    pub idle: Ticks,

    pub recording: RecordingLimit,
    /// A routine is first compiled when this many instructions have been recorded in it for each of its nodes.
    pub recorded_passes: u32,
    /// While side traces find nothing new, up to this many exits go unrecorded between two of them.
    pub most_unrecorded_exits: u32,
    /// False compiles all that a word could reach, whatever has been seen to run.
    pub trusts_profile: bool,
}

impl Tuning {
    pub const DEFAULT: Self = Self {
        schedule: Schedule::Background,
        startup: 2_000_000,
        hot_loop: 512,
        hot_word: 2048,
        hot_jump_target: 8,
        work_per_iteration: 60_000,
        most_backoff: 9,
        half_life: 1 << 27,
        largest_patch: 8,
        exit_tolerance: 16,
        exit_span: 4000,
        loss_limit: Some(100_000),
        budget_share: Some(16),
        most_savings: 16_000_000,
        spare_core_discount: 48,
        idle: 400_000,
        recording: RecordingLimit { length: 20_000, quiet: 3000 },
        recorded_passes: 4,
        most_unrecorded_exits: 255,
        trusts_profile: true,
    };

    /// Compiles what is hot, at once and at any price. A short program then gets the code that a long one would.
    pub const IMMEDIATE: Self = Self { schedule: Schedule::Immediate, startup: 0, budget_share: None, ..Self::DEFAULT };

    /// Compiles everything at first use.
    pub const EAGER: Self = Self {
        hot_loop: 1,
        hot_word: 1,
        hot_jump_target: 1,
        exit_tolerance: 2000,
        exit_span: 0,
        loss_limit: None,
        recording: RecordingLimit { length: 3000, quiet: 300 },
        recorded_passes: 0,
        most_unrecorded_exits: 0,
        trusts_profile: false,
        ..Self::IMMEDIATE
    };
}
