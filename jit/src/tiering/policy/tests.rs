//! The shipped tuning, on a clock that the tests move by hand.

use super::*;

const TUNING: Tuning = Tuning::DEFAULT;
const SITE: SiteId = 1;
const OTHER: SiteId = 2;
const COMPILE_COST: Ticks = 1_600_000;

struct Run {
    policy: Policy<u32>,
    clock: Clock,
}

impl Run {
    /// A guest that has interpreted enough to afford a few compilations.
    fn new() -> Self {
        let mut run = Self { policy: Policy::new(TUNING, Clock::default()), clock: Clock::default() };
        run.interpret(20_000_000);
        run
    }

    fn with_unit() -> Self {
        let mut run = Self::new();
        run.compile(SITE);
        run
    }

    fn interpret(&mut self, instructions: u64) {
        self.clock.interpreted += instructions;
        self.policy.advance(self.clock);
    }

    fn compile(&mut self, site: SiteId) {
        self.policy.submitted(site);
        self.policy.finished(COMPILE_COST, true, None);
        self.policy.installed(site, COMPILE_COST, 0);
    }

    fn runs_until_hot(&mut self, site: SiteId, kind: SiteKind) -> u32 {
        (1..1 << 24).find(|_| self.policy.ran(site, kind, 1) == Action::Compile).expect("it gets hot")
    }

    /// Each exit is followed by so many interpreted instructions.
    fn exits_until_recompiled(&mut self, novelty: Novelty, interpreted: u64) -> Option<u32> {
        (1..100_000).find(|_| {
            self.policy.entering();
            self.policy.exited(Some(SITE));
            let action = self.policy.learnt(SITE, novelty);
            self.interpret(interpreted);
            action == Action::Recompile
        })
    }

    fn entries_until_given_up(&mut self, work: u64) -> Option<u32> {
        (1..100_000).find(|_| self.policy.returned(SITE, work, 1) == Action::GiveUp)
    }
}

#[test]
fn loops_and_callees_get_hot_before_other_words() {
    let thresholds =
        [SiteKind::Loop, SiteKind::Callee, SiteKind::Word].map(|kind| Run::new().runs_until_hot(SITE, kind));
    assert_eq!(thresholds, [512, 512, 2048]);
}

#[test]
fn a_warm_site_may_take_code_from_the_cache() {
    let policy = &mut Run::new().policy;
    assert_eq!([255, 1].map(|runs| policy.ran(SITE, SiteKind::Word, runs)), [Action::None, Action::Reuse]);
}

#[test]
fn a_site_keeps_its_count_while_others_are_compiled() {
    let mut run = Run::new();
    run.policy.submitted(OTHER);
    assert_eq!(run.policy.ran(SITE, SiteKind::Word, 2048), Action::Wait);
    run.policy.finished(COMPILE_COST, true, None);
    assert_eq!(run.policy.ran(SITE, SiteKind::Word, 1), Action::Compile);
}

#[test]
fn work_in_an_inner_loop_makes_the_outer_one_hot_in_two_iterations() {
    let policy = &mut Run::with_unit().policy;
    let actions = [(); 2].map(|()| {
        policy.returned(SITE, 100_000_000, 1);
        assert!(policy.wants_next_loop());
        policy.ran(OTHER, SiteKind::Loop, 1)
    });
    assert_eq!((actions, policy.wants_next_loop()), ([Action::Reuse, Action::Compile], false));
}

#[test]
fn each_setback_doubles_the_wait_up_to_a_limit() {
    let mut run = Run::new();
    let waits = [(); 11].map(|()| {
        run.policy.evicted(SITE, Cause::Changed(0));
        run.runs_until_hot(SITE, SiteKind::Loop) / 512
    });
    assert_eq!(waits, [2, 4, 8, 16, 32, 64, 128, 256, 512, 512, 512]);
}

#[test]
fn a_failed_compilation_is_tried_again_later() {
    let mut run = Run::new();
    run.policy.submitted(SITE);
    run.policy.finished(0, true, Some(Setback::Failed));
    assert_eq!(
        (run.policy.last_setback(SITE), run.runs_until_hot(SITE, SiteKind::Loop)),
        (Some(Setback::Failed), 1024)
    );
}

#[test]
fn code_that_the_host_unloads_starts_afresh() {
    let mut run = Run::with_unit();
    run.policy.evicted(SITE, Cause::Changed(0));
    *run.policy.feedback(SITE) = 7;
    run.policy.evicted(SITE, Cause::Unloaded);
    assert_eq!((*run.policy.feedback(SITE), run.runs_until_hot(SITE, SiteKind::Loop)), (0, 512));
}

#[test]
fn time_forgives_setbacks_and_forgets_idle_sites() {
    let mut run = Run::with_unit();
    (0..4).for_each(|_| run.policy.evicted(OTHER, Cause::Changed(0)));
    run.interpret(TUNING.half_life);
    assert_eq!(run.runs_until_hot(OTHER, SiteKind::Loop), 4 * 512);
    (0..5).for_each(|_| run.interpret(TUNING.half_life));
    assert_eq!(Vec::from_iter(run.policy.sites.keys()), [&SITE]);
}

#[test]
fn exits_lead_to_a_recompilation_by_what_they_cost() {
    let exits = |novelty, interpreted| Run::with_unit().exits_until_recompiled(novelty, interpreted);
    assert_eq!(exits(Novelty::Major, 960), Some(101));
    assert_eq!(exits(Novelty::Major, 60), Some(1001));
    assert_eq!(exits(Novelty::Minor, 960), Some(801));
    assert_eq!(exits(Novelty::None, 960), None);
}

#[test]
fn each_recompilation_raises_the_price_of_the_next() {
    let mut run = Run::with_unit();
    run.compile(SITE);
    assert_eq!(run.exits_until_recompiled(Novelty::Major, 960), Some(201));
}

#[test]
fn a_unit_that_loses_time_is_recompiled_before_it_is_given_up() {
    let mut run = Run::with_unit();
    assert_eq!(run.policy.returned(SITE, 0, 2), Action::None);
    assert_eq!(run.exits_until_recompiled(Novelty::Major, 10), Some(251));
}

#[test]
fn exits_are_mitigated_while_the_compiler_is_busy() {
    let mut run = Run::with_unit();
    run.policy.submitted(OTHER);
    assert_eq!(run.exits_until_recompiled(Novelty::Major, 960), None);
    assert_eq!(run.policy.learnt(SITE, Novelty::Major), Action::Mitigate);
}

#[test]
fn only_a_unit_that_does_too_little_is_given_up() {
    assert_eq!(Run::with_unit().entries_until_given_up(0), Some(5000));
    assert_eq!(Run::with_unit().entries_until_given_up(30), None);
}

#[test]
fn a_unit_is_not_given_up_while_the_compiler_may_improve_it() {
    let mut run = Run::with_unit();
    run.policy.submitted(OTHER);
    assert_eq!(run.entries_until_given_up(0), None);
}

#[test]
fn compiling_to_no_avail_takes_only_the_budgets_share() {
    for has_spare_core in [false, true] {
        let (mut run, mut spent) = (Run::new(), 0);
        for site in 0..100_000 {
            run.interpret(10_000);
            if run.policy.ran(site, SiteKind::Loop, 512) == Action::Compile {
                run.policy.submitted(site);
                run.policy.finished(COMPILE_COST, has_spare_core, Some(Setback::Declined));
                spent += cost::SUBMISSION
                    + COMPILE_COST / if has_spare_core { Tuning::DEFAULT.spare_core_discount } else { 1 };
            }
        }
        let share = spent as f64 / run.clock.interpreted as f64;
        assert!((0.06..0.065).contains(&share), "{share}");
    }
}

#[test]
fn savings_pay_for_more_compiling() {
    let policy = &mut Run::with_unit().policy;
    policy.spent(5_000_000);
    assert_eq!(policy.ran(OTHER, SiteKind::Word, 2048), Action::None);
    policy.returned(SITE, 8_000_000, 1);
    assert_eq!(policy.ran(OTHER, SiteKind::Word, 1), Action::Compile);
}

#[test]
fn watching_stops_only_when_it_is_both_useless_and_unaffordable() {
    let mut run = Run::with_unit();
    assert_eq!(run.policy.watching(), Watching::Entries);
    run.interpret(TUNING.exit_span);
    assert_eq!(run.policy.watching(), Watching::Heat);
    run.policy.spent(2_000_000);
    assert_eq!(run.policy.watching(), Watching::Entries);
    run.interpret(TUNING.idle);
    assert_eq!(run.policy.watching(), Watching::Nothing);
    run.interpret(16 * 2_000_000);
    assert_eq!(run.policy.watching(), Watching::Heat);
}
