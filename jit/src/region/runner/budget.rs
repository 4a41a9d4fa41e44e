//! Keeps the compiler from ever making a guest much slower than the interpreter would be.
//!
//! Whatever the guest's thread does beyond running the guest is charged to an account, and stops while that is empty.
//! The accounts get a small share of the time spent interpreting, and the time that compiled code has saved. All of it
//! is counted in the time of one interpreted instruction, from costs that were measured, so a run can be repeated.

use crate::region::record::Recording;

pub struct Budget {
    /// For looking for compiled code, and entering it.
    search: Account,
    /// For recording, handing profiles to the compiler, and installing its units.
    growth: Account,
    /// For the compiler's thread, which may have to share a core. A short run may borrow from it.
    compiler: Account,
    /// What `growth` must hold for a recording to start.
    reserve: i64,
    is_enforced: bool,
    keys: usize,
    last_key: u64,
    is_reading: bool,
}

const LOOK: i64 = 6;
/// Going into compiled code and coming back, or pausing the interpreter for nothing.
pub const ENTRY: i64 = 24;
const SUBMISSION: Cost = Cost { fixed: 15_000, each: 14 };
const INSTALLATION: Cost = Cost { fixed: 2000, each: 12 };
/// For finding the way into a new unit.
const FIRST_SEARCH: i64 = 4000;
const COMPILATION: Cost = Cost { fixed: 150_000, each: 700 };

const READING_SPELL: u64 = 400_000;
const LEAST_RESERVE: i64 = 64_000;
const MOST_RESERVE: i64 = 256_000;

impl Budget {
    pub fn new(is_enforced: bool) -> Self {
        Self {
            search: Account { balance: -2000, share: 80, savings: 0, limit: 200_000 },
            growth: Account { balance: 0, share: 18, savings: 200_000, limit: 8_000_000 },
            compiler: Account { balance: 4_000_000, share: 24, savings: 4_000_000, limit: 64_000_000 },
            reserve: LEAST_RESERVE,
            is_enforced,
            keys: 0,
            last_key: 0,
            is_reading: true,
        }
    }

    /// A budget for a guest that waits for its compiler, and so has said that it does not mind.
    pub fn head_start(&mut self) {
        for account in [&mut self.search, &mut self.growth, &mut self.compiler] {
            account.balance = account.limit;
        }
    }

    #[inline]
    pub fn allows_looking(&self) -> bool {
        self.search.balance >= 0 || !self.is_enforced
    }

    /// Whatever a look finds may be entered, so this lasts a little longer.
    #[inline]
    pub fn allows_entering(&self) -> bool {
        self.search.balance >= -2000 || !self.is_enforced
    }

    pub fn allows_installing(&self) -> bool {
        self.growth.balance >= 0 || !self.is_enforced
    }

    #[inline]
    pub fn allows_compiling(&self) -> bool {
        self.growth.balance >= 0 && self.spare(&self.compiler) >= 0 || !self.is_enforced
    }

    /// The most that a recording may cost, if one may start.
    #[inline]
    pub fn allowance(&self) -> Option<u32> {
        let spare = self.spare(&self.growth);
        match self.is_enforced {
            true => (spare >= self.reserve && self.spare(&self.compiler) >= 0).then_some(spare as u32),
            false => Some(u32::MAX),
        }
    }

    /// Reading source is spread thinly over much code, and soon over. Savings are kept for the program that follows.
    #[inline]
    fn spare(&self, account: &Account) -> i64 {
        account.balance - if self.is_reading { account.savings } else { 0 }
    }

    /// Notes how many keys are waiting, once the guest has run this many instructions.
    #[inline]
    pub fn note_input(&mut self, keys: usize, instructions: u64) {
        if std::mem::replace(&mut self.keys, keys) != keys {
            self.last_key = instructions;
        }
        self.is_reading = instructions - self.last_key < READING_SPELL;
    }

    pub fn can_save_more(&self) -> bool {
        self.reserve < MOST_RESERVE
    }

    /// Saves up for longer before the next recording if the last was too short to be of use, or else for less long.
    pub fn adjust_reserve(&mut self, was_too_short: bool) {
        self.reserve =
            if was_too_short { 2 * self.reserve } else { self.reserve / 2 }.clamp(LEAST_RESERVE, MOST_RESERVE);
    }

    #[inline]
    pub fn interpreted(&mut self, instructions: u64, looks: u32) {
        for account in [&mut self.search, &mut self.growth, &mut self.compiler] {
            account.add(instructions as i64 / account.share);
        }
        self.search.add(-LOOK * i64::from(looks));
    }

    /// Compiled code is taken to need a quarter of the interpreter's time. It is seldom that slow.
    #[inline]
    pub fn ran_compiled(&mut self, instructions: u32) {
        let saved = i64::from(instructions) * 3 / 4 - ENTRY;
        if saved <= 0 {
            self.search.add(saved);
        } else {
            let surplus = self.search.add(saved / 4);
            let surplus = self.growth.add(saved / 4 + surplus);
            self.compiler.add(saved / 2 + surplus);
        }
    }

    pub fn paused(&mut self) {
        self.search.add(-ENTRY);
    }

    pub fn recorded(&mut self, recording: &Recording) {
        self.growth.add(-i64::from(recording.cost()));
    }

    /// A profile with this many nodes was copied.
    pub fn copied(&mut self, nodes: usize) {
        self.growth.add(-6 * nodes as i64);
    }

    pub fn submitted(&mut self, nodes: usize) {
        self.growth.add(-SUBMISSION.of(nodes));
        self.compiler.add(-COMPILATION.of(nodes.min(3000)));
    }

    /// A unit that claims this many guest bytes was installed, and will be dropped some day.
    pub fn installed(&mut self, bytes: usize) {
        self.growth.add(-INSTALLATION.of(bytes) - FIRST_SEARCH);
        self.search.add(FIRST_SEARCH);
    }
}

struct Account {
    balance: i64,
    /// It gets one in this many interpreted instructions.
    share: i64,
    /// What it keeps back while the guest is reading.
    savings: i64,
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
