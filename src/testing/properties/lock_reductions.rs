//! No reduction changes what is reported of a lock, or of a program that is nearly one.

use super::generate::{Lifetime, Lock};
use super::harness::{Answer, Tally, Trial, ask, ending, fairest, for_seeds, under};
use crate::testing::reference::{GaveUp, Memory, Scheduler};
use crate::{Checker, Ending, Model, Options, Outcome, Reason, Run, Status, Verdict};

/// A program with more states than one of these is drawn again.
const PROGRAM_STATES: [u64; 4] = [2_000, 2_000, 2_000, 8_000];

/// For all the searches of one claim.
const CLAIM_STATES: u64 = 400_000;

/// How the entries of `Cost::reductions` start.
const REDUCTIONS: [&str; 4] = ["symmetry", "partial order", "joined steps", "cleared cells"];

/// A program that is small enough to be searched many times under this memory.
struct Case {
    lock: Lock,
    model: Model,
    memory: Memory,
    options: Options,
}

impl Case {
    /// Only the plain search has a say, so a seed means the same whatever the reductions do.
    fn draw(trial: &mut Trial, lifetime: Lifetime) -> Result<Self, GaveUp> {
        let memory = Memory::all(trial.rng.u32(1..=2))
            [trial.rng.usize(..Memory::COUNT + 2).saturating_sub(2)];
        let mut options = Options::default().jobs(1).max_states(CLAIM_STATES).stats(true);
        if let Some(capacity) = memory.capacity() {
            options = options.buffer(capacity);
        }
        let most = PROGRAM_STATES[trial.rng.usize(..PROGRAM_STATES.len())];
        let small = options.clone().reduce(false).max_states(most);
        let whole =
            under("a satisfies always threads_at(critical) <= N", Scheduler::Unfair, memory);
        for _ in 0..20 {
            let threads = [2, 3, 3, 3, 3, 3, 3, 4][trial.rng.usize(..8)];
            let lock = Lock::new(&mut trial.rng, threads, lifetime);
            let model = trial.load(lock.text.clone()).model;
            if ask(&mut Checker::new(&model, &small), &whole).is_ok() {
                trial.count("over two threads", threads > 2);
                return Ok(Case { lock, model, memory, options });
            }
        }
        Err(GaveUp)
    }

    fn plain(&self) -> Options {
        self.options.clone().reduce(false)
    }

    /// With a new checker, or it could answer from a search that another claim needed.
    fn ask(&self, options: &Options, claim: &str) -> Result<(Answer, Outcome), GaveUp> {
        ask(&mut Checker::new(&self.model, options), claim)
    }

    /// Most formulas fail on nearly any run, and so test little. This prefers one that can hold, or
    /// that fails for a later thread alone.
    fn temporal_claim(&self, trial: &mut Trial) -> Result<String, GaveUp> {
        let mut draws = trial.rng.u32(..3);
        loop {
            let claim = format!("a satisfies {}", self.lock.formula(&mut trial.rng));
            if draws == 0 {
                return Ok(claim);
            }
            draws -= 1;
            let strongly = under(&claim, Scheduler::Strong, self.memory);
            let (answer, outcome) = self.ask(&self.plain(), &strongly)?;
            if answer == Answer::Yes || spares_the_first_thread(&outcome) == Some(true) {
                return Ok(claim);
            }
        }
    }

    /// The answer, on which the plain, the forced and the default search must agree.
    fn compare(
        &self,
        trial: &mut Trial,
        claim: &str,
        scheduler: Scheduler,
    ) -> Result<Answer, GaveUp> {
        let claim = under(claim, scheduler, self.memory);
        trial.show(&format!("{}check {claim}; // {:?}", self.lock.text, self.memory));
        let (expected, plain) = self.ask(&self.plain(), &claim)?;
        assert_replayed(&plain, scheduler);
        let jobs = if trial.rng.u32(..8) == 0 { 2 } else { 1 };
        let default = self.options.clone().jobs(jobs);
        for (name, options) in
            [("forced", default.clone().force_reductions()), ("default", default)]
        {
            let (answer, outcome) = self.ask(&options, &claim)?;
            let both = || format!("\n{name}, {jobs} jobs: {outcome}\nplain: {plain}");
            assert_eq!(answer, expected, "{}", both());
            assert_eq!(outcome.warnings, plain.warnings, "{}", both());
            assert_eq!(instance(&outcome), instance(&plain), "{}", both());
            if answer == Answer::Yes {
                assert_eq!(outcome.buffer_bound, plain.buffer_bound, "{}", both());
            }
            assert_replayed(&outcome, scheduler);
            if name == "forced" {
                for reduction in REDUCTIONS {
                    trial.count(reduction, uses(&outcome, reduction));
                }
            }
        }
        trial.count("holds", expected == Answer::Yes);
        trial.count("faults", expected == Answer::Fault);
        trial.count("warns", !plain.warnings.is_empty());
        trial.count("is bounded", plain.buffer_bound.is_some());
        if let Some(spares) = spares_the_first_thread(&plain) {
            trial.count("spares the first thread", spares);
        }
        Ok(expected)
    }

    /// Compares a claim under each scheduler. A plain claim may stop at a violation and miss a
    /// fault, so it is asked only where there is none.
    fn compare_fairly(&self, trial: &mut Trial, claim: &str) -> Result<(), GaveUp> {
        let negated = format!("not {claim}");
        let unfair = self.compare(trial, &negated, Scheduler::Unfair)?;
        let mut answers = [unfair; 3];
        let first = usize::from(unfair == Answer::Fault || trial.rng.u32(..4) > 0);
        for (answer, scheduler) in answers.iter_mut().zip(Scheduler::ALL).skip(first) {
            let is_negated =
                scheduler != Scheduler::Unfair && (unfair == Answer::Fault || trial.rng.bool());
            *answer = self.compare(trial, if is_negated { &negated } else { claim }, scheduler)?;
        }
        trial.count("needs fairness", answers[0] != answers[1]);
        trial.count("needs strong fairness", answers[1] != answers[2]);
        Ok(())
    }
}

fn uses(outcome: &Outcome, reduction: &str) -> bool {
    outcome.costs.iter().flat_map(|cost| &cost.reductions).any(|used| used.starts_with(reduction))
}

fn instance(outcome: &Outcome) -> Option<&[(String, i64)]> {
    let Verdict::Refuted(example) = &outcome.verdict else { return None };
    let Reason::Violation { instance, .. } = &example.reason else { return None };
    Some(instance)
}

/// `None` unless the outcome refutes a `forall`.
fn spares_the_first_thread(outcome: &Outcome) -> Option<bool> {
    instance(outcome)?.first().map(|&(_, thread)| thread > 0)
}

/// The kind of a cycle comes from its replay by the real threads, and not from the search.
fn assert_replayed(outcome: &Outcome, scheduler: Scheduler) {
    if let Verdict::Refuted(example) | Verdict::Faulted(example) = &outcome.verdict {
        assert!(!matches!(example.trace.ending, Ending::CutShort(_)), "{outcome}");
    }
    if let Some(Ending::Cycle { kind, .. }) = ending(outcome) {
        assert!(fairest(kind) >= scheduler, "the cycle is too unfair: {outcome}");
    }
}

fn compare_formulas(seeds: u64, lifetime: Lifetime) -> Tally {
    for_seeds(seeds, |trial| {
        let case = Case::draw(trial, lifetime)?;
        for _ in 0..2 {
            let claim = case.temporal_claim(trial)?;
            case.compare_fairly(trial, &claim)?;
        }
        Ok(())
    })
}

#[test]
fn claims_about_endless_locks_do_not_depend_on_reductions() {
    let tally = compare_formulas(70, Lifetime::Endless);
    tally.assert_both("holds", 20);
    tally.assert_both("needs fairness", 6);
    tally.assert_both("is bounded", 1);
    tally.assert_both("spares the first thread", 3);
    tally.assert_both("warns", 1);
    REDUCTIONS.iter().for_each(|reduction| tally.assert_share(reduction, true, 15));
    tally.assert_share("over two threads", true, 50);
}

/// Few programs tell the two kinds of fairness apart by chance, so these are sought out.
#[test]
fn claims_that_need_strong_fairness_do_not_depend_on_reductions() {
    const SERVED: &str = "a satisfies forall i: i at trying leads_to i at critical";
    let tally = for_seeds(12, |trial| {
        for _ in 0..60 {
            let case = Case::draw(trial, Lifetime::Endless)?;
            let report = |scheduler| {
                let claim = under(SERVED, scheduler, case.memory);
                let (answer, outcome) = case.ask(&case.plain(), &claim)?;
                Ok((answer, instance(&outcome).map(<[_]>::to_vec)))
            };
            let weakly = report(Scheduler::Weak)?;
            if weakly.0 == Answer::No && weakly != report(Scheduler::Strong)? {
                case.compare_fairly(trial, SERVED)?;
                let claim = case.temporal_claim(trial)?;
                return case.compare_fairly(trial, &claim);
            }
        }
        Err(GaveUp)
    });
    tally.assert_both("holds", 15);
    tally.assert_both("needs strong fairness", 20);
}

#[test]
fn claims_about_a_few_rounds_do_not_depend_on_reductions() {
    let tally = compare_formulas(30, Lifetime::FewRounds);
    tally.assert_both("holds", 20);
    tally.assert_both("needs fairness", 3);
    tally.assert_share("over two threads", true, 50);
}

#[test]
fn claims_about_blocks_do_not_depend_on_reductions() {
    let tally = for_seeds(70, |trial| {
        let lifetime =
            if trial.rng.u32(..4) == 0 { Lifetime::Endless } else { Lifetime::FewRounds };
        let case = Case::draw(trial, lifetime)?;
        let results = |options| match Checker::new(&case.model, &options).run(Some("a")).unwrap() {
            Run::Finished(results) => Ok(Some(results)),
            Run::Faulted(_) => Ok(None),
            Run::Unknown(_) => Err(GaveUp),
            other => panic!("{other:?}"),
        };
        let expected = results(case.plain())?;
        assert_eq!(results(case.options.clone().force_reductions())?, expected, "forced");
        assert_eq!(results(case.options.clone())?, expected, "default");
        let is_safe = case.compare(trial, "safe a", Scheduler::Unfair)? == Answer::Yes;
        let not = if is_safe { "" } else { "not " };
        case.compare(trial, &format!("{not}deadlock_free a"), Scheduler::Unfair)?;
        if lifetime == Lifetime::FewRounds {
            case.compare_fairly(trial, "terminates a")?;
            let scheduler = Scheduler::ALL[trial.rng.usize(..Scheduler::ALL.len())];
            case.compare(trial, &format!("{not}a refines b"), scheduler)?;
        }
        Ok(())
    });
    tally.assert_both("holds", 20);
    tally.assert_both("needs fairness", 4);
    tally.assert_share("over two threads", true, 50);
}

#[test]
fn the_classic_traps_keep_their_verdicts() {
    let model = Model::parse("lock_reductions.cpl", include_str!("lock_reductions.cpl"))
        .unwrap_or_else(|error| panic!("{error}"));
    assert!(model.checks().len() >= 80);
    let options = Options::default().jobs(1).max_states(CLAIM_STATES);
    for check in model.checks() {
        let [plain, forced] = [options.clone().reduce(false), options.clone().force_reductions()]
            .map(|options| Checker::new(&model, &options).check(check));
        let scheduler = match check.text().rsplit_once(" under ") {
            Some((_, options)) if options.contains("strong_fair") => Scheduler::Strong,
            Some((_, options)) if options.contains("fair") => Scheduler::Weak,
            _ => Scheduler::Unfair,
        };
        for (name, outcome) in [("plain", &plain), ("forced", &forced)] {
            assert_eq!(outcome.status(), Status::Pass, "{name}: {outcome}");
            assert_replayed(outcome, scheduler);
        }
        assert_eq!(instance(&forced), instance(&plain), "{forced}");
        assert_eq!(forced.warnings, plain.warnings, "{forced}");
        assert_eq!(forced.buffer_bound, plain.buffer_bound, "{forced}");
    }
}
