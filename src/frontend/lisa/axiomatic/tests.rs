//! Compiling, pruning and sharing out the work change no answer.

use fastrand::Rng;

use super::{Method, decide_by};
use crate::explore::{Budget, Limits};
use crate::frontend::lisa::answer::{Answer, Failure};
use crate::frontend::lisa::cat::{Model, SearchPath};
use crate::frontend::lisa::parse;
use crate::source::Sources;

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

fn random_test(rng: &mut Rng) -> String {
    let threads = rng.usize(2..=3);
    let mut text = format!("LISA random\n{{ }}\n{} ;\n", ["P0", "P1", "P2"][..threads].join(" | "));
    for row in 0..2 {
        let cells = (0..threads).map(|thread| {
            let (at, register) = (pick(rng, &["x", "y"]), pick(rng, &["r0", "r1"]));
            match rng.usize(..12) {
                0..=3 => format!("r[] {register} {at}"),
                4..=6 => format!("w[] {at} {}", pick(rng, &["1", "2", "r0"])),
                7 if thread == 0 => format!("rmw[] {register} (add {register} 1) {at}"),
                8 if row == 0 => format!(
                    "L{thread}: r[] r0 {at} ;\n{}b[] r0 {}{thread}",
                    "|".repeat(thread),
                    pick(rng, &["L", "E"])
                ),
                9 => "f[]".to_owned(),
                _ => format!("w[] {at} 1"),
            }
        });
        for (thread, cell) in cells.enumerate() {
            let padding = "|".repeat(threads - 1 - thread);
            text += &format!(
                "{}{}{padding};\n",
                "|".repeat(thread),
                cell.replace(" ;\n", &format!("{padding};\n"))
            );
        }
    }
    let ends = ["E0:", "E1:", "E2:"][..threads].join(" | ");
    let condition = pick(
        rng,
        &["exists (0:r0=1 /\\ 1:r1=0)", "forall (x=1 \\/ 1:r0=0)", "filter (y=1) exists (x=2)"],
    );
    format!("{text}{ends} ;\nlocations [0:r0; 0:r1; 1:r0; 1:r1;]\n{condition}\n")
}

/// Threads that publish, follow and offset pointers, which may be null.
fn random_pointer_test(rng: &mut Rng) -> String {
    let (p, q) = (pick(rng, &["0", "x", "q"]), pick(rng, &["0", "t", "p"]));
    let mut text = format!(
        "LISA random\n{{ p={p}; q={q}; int t[2]={{4,0}}; 0:r0=x; 1:r0=x; 0:r2=x; 1:r2=t; }}\nP0 | P1 ;\n"
    );
    for row in 0..3 {
        let cells = [(); 2].map(|()| {
            let at = pick(rng, &["p", "q"]);
            match if row == 0 { 0 } else { rng.usize(..10) } {
                0 if rng.usize(..4) == 0 => "r[] r1 t".to_owned(),
                0 => format!("r[] r0 {at}"),
                1 | 2 if row == 1 => format!("r[] {} r0", pick(rng, &["r0", "r1"])),
                3 if row == 1 => "r[] r1 t+r1".to_owned(),
                4 if row == 1 => "rmw[] r1 r2 r0".to_owned(),
                5 => "mov r2 (eq r0 x)".to_owned(),
                _ => format!("w[] {at} {}", pick(rng, &["r2", "r2", "r1"])),
            }
        });
        text += &format!("{} ;\n", cells.join(" | "));
    }
    text + "locations [0:r0; 0:r1; 1:r0; 1:r1;]\nexists (0:r0=x)\n"
}

fn random_relation(rng: &mut Rng, names: &[&str], depth: u32) -> String {
    if depth == 0 || rng.usize(..6) == 0 {
        return pick(rng, names).to_owned();
    }
    let [a, b] = [(); 2].map(|()| random_relation(rng, names, depth - 1));
    match rng.usize(..22) {
        0..=5 => format!("({a} | {b})"),
        6..=8 => format!("({a} ; {b})"),
        9 => format!("({a} & {b})"),
        10 => format!("({a} \\ {b})"),
        11 => format!("({a} & ~{b})"),
        12 => format!("(let r = {a} in r \\ (r & {b}))"),
        13 => format!("({a}{})", pick(rng, &["+", "^-1"])),
        14 => format!("({a}{} ; {b})", pick(rng, &["*", "?"])),
        15 => format!("([{}({a})] ; {b})", pick(rng, &["domain", "range"])),
        16 => format!("({a} & ({} * ~FW))", pick(rng, &["W", "R", "FW"])),
        17 => format!("(let rec r = {a} | (s ; {b}) and s = r | (s ; s) in s)"),
        18 => format!("(let rec r = {a} | ((r ; r) \\ {b}) in r)"),
        19 => format!("(let rec r = {a} \\ s and s = s | (r ; {b}) in s)"),
        20 => format!("({a} | ([M] ; (iico_data | rf-reg)+ ; [M]))"),
        _ => format!("(if {a} = 0 then {b} else different-values({a}))"),
    }
}

fn random_model(rng: &mut Rng) -> String {
    let mut names = vec!["po", "po", "rf", "rf", "rfe", "po-loc", "rmw", "ctrl", "data", "co0"];
    let orders = pick(rng, &["cos", "cos", "cos-opt", "cross"]);
    let mut text = format!("\"random\"\ninclude \"{orders}.cat\"\n");
    if orders != "cross" {
        names.extend(["co", "co", "fr", "fr", "fre", "coe"]);
    }
    if rng.usize(..4) == 0 {
        let base = random_relation(rng, &names, 1);
        let set = match rng.usize(..4) {
            0 => format!("{{{base}, po}}"),
            1 => format!("cross(co_locs({base}, partition(R)))"),
            _ => format!("linearisations(R, {base})"),
        };
        text += &format!("with order from {set}\n");
        names.extend(["order"; 3]);
    }
    if rng.usize(..5) == 0 {
        let check = pick(rng, &["acyclic grown", "~empty grown ; grown", "empty rf \\ grown"]);
        let base = random_relation(rng, &names, 1);
        text += &format!("let rec grown = {base} | (grown ; (po | rf)) when {check}\n");
    }
    for nth in 0..rng.usize(1..=3) {
        let effect =
            pick(rng, &["", "", "", "", "", "", "~", "flag ", "flag ~", "undefined_unless "]);
        // Most random checks hold always or never. These shapes tell executions apart.
        let shapes =
            ["acyclic po | rf |", "acyclic po |", "irreflexive po ;", "empty rf &", "empty"];
        let (shape, depth) = (pick(rng, &shapes), rng.u32(1..=3));
        text += &format!("{effect}{shape} {} as check{nth}\n", random_relation(rng, &names, depth));
    }
    text
}

fn answer(method: Method, test: &str, model: &str) -> Result<Answer, Failure> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, model).unwrap();
    let mut sources = Sources::default();
    let model =
        Model::load(&mut sources, file.path().to_str().unwrap(), None, &SearchPath::new(&[]))?;
    let file = sources.add("test.litmus", test);
    decide_by(method, &parse(&sources, file)?, &model, 1, &Budget::new(Limits::default()))
}

#[test]
fn the_compiled_search_agrees_with_the_naive_one_on_any_number_of_workers() {
    let pools =
        [1, 3].map(|workers| rayon::ThreadPoolBuilder::new().num_threads(workers).build().unwrap());
    let (mut none_allowed, mut some_forbidden, mut flagged) = (0, 0, 0);
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (test, model) = (random_test(&mut rng), random_model(&mut rng));
        let case = format!("seed {seed}\n{test}\n{model}");
        let run = |pool: usize, method, model: &str| {
            pools[pool].install(|| answer(method, &test, model)).expect(&case)
        };
        let (alone, shared) = (run(0, Method::Compiled, &model), run(1, Method::Compiled, &model));
        assert_eq!(format!("{alone:?}"), format!("{shared:?}"), "{case}");
        let naive = run(0, Method::Naive, &model);
        let facts = |it: &Answer| {
            (format!("{:?}", Answer { witness: None, ..it.clone() }), it.witness.is_some())
        };
        assert_eq!(facts(&alone), facts(&naive), "{case}");

        none_allowed += usize::from(naive.states.is_empty());
        flagged += usize::from(!naive.flags.is_empty());
        let all = run(0, Method::Compiled, "\"anything goes\"").states.len();
        some_forbidden += usize::from((1..all).contains(&naive.states.len()));
    }
    assert!(
        none_allowed.min(some_forbidden).min(flagged) >= 10,
        "{none_allowed} {some_forbidden} {flagged}"
    );
}

#[test]
fn following_pointers_only_where_they_can_lead_loses_no_execution() {
    let (mut strays, mut whole) = (0, 0);
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let test = random_pointer_test(&mut rng);
        let model = pick(&mut rng, &["acyclic data | addr | rf", "acyclic po | rf"]);
        let [narrowed, naive] = [Method::Compiled, Method::Naive].map(|method| {
            let answer = answer(method, &test, model).ok()?;
            Some((answer.states, answer.positive, answer.negative, answer.stray_read))
        });
        assert_eq!(narrowed, naive, "seed {seed}\n{test}\n{model}");
        match naive {
            Some((.., true)) => strays += 1,
            Some((.., false)) => whole += 1,
            None => {}
        }
    }
    assert!(strays.min(whole) >= 10, "{strays} {whole}");
}
