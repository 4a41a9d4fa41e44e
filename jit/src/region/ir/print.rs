//! The IR as text. `docs/region-compiler.md` explains the notation.
//!
//! An expression is shown before its first use. Numbering starts again in each fragment, since a register or a load
//! always means what was there when the fragment started.

use std::fmt::{self, Display, Write};

use forthwith_runtime::cpu::Reg;
use rustc_hash::FxHashMap;

use super::{Address, Commit, Expr, Field, Fragment, Guard, Op, Plan, Transfer, Tree};
use crate::region::place::Place;

impl Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.fragments.iter().enumerate().try_for_each(|(index, fragment)| {
            let mut printer = Printer { plan: self, numbers: FxHashMap::default(), depth: 0, text: String::new() };
            printer.fragment(index, fragment);
            f.write_str(&printer.text)
        })
    }
}

struct Printer<'a> {
    plan: &'a Plan,
    numbers: FxHashMap<Expr, usize>,
    depth: usize,
    text: String,
}

impl Printer<'_> {
    fn fragment(&mut self, index: usize, fragment: &Fragment) {
        let roles = [(fragment.is_entry, ", entry"), (fragment.is_loop, ", loop")];
        let roles = String::from_iter(roles.into_iter().filter_map(|(has, role)| has.then_some(role)));
        self.line(format_args!("fragment{index} at {}{roles}:", self.plan.graph[fragment.start].place));
        self.depth += 1;
        for &(register, value) in &fragment.expected {
            self.line(format_args!("expect {} = ${value:04x}", self.register(register)));
        }
        self.tree(&fragment.tree);
    }

    fn tree(&mut self, tree: &Tree) {
        match tree {
            Tree::SideExit => self.line("exit"),
            Tree::Commit(commit) => self.commit(commit),
            Tree::Fork { test, nonzero, zero } => {
                let test = self.expr(*test);
                match (&**nonzero, &**zero) {
                    (Tree::SideExit, rest) => self.guarded(format_args!("not {test}"), rest),
                    (rest, Tree::SideExit) => self.guarded(test, rest),
                    _ => {
                        self.arm(format_args!("if {test}:"), nonzero);
                        self.arm("else:", zero);
                    }
                }
            }
        }
    }

    fn guarded(&mut self, condition: impl Display, rest: &Tree) {
        self.line(format_args!("guard {condition}"));
        self.tree(rest);
    }

    fn arm(&mut self, heading: impl Display, tree: &Tree) {
        self.line(heading);
        self.depth += 1;
        self.tree(tree);
        self.depth -= 1;
    }

    fn commit(&mut self, commit: &Commit) {
        for &guard in &commit.guards {
            let condition = match guard {
                Guard::Nonzero(test) => self.expr(test),
                Guard::Within { address, lowest, count } => {
                    format!("{} in ${lowest:04x}..${:04x}", self.expr(address), u64::from(lowest) + u64::from(count))
                }
                Guard::Unwatched { first, length, .. } => format!("unwatched {length} at {}", self.address(first)),
            };
            self.line(format_args!("guard {condition}"));
        }
        let mut effects = Vec::new();
        for store in &commit.stores {
            let (address, value) = (self.address(store.address), self.expr(store.value));
            effects.push(format!("{}[{address}] = {value}", lower_case(store.width)));
        }
        for &(register, value) in &commit.registers {
            effects.push(format!("{} = {}", self.register(register), self.expr(value)));
        }
        let transfer = match commit.exit {
            Transfer::Goto(index) => format!("goto fragment{index}"),
            Transfer::Link([Expr::Const(pc), Expr::Const(mode), Expr::Const(ip)]) => {
                format!("link {}", Place::from_key([pc, mode, ip]))
            }
            Transfer::Link(key) => format!("link {}", key.map(|word| self.expr(word)).join(", ")),
            Transfer::Record(node) => format!("exit at {}", self.plan.graph[node].place),
            Transfer::Step(node) => format!("interpret {}", self.plan.graph[node].place),
        };
        let instructions = self.expr(commit.instructions);
        self.line(format_args!("commit {instructions} instructions: {}", effects.join(", ")));
        self.line(transfer);
    }

    fn line(&mut self, line: impl Display) {
        _ = writeln!(self.text, "{}{}", "    ".repeat(self.depth), line.to_string().trim_end());
    }

    fn register(&self, register: Reg) -> &'static str {
        self.plan.model.registers[usize::from(register.0)].name
    }

    fn address(&mut self, Address { origin, displacement }: Address) -> String {
        match (origin, displacement) {
            (Expr::Const(origin), _) => format!("${:04x}", origin + displacement),
            (_, 0) => self.expr(origin),
            _ => format!("{} + {displacement}", self.expr(origin)),
        }
    }

    /// Its name. An expression that has none yet is printed first.
    fn expr(&mut self, expr: Expr) -> String {
        let Some(op) = self.plan.exprs.op(expr) else { return constant(self.plan.exprs.possible(expr)) };
        let definition = match op {
            _ if let Some(number) = self.numbers.get(&expr) => return format!("v{number}"),
            Op::Register(register) => return self.register(register).into(),
            Op::Load(address, width) => format!("load {}[{}]", lower_case(width), self.expr(address)),
            Op::Field(Field { of, shift: 0, mask }) => format!("{} & ${mask:x}", self.expr(of)),
            Op::Field(Field { of, shift: shift @ 1.., mask }) => format!("{} << {shift} & ${mask:x}", self.expr(of)),
            Op::Field(Field { of, shift, mask }) => format!("{} >> {} & ${mask:x}", self.expr(of), -shift),
            Op::Binary(operator, a, b) => format!("{} {}, {}", lower_case(operator), self.expr(a), self.expr(b)),
            Op::IsZero(of) => format!("is-zero {}", self.expr(of)),
            Op::CountOnes(of) => format!("count-ones {}", self.expr(of)),
            Op::Select(test, a, b) => format!("select {}", [test, a, b].map(|each| self.expr(each)).join(", ")),
        };
        let number = self.numbers.len();
        self.numbers.insert(expr, number);
        self.line(format_args!("v{number} = {definition}"));
        format!("v{number}")
    }
}

fn constant(number: u32) -> String {
    match number.cast_signed() {
        small @ -256..32 => small.to_string(),
        _ => format!("${number:04x}"),
    }
}

fn lower_case(variant: impl fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}
