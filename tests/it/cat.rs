//! The cat language and candidate executions, through `counterplay litmus`.

use crate::support::{Output, assert_contains, on_files};

const SB: &str = "LISA SB\n{ }\nP0 | P1 ;\nw[] x 1 | w[] y 1 ;\nr[] r0 y | r[] r0 x ;\nexists (0:r0=0 /\\ 1:r0=0)\n";

fn run(model: &str, test: &str) -> Output {
    on_files(&[("m.cat", model), ("t.litmus", test)], "litmus --model m.cat t.litmus")
}

#[track_caller]
fn observes(output: Output, observation: &str) {
    let line = output.stdout.lines().find(|line| line.starts_with("Observation"));
    assert!(line.is_some_and(|line| line.ends_with(observation)), "{output:#?}");
}

#[track_caller]
fn refused(output: Output, message: &str, place: &str) {
    assert_eq!(output.status, 2, "{output:#?}");
    assert_contains(&output.stderr, message);
    assert_contains(&output.stderr, place);
}

#[test]
fn every_way_to_write_sequential_consistency_forbids_store_buffering() {
    for body in [
        "acyclic po | com",
        "irreflexive (po | com)+",
        "let step = po | com\n let any = step*\n ~empty any\n irreflexive step ; any",
        "let rec hb = po | com | hb ; hb\n empty hb & id",
        "let rec a = po | b and b = com | a ; a when irreflexive a",
        "let a, b = po, com\n let join (x, y) = x | y\n acyclic join(a, b)",
        "let join x = fun y -> x | y\n acyclic join po com",
        "procedure p(r) = acyclic po | r end\n call p(com) as sc",
        "forall r in {po | rf, po | com} do acyclic r end",
        "let rec all s = match s with || {} -> 0 || r ++ s -> r | all s end\n acyclic all({po, com})",
        "acyclic map (fun pair -> pair) com | po",
        "enum t = 'a || 'b\n match 'b with || 'a -> empty po || _ -> acyclic po | com end",
        "acyclic (try missing with po) | (if rf subset com then com else 0)",
        "if \"other\" include \"missing.cat\" else acyclic po | com end",
        "let unused = missing\n acyclic po | com (* a (* nested *) comment *) // and\n# others",
        "with order from linearisations(M \\ IW, po | com)\n with one from {po}",
    ] {
        let output = run(&format!("\"m\" include \"cos.cat\" let com = rf | co | fr\n{body}"), SB);
        // The six interleavings stand for three executions.
        observes(output, if body.starts_with("with") { "Never 0 6" } else { "Never 0 3" });
    }
}

#[test]
fn operators_bind_as_in_herd7() {
    for (written, meant, other) in [
        ("po | po ; po", "po | (po ; po)", "(po | po) ; po"),
        ("po ; po^-1 \\ po^-1", "po ; (po^-1 \\ po^-1)", "(po ; po^-1) \\ po^-1"),
        ("po \\ po & id", "po \\ (po & id)", "(po \\ po) & id"),
        ("po \\ po \\ po", "(po \\ po) \\ po", "po \\ (po \\ po)"),
        ("~W * R", "(~W) * R", "~(W * R)"),
        ("po ; po?", "po ; (po?)", "(po ; po)?"),
    ] {
        let differs =
            |other| format!("empty (({written}) \\ ({other})) | (({other}) \\ ({written}))");
        observes(run(&differs(meant), SB), "Sometimes 1 3");
        observes(run(&differs(other), SB), "Never 0 0");
    }
}

#[test]
fn flags_report_and_forbid_nothing() {
    let model = "include \"cos.cat\" flag ~acyclic po | fr as odd flag ~empty rmw as atomic undefined_unless empty rfe";
    let output = run(model, SB);
    assert_contains(&output.stdout, "Flag *undef*\nFlag odd\nCondition");
    assert_contains(&output.stdout, "\nUndef\n");
    observes(output, "Sometimes 1 3");
}

#[test]
fn mistakes_in_a_model_have_a_place() {
    let deep = format!("acyclic {}po{}", "(".repeat(5000), ")".repeat(5000));
    let long = format!("acyclic po{}", " | po".repeat(5000));
    for (model, message) in [
        ("acyclic po |", "expected an expression"),
        ("acyclic po (* open", "never closed"),
        ("acylic po", "did you mean `acyclic`"),
        ("acyclic co", "cos.cat"),
        ("acyclic po | W", "expected a relation, found a set of events"),
        ("acyclic fencerel(po)", "expected a set of events"),
        ("let f(a, b) = a acyclic f(po)", "expected 2 values"),
        ("let rec f x = f x acyclic f(po)", "levels deep"),
        ("procedure rec p() = call p() end call p()", "levels deep"),
        ("let rec a = po \\ b and c = b and b = a acyclic a", "never settle"),
        ("let rec a = rf \\ b and c = b and b = a acyclic a", "never settle"),
        ("assert empty rf", "assertion fails"),
        ("include \"m.cat\"", "cycle"),
        ("include \"none.cat\"", "cannot find `none.cat`"),
        (&deep, "1000 levels"),
        (&long, "1000 levels"),
    ] {
        refused(run(model, SB), message, "m.cat:1:");
    }
}

#[test]
fn a_file_beside_the_including_one_is_taken_where_herd7_would_find_none() {
    let files = [
        ("a/m.cat", "include \"own.cat\" include \"cos.cat\" include \"tso.cat\""),
        ("a/own.cat", "include \"./more.cat\""),
        ("a/more.cat", "include \"fences.cat\""),
        ("a/fences.cat", "~empty [IW] ; rf"),
        ("lib/more.cat", "empty po"),
        ("lib/tso.cat", "acyclic po | fr"),
        ("t.litmus", SB),
    ];
    observes(on_files(&files, "litmus --model a/m.cat -I lib t.litmus"), "Never 0 2");
}

#[test]
fn a_bell_file_gives_tags_and_scopes() {
    let bell = "enum scopes = 'core || 'chip || 'board
        let wider(s) = match s with 'core -> 'chip || 'chip -> 'board end
        enum kinds = 'plain || 'sync
        instructions W[kinds] default W['sync]";
    let model = "include \"cos.cat\" acyclic ([Sync] ; po | fr) & tag2scope('chip)";
    let with = |test: &str, tree: &str| {
        let test = test.replace("exists", &format!("scopes: {tree}\nexists"));
        on_files(
            &[("b.bell", bell), ("m.cat", model), ("t.litmus", &test)],
            "litmus -bell b.bell -model m.cat t.litmus",
        )
    };
    observes(with(SB, "(chip P0 P1)"), "Never 0 3");
    observes(with(SB, "(board P0 P1)"), "Sometimes 1 3");
    observes(with(SB, "(board (core P0) (core P1))"), "Sometimes 1 3");
    observes(with(&SB.replace("w[] x", "w[plain] x"), "(chip P0 P1)"), "Sometimes 1 3");
    refused(
        with(&SB.replace("w[] x", "w[odd] x"), "(chip P0 P1)"),
        "does not declare `W[odd]`",
        "t.litmus:4:",
    );
    refused(with(SB, "(core (chip P0 P1))"), "not narrower", "t.litmus:6:");
}

fn load_buffering(left: &str, right: &str) -> String {
    format!(
        "LISA LB\n{{ }}\nP0 | P1 ;\nr[] r0 x | r[] r0 y ;\nmov r1 {left} | mov r1 {right} ;\nw[] y r1 | w[] x r1 ;\nexists (0:r0=0)\n"
    )
}

#[test]
fn values_that_depend_on_themselves() {
    let copies = run("", &load_buffering("r0", "r0"));
    assert_contains(&copies.stdout, "0:r0=S");
    observes(copies, "Sometimes 3 1");
    observes(run("", &load_buffering("(xor r0 r0)", "r0")), "Always 4 0");
    observes(run("acyclic data | rf", &load_buffering("(xor r0 r0)", "r0")), "Always 3 0");
    let sums = run("", &load_buffering("(add r0 1)", "r0"));
    assert_contains(&sums.stderr, "computed from itself");
    observes(sums, "Always 3 0");
}

#[test]
fn any_value_but_zero_takes_a_branch() {
    let test = "LISA B\n{ }\nP0 | P1 ;\nr[] r0 x | w[] x 7 ;\nb[] r0 End | ;\nw[] y 1 | ;\nEnd: | ;\nexists (0:r0=7 /\\ y=0)\n";
    observes(run("", test), "Sometimes 1 1");
    observes(run("empty ctrl", test), "Always 1 0");
}

#[test]
fn a_bad_address_matters_only_if_the_model_allows_it() {
    let test =
        "LISA P\n{ y = 5; }\nP0 ;\nmov r2 y ;\nw[] p r2 ;\nr[] r0 p ;\nw[] r0 1 ;\nexists (y=1)\n";
    observes(run("include \"sc.cat\" ~empty addr", test), "Always 1 0");
    refused(run("", test), "not an address", "t.litmus:7:");
    // A read is an error only if it can never go anywhere.
    let read = test.replace("w[] r0 1", "r[] r1 r0");
    observes(run("", &read), "Never 0 1");
    refused(run("", &read.replace("r1 r0", "r1 r3")), "not an address", "t.litmus:7:");
}

#[test]
fn executions_may_have_more_than_64_events() {
    let test = SB.replace("r[] r0 y", &format!("{}r[] r0 y", "mov r1 1 | w[] z 1 ;\n".repeat(70)));
    observes(run("include \"sc.cat\"", &test), "Never 0 3");
    observes(run("include \"tso.cat\"", &test), "Sometimes 1 3");
}
