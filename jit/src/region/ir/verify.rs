//! The invariants that lowering relies on.

use super::{Commit, Expr, Plan, Store, Transfer};
use crate::code::compilation::Ir;

impl Ir for Plan {
    fn verify(&self) -> Result<(), String> {
        let mut successors = vec![Vec::new(); self.fragments.len()];
        for (index, fragment) in self.fragments.iter().enumerate() {
            let mut commits = Vec::new();
            fragment.tree.visit(&mut |_| {}, &mut |commit| commits.push(commit));
            let is_enterable = fragment.is_entry || index > 0 && !fragment.is_loop;
            let flaw = commits.iter().find_map(|commit| self.flaw(commit));
            if let Some(flaw) = flaw.or((!is_enterable).then_some("the region cannot be entered where it may pause")) {
                return Err(format!("in fragment{index}, {flaw}"));
            }
            for commit in commits {
                if let Transfer::Goto(next) = commit.exit
                    && !self.fragments[next].is_loop
                {
                    successors[index].push(next);
                }
            }
        }
        on_cycle(&successors).map_or(Ok(()), |index| Err(format!("a loop leads to fragment{index} with no poll")))
    }
}

impl Plan {
    fn flaw(&self, commit: &Commit) -> Option<&'static str> {
        let overlap = |(index, one): (usize, &Store)| commit.stores[..index].iter().any(|other| overlaps(one, other));
        let is_too_wide = |&(register, value): &_| self.exprs.possible(value) & !self.model.mask(register) != 0;
        match commit.exit {
            Transfer::Goto(next) if next >= self.fragments.len() => Some("a jump leads to no fragment"),
            Transfer::Goto(_) | Transfer::Link(_) if commit.instructions == Expr::ZERO => Some("a jump uses no fuel"),
            _ if commit.stores.iter().enumerate().any(overlap) => Some("two stores overlap"),
            _ if commit.registers.iter().any(is_too_wide) => Some("a value may not fit its register"),
            _ => None,
        }
    }
}

fn overlaps(one: &Store, other: &Store) -> bool {
    let end = |store: &Store| store.address.displacement + store.width.bytes();
    one.address.origin == other.address.origin
        && one.address.displacement < end(other)
        && other.address.displacement < end(one)
}

/// A vertex that is on a cycle or that one leads to: one that a topological sort never reaches.
fn on_cycle(successors: &[Vec<usize>]) -> Option<usize> {
    let mut predecessors = vec![0u32; successors.len()];
    successors.iter().flatten().for_each(|&next| predecessors[next] += 1);
    let mut ready = Vec::from_iter((0..successors.len()).filter(|&vertex| predecessors[vertex] == 0));
    while let Some(vertex) = ready.pop() {
        for &next in &successors[vertex] {
            predecessors[next] -= 1;
            ready.extend((predecessors[next] == 0).then_some(next));
        }
    }
    predecessors.iter().position(|&count| count > 0)
}

#[test]
fn cycles_are_found() {
    assert_eq!(on_cycle(&[vec![1, 2], vec![2], vec![]]), None);
    assert_eq!(on_cycle(&[vec![1], vec![2], vec![1]]), Some(1));
}
