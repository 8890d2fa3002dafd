//! What the thesis asks of a program before it runs (section 4.3), a rule at a time.

use super::{Boundaries, program};

const NAMES: &str = "let m = new x&Nat 0 in let w = new w&Nat 0 in let r = new r&Nat 0 in";

/// Each case is a program that keeps a rule, a like one that breaks it, and the error for that.
fn assert_rule(boundaries: Boundaries, cases: &[(&str, &str, &str)]) {
    let errors = |text| program(&format!("{NAMES} {text}"), boundaries).err();
    for (accepted, refused, error) in cases {
        assert_eq!(errors(accepted), None, "{accepted}");
        let found = errors(refused).unwrap_or_else(|| panic!("accepted: {refused}"));
        assert!(found[0].contains(error), "{refused}: {found:?}");
    }
}

/// For a rule that `--no-boundaries` does not lift.
fn assert_firm_rule(cases: &[(&str, &str, &str)]) {
    assert_rule(Boundaries::Enforced, cases);
    assert_rule(Boundaries::Ignored, cases);
}

#[test]
fn intermediary_terms_cannot_be_written() {
    assert_firm_rule(&[
        ("!(new w&Nat 0)", "!(0 : w&Nat)", "found `:`"),
        ("let init = new w&Nat 1 in init", "init w&Nat 0 1", "found `&`"),
        ("let cr = 1 in cr", "cr m 1", "undefined variable `cr`"),
        ("let reacq = 1 in reacq", "reacq m", "undefined variable `reacq`"),
    ]);
}

#[test]
fn only_acquire_introduces_self() {
    let error = "only `acquire` can bind `self`";
    assert_firm_rule(&[
        ("let selfish = 1 in selfish", "let self = 1 in self", error),
        ("λ a : Nat . a", "λ self : Nat . 1", error),
        ("function f() 1 end", "function self() 1 end", error),
        ("function f(a : Nat, b : Nat) 1 end", "function f(a : Nat, self : Nat) 1 end", error),
        ("acquire m (λ n . self)", "acquire m (λ self . 1)", error),
        ("acquire m (λ n . let a = self in a)", "acquire m (λ n . let self = m in 1)", error),
        ("acquire m (λ n . spawn self end)", "spawn self end", "undefined variable `self`"),
    ]);
}

#[test]
fn waits_are_consistent() {
    let (in_thread, in_function) = ("outside any critical region", "region of its function");
    assert_firm_rule(&[
        ("acquire m (λ n . await n)", "acquire m (λ n . n); await 1", in_thread),
        ("acquire m (λ n . await n)", "acquire m (λ n . wait m)", "undefined variable `wait`"),
        (
            "acquire m (λ n . acquire (await n; m) (λ k . k))",
            "acquire (await 1; m) (λ k . k)",
            in_thread,
        ),
        (
            "acquire m (λ n . spawn acquire self (λ k . await k) end; await n)",
            "acquire m (λ n . spawn await n end)",
            in_thread,
        ),
        (
            "acquire m (λ n . (λ u : Unit . u) (await n))",
            "acquire m (λ n . (λ u : Unit . await n) unit)",
            in_function,
        ),
        (
            "function f() acquire m (λ n . await n) end f()",
            "acquire m (λ n . function f() await n end f())",
            in_function,
        ),
        (
            "acquire m (λ n . function f(a : Nat, b : Nat) a end await f(n, n))",
            "acquire m (λ n . function f(a : Nat, b : Nat) acquire m (λ k . k); await a end 1)",
            in_function,
        ),
        (
            "acquire m (λ n . new x&Unit (await n))",
            "acquire m (λ n . new x&(Unit -> Unit) (λ u : Unit . await n))",
            in_function,
        ),
        (
            "acquire m (λ n . let a = n in await a)",
            "acquire m (λ n . let f = λ a : Nat . await a in 1)",
            in_function,
        ),
    ]);
}

#[test]
fn terms_are_well_typed() {
    let no_number = "expected `Nat`, found `Unit`";
    assert_firm_rule(&[
        ("let a = 1 in a", "(let a = 1 in a); a", "undefined variable `a`"),
        ("let a : Unit = unit in a", "let a : Nat = unit in a", no_number),
        ("1 + 2", "1 + unit", no_number),
        ("1 - 2", "unit - 2", no_number),
        ("(unit; 1) + 1", "(1; unit) + 1", no_number),
        ("if 1 then 2 else 3 end", "if unit then 2 else 3 end", no_number),
        ("if 1 then unit else unit end", "if 1 then 2 else unit end", no_number),
        ("while 0 do 1 end", "while unit do 1 end", no_number),
        ("while 0 do 1 end; 1", "1 + while 0 do 1 end", no_number),
        ("(λ a : Nat . a)(1)", "(λ a : Nat . a)(unit)", no_number),
        ("(λ a : Nat . a) 1", "(λ a : Nat . a) 1 2", "expected a function"),
        ("function f() : Nat 1 end", "function f() : Nat unit end", no_number),
        ("new r&Nat 1", "new r&Nat unit", no_number),
        ("new w&Nat 1", "new w&Nat unit", no_number),
        ("new x&Nat 1", "new x&Nat unit", no_number),
        ("new w&Unit unit", "new Unit unit", "expected a reference type"),
        ("new r&x&Nat m", "new r&w&Nat w", "cannot hold the unsafe type"),
        ("λ a : r&r&Nat . 1", "λ a : r&(Nat -> Nat) . 1", "cannot hold the unsafe type"),
        ("!r + !w", "!m", "expected a reference (`r&` or `w&`)"),
        ("w := 1", "r := 1", "expected a reference (`w&`)"),
        ("w := 1", "m := 1", "expected a reference (`w&`)"),
        ("w := 1", "w := unit", no_number),
        ("acquire m (λ n . n)", "acquire w (λ n . n)", "expected a reference (`x&`)"),
        ("acquire m (λ n : Nat . n)", "acquire m (λ n : Unit . n)", no_number),
        ("acquire m (λ n . await n)", "acquire m (λ n . await unit)", no_number),
        ("spawn 1 end", "1 + spawn 1 end", no_number),
    ]);
}

#[test]
fn typing_keeps_unsafe_values_inside_their_boundaries() {
    assert_rule(
        Boundaries::Enforced,
        &[
            ("spawn !r end", "spawn !w end", "`spawn` hides"),
            ("new x&Nat !r", "new x&Nat !w", "`x&` hides"),
            ("acquire m (λ n . !r)", "acquire m (λ n . !w)", "`acquire` hides"),
            ("acquire m (λ n . r)", "acquire m (λ n . new w&Nat n)", "only a safe value"),
            ("let a = 1 in spawn a end", "let r = w in spawn r end", "`spawn` hides"),
        ],
    );
}
