//! No verdict depends on the reductions. The programs here are symmetric, or only just not.

use std::num::NonZeroU32;

use fastrand::Rng;

use super::harness::{Answer, ask, ending, for_seeds};
use crate::{Checker, CycleKind, Ending, Model, Options, Outcome};

struct Writer<'r> {
    rng: &'r mut Rng,
    /// The first identity. The one after the last is `NONE`.
    first: i64,
    /// Whether the thread has an index, and whether it may use it as a number.
    indexed: bool,
    cheats: bool,
    names: Vec<String>,
}

impl Writer<'_> {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.rng.usize(..options.len())].to_owned()
    }

    fn member(&mut self) -> String {
        match self.rng.u32(..12) {
            _ if !self.indexed => self.first.to_string(),
            0 if self.cheats => self.pick(&["FIRST", "FIRST + (i + 1 - FIRST) % N", "mirror"]),
            1 => "any(FIRST..NONE - 1)".to_owned(),
            _ => "i".to_owned(),
        }
    }

    /// An identity or `NONE`, found without a choice.
    fn identity(&mut self) -> String {
        let own = if self.indexed { "i" } else { "FIRST" };
        match self.rng.usize(..6) {
            0 => "NONE".to_owned(),
            1 => "owner".to_owned(),
            2 => format!("next[{own}]"),
            3 | 4 if !self.names.is_empty() => {
                self.names[self.rng.usize(..self.names.len())].clone()
            }
            _ => own.to_owned(),
        }
    }

    fn condition(&mut self) -> String {
        let own = if self.indexed { "i" } else { "FIRST" };
        match self.rng.u32(..8) {
            0 if self.cheats => format!("{} < {}", self.identity(), self.identity()),
            0..=2 => {
                format!("{} {} {}", self.identity(), self.pick(&["==", "!="]), self.identity())
            }
            3 => format!("{}flag[{own}]", self.pick(&["", "!"])),
            4 | 5 => self.pick(&["held", "!held"]),
            _ => format!(
                "{} {} {}",
                self.pick(&["x", "y"]),
                self.pick(&["==", "!=", "<"]),
                self.rng.u32(..3)
            ),
        }
    }

    fn statement(&mut self, depth: u32) -> String {
        let truth = self.rng.bool();
        match self.rng.u32(..if depth == 0 { 13 } else { 19 }) {
            0 => format!("owner := {};", self.identity()),
            1 => format!("next[{}] := {};", self.member(), self.identity()),
            2 => format!("flag[{}] := {truth};", self.member()),
            3 => format!("held := {};", self.pick(&["true", "false", "!held"])),
            4 => self.pick(&["x := (x + 1) % 3;", "y := (y + 1) % 3;", "x := y;", "y := 1;"]),
            5 | 6 => {
                let value = match self.rng.u32(..3) {
                    0 => format!("swap(owner, {})", self.identity()),
                    1 => format!("cmpxchg(owner, {}, {})", self.identity(), self.identity()),
                    _ => self.identity(),
                };
                self.names.push(format!("p{}", self.names.len()));
                format!("let p{} = {value};", self.names.len() - 1)
            }
            7 => {
                let (other, value) = (self.identity(), self.identity());
                let write = if truth {
                    format!("next[q] := {value}")
                } else {
                    "flag[q] := !flag[q]".to_owned()
                };
                format!("{{ let q = {other}; if q != NONE {{ {write} }} }}")
            }
            8 => format!("await {};", self.condition()),
            9 => format!("while {} {{}}", self.condition()),
            10 => self.pick(&[
                "fence;",
                "while swap(held, true) {}",
                "atomic { await !held; held := true }",
            ]),
            11 if self.rng.u32(..3) == 0 => {
                format!("assert {} || {};", self.condition(), self.condition())
            }
            11 | 12 => "held := false;".to_owned(),
            13 | 14 => format!("if {} {}", self.condition(), self.block(depth - 1, 2)),
            15 | 16 => format!("while {} {}", self.condition(), self.block(depth - 1, 2)),
            17 => format!("for k in 1..2 {}", self.block(depth - 1, 1)),
            _ => format!("either {} or {}", self.block(depth - 1, 1), self.block(depth - 1, 1)),
        }
    }

    fn block(&mut self, depth: u32, most: usize) -> String {
        let known = self.names.len();
        let statements: Vec<String> =
            (0..self.rng.usize(1..=most)).map(|_| self.statement(depth)).collect();
        self.names.truncate(known);
        format!("{{ {} }}", statements.join(" "))
    }
}

/// A program `a` whose result shows much of its final store, and a program `b` to compare it with.
pub(super) fn programs(rng: &mut Rng) -> String {
    let (threads, first, cheats) = (rng.i64(2..=3), rng.i64(0..=1), rng.u32(..4) == 0);
    let start = if rng.u32(..8) == 0 { "FIRST" } else { "NONE" };
    let shape = rng.u32(..8);
    let mut writer = Writer { rng, first, indexed: shape > 1, cheats, names: Vec::new() };
    let body = writer.block(1, 4);
    let family =
        format!("parallel i in FIRST..NONE - 1 {{ let mirror = FIRST + NONE - 1 - i; {body} }}");
    writer.indexed = false;
    let block = match shape {
        0 => format!("parallel {body} || {} || {body}", writer.block(1, 2)),
        1 => format!("parallel {body} || {} || {}", writer.block(1, 3), writer.block(1, 3)),
        2 => format!("parallel {{ {family} }} || {{ x := 1; held := false; y := x }}"),
        3 => format!("parallel {{ {family} }} || {{ parallel j in 0..1 {{ y := (y + 1) % 3 }} }}"),
        _ => family,
    };
    let result = writer.pick(&[
        "x + 3 * owner",
        "y + 3 * next[FIRST]",
        "if flag[FIRST] { x } else { 3 + owner }",
        "x + 3 * y",
    ]);
    format!(
        "const N = {threads}; const FIRST = {first}; const NONE = FIRST + N;
         def a() -> 0..20 {{
           var owner: 0..NONE = {start}; var next: [FIRST..NONE; NONE] = NONE; var flag: [bool; NONE];
           var held: bool; var x: 0..2; var y: 0..2;
           {block}
           {result}
         }}
         def b() -> 0..20 {{ let r = any(0..20); if r == {} {{ 0 }} else {{ r }} }}\n",
        rng.u32(..13)
    )
}

fn uses(outcome: &Outcome, reduction: &str) -> bool {
    outcome.costs.iter().flat_map(|cost| &cost.reductions).any(|used| used.starts_with(reduction))
}

#[test]
fn every_claim_has_the_same_verdict_with_and_without_reductions() {
    let tally = for_seeds(250, |trial| {
        let text = programs(&mut trial.rng);
        let model: Model = trial.load(text).model;
        let buffer = NonZeroU32::new(trial.rng.u32(1..=2)).unwrap();
        let options = Options::default().jobs(1).max_states(60_000).stats(true).buffer(buffer);
        let [whole, reduced] = [options.clone().reduce(false), options.force_reductions()];
        let run = |options| format!("{:?}", Checker::new(&model, options).run(Some("a")).unwrap());
        let results = run(&whole);
        if results.starts_with("Finished") {
            assert_eq!(results, run(&reduced));
        }
        let memory = ["", "", "tso", "pso"][trial.rng.usize(..4)];
        let claims = ["safe a", "deadlock_free a", "may a <= b"].map(|claim| (claim, ""));
        let fair = ["terminates a", "not terminates a", "a refines b"]
            .into_iter()
            .flat_map(|claim| ["", "fair", "strong_fair"].map(|f| (claim, f)));
        let mut plain = Checker::new(&model, &whole);
        for (claim, fairness) in claims.into_iter().chain(fair) {
            let under: Vec<&str> =
                [fairness, memory].into_iter().filter(|option| !option.is_empty()).collect();
            let claim = if under.is_empty() {
                claim.to_owned()
            } else {
                format!("{claim} under {}", under.join(", "))
            };
            let (expected, full) = ask(&mut plain, &claim)?;
            // A new checker, or it would answer from a search that another claim needed.
            let (answer, outcome) = ask(&mut Checker::new(&model, &reduced), &claim)?;
            assert_eq!((answer, outcome.buffer_bound), (expected, full.buffer_bound), "{claim}");
            let unfair = matches!(
                ending(&outcome),
                Some(Ending::Cycle { kind: CycleKind::Starvation { .. }, .. })
            );
            assert!(!unfair || fairness.is_empty(), "{claim}: {outcome}");
            trial.count("holds", answer == Answer::Yes);
            trial.count("symmetry", uses(&outcome, "symmetry"));
            trial.count(
                "fewer states without symmetry",
                !uses(&outcome, "symmetry") && outcome.states < full.states,
            );
        }
        Ok(())
    });
    tally.assert_both("holds", 20);
    tally.assert_both("symmetry", 10);
    tally.assert_share("fewer states without symmetry", true, 5);
}
