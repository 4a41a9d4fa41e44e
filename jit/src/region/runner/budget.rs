//! Keeps the compiler from ever making a guest much slower than the interpreter would be.
//!
//! Whatever is done beyond running the guest is charged to an account, and stops while that is empty. The accounts get
//! a small share of the time spent interpreting, and the time that compiled code has saved. All of it is counted in the
//! time of one interpreted instruction. The costs were measured.

use std::time::Duration;

use crate::region::record::Recording;

/// Going into compiled code and coming back.
const ENTRY: i64 = 18;
/// Pausing the interpreter, and going back to it later.
pub const PAUSE: i64 = 40;
/// Showing the scout one place.
const LOOK: i64 = 6;
/// Watching slows the interpreter by one part in this many.
const WATCHING: i64 = 20;
/// By the nodes of a profile.
const COPY: Cost = Cost { fixed: 1000, each: 8 };
const SUBMISSION: Cost = Cost { fixed: 15_000, each: 14 };
/// By the guest bytes that a unit claims. It covers dropping the unit too.
const INSTALLATION: Cost = Cost { fixed: 2000, each: 12 };
/// What starting and ending the compiler's thread cost the guest's.
const THREAD_START: i64 = 110_000;
const NANOSECONDS_PER_INSTRUCTION: u128 = 3;

/// What is handed on for finding the way into a new unit.
const FIRST_SEARCH: i64 = 4000;
/// What must be spare before a recording starts, at first and after one has been too short.
const LEAST_RESERVE: i64 = 64_000;
const MOST_RESERVE: i64 = 256_000;
/// Reading source is spread thinly over much code, and soon over. This much is kept back for the program that follows.
const SAVINGS: i64 = 200_000;
/// A guest is reading until it has run this long without taking a key.
const READING: u64 = 400_000;
/// A computation is likely to go on for as long again, so the compiler's thread may borrow that much, up to this.
const MOST_LOAN: u64 = 32_000_000;

/// How closely the interpreter is watched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attention {
    None,
    /// For places that have compiled code.
    Landmarks,
    /// For hot places too.
    Survey,
}

pub struct Budget {
    /// For finding compiled code, and entering it.
    search: Account,
    /// For finding hot code, recording it, handing it to the compiler, and installing the result.
    growth: Account,
    /// For the compiler's own thread, which may have to share a core.
    compiler: Account,
    reserve: i64,
    /// How many keys were waiting, and how many instructions had run when that last changed.
    keys: (usize, u64),
    /// How many instructions have run since.
    spell: u64,
    is_enforced: bool,
}

impl Budget {
    pub fn new(is_enforced: bool, must_start_thread: bool) -> Self {
        Self {
            search: Account { balance: 0, share: 100, limit: 200_000 },
            growth: Account { balance: if must_start_thread { -THREAD_START } else { 0 }, share: 20, limit: 8_000_000 },
            compiler: Account { balance: 0, share: 10, limit: 64_000_000 },
            reserve: LEAST_RESERVE,
            keys: (0, 0),
            spell: 0,
            is_enforced,
        }
    }

    pub fn fill(&mut self) {
        for account in [&mut self.search, &mut self.growth, &mut self.compiler] {
            account.balance = account.limit;
        }
    }

    #[inline]
    pub fn allows_looking(&self) -> bool {
        self.search.balance >= 0 || !self.is_enforced
    }

    /// This lasts a little longer than looking does, so that what a look finds can be used.
    #[inline]
    pub fn allows_entering(&self) -> bool {
        self.search.balance >= -FIRST_SEARCH / 2 || !self.is_enforced
    }

    pub fn allows_installing(&self) -> bool {
        self.growth.balance >= 0 || !self.is_enforced
    }

    #[inline]
    pub fn allows_compiling(&self) -> bool {
        self.growth.balance >= 0 && self.compiler.balance + self.spell.min(MOST_LOAN) as i64 >= 0 || !self.is_enforced
    }

    /// The most that a recording may cost, if one may start.
    #[inline]
    pub fn allowance(&self) -> Option<u32> {
        if !self.is_enforced {
            return Some(u32::MAX);
        }
        let spare = self.growth.balance - if self.spell < READING { SAVINGS } else { 0 };
        (spare >= self.reserve).then_some(spare as u32)
    }

    /// How many arrivals each one that is seen stands for. A guest that is short of time goes by a small sample.
    pub fn heat_weight(&self) -> u16 {
        if self.growth.balance < 4 * MOST_RESERVE { 6 } else { 1 }
    }

    pub fn can_save_more(&self) -> bool {
        self.reserve < MOST_RESERVE
    }

    /// After a recording that was too short to be of use, it saves up for a long one.
    pub fn set_reserve(&mut self, was_too_short: bool) {
        self.reserve = if was_too_short { MOST_RESERVE } else { LEAST_RESERVE };
    }

    /// Notes how many keys are waiting, now that the guest has run this many instructions.
    pub fn note_input(&mut self, keys: usize, instructions: u64) {
        if keys != self.keys.0 {
            self.keys = (keys, instructions);
        }
        self.spell = instructions - self.keys.1;
    }

    #[inline]
    pub fn interpreted(&mut self, instructions: u64, attention: Attention, looks: u32) {
        for account in [&mut self.search, &mut self.growth, &mut self.compiler] {
            account.add(instructions as i64 / account.share);
        }
        let cost = instructions as i64 / WATCHING + LOOK * i64::from(looks);
        match attention {
            Attention::None => {}
            Attention::Landmarks => self.search.pay(cost),
            Attention::Survey => self.growth.pay(cost),
        }
    }

    /// Compiled code is taken to need a quarter of the interpreter's time. It is seldom that slow.
    #[inline]
    pub fn ran_compiled(&mut self, instructions: u32) {
        let saved = i64::from(instructions) * 3 / 4 - ENTRY;
        if saved <= 0 {
            return self.search.pay(-saved);
        }
        let surplus = self.search.add(saved / 2);
        let surplus = self.growth.add(saved / 4 + surplus);
        self.compiler.add(saved / 4 + surplus);
    }

    /// A unit with this many assumed bytes was tried against memory.
    pub fn compared(&mut self, bytes: usize) {
        self.growth.pay(bytes as i64);
    }

    /// The interpreter was paused, and no compiled code ran.
    pub fn paused(&mut self) {
        self.growth.pay(PAUSE);
    }

    /// Compiled code has given up, and the interpreter takes over.
    #[inline]
    pub fn handed_back(&mut self) {
        self.search.pay(PAUSE);
    }

    pub fn recorded(&mut self, recording: &Recording) {
        self.growth.pay(recording.cost().into());
    }

    pub fn copied(&mut self, nodes: usize) {
        self.growth.pay(COPY.of(nodes));
    }

    pub fn submitted(&mut self, nodes: usize) {
        self.growth.pay(SUBMISSION.of(nodes));
    }

    /// The time is longer when the compiler has had to share a core, which is when it matters.
    pub fn compiled(&mut self, time: Duration) {
        self.compiler.pay((time.as_nanos() / NANOSECONDS_PER_INSTRUCTION) as i64);
    }

    pub fn installed(&mut self, bytes: usize) {
        self.growth.pay(INSTALLATION.of(bytes) + FIRST_SEARCH);
        self.search.add(FIRST_SEARCH);
    }
}

struct Account {
    balance: i64,
    /// It gets one in this many interpreted instructions.
    share: i64,
    /// A long good run must not excuse a long bad one.
    limit: i64,
}

impl Account {
    /// Gives what did not fit.
    #[inline]
    fn add(&mut self, amount: i64) -> i64 {
        let total = self.balance + amount;
        self.balance = total.min(self.limit);
        total - self.balance
    }

    #[inline]
    fn pay(&mut self, amount: i64) {
        self.balance -= amount;
    }
}

struct Cost {
    fixed: i64,
    each: i64,
}

impl Cost {
    fn of(self, count: usize) -> i64 {
        self.fixed + self.each * count as i64
    }
}
