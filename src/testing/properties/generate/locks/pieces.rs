//! The templates that a lock-like program is made of: the locks, and work to do around them.
//!
//! The thread is `i`, of `N`. `K` is the one that a weak spot favours, and those below `R` have a
//! role of their own. A stored identity is `i + O`, or else `NIL`.

/// Code has one statement a line, so that mutants can be made of it.
pub(super) struct Piece {
    pub cells: &'static str,
    /// What each thread does once, before its first round.
    pub entry: &'static str,
    pub enter: &'static str,
    pub leave: &'static str,
    /// Conditions for claims and rare branches. `#` stands for a thread.
    pub facts: &'static [&'static str],
    /// Numbers for the program's result.
    pub shows: &'static [&'static str],
}

const EMPTY: Piece = Piece { cells: "", entry: "", enter: "", leave: "", facts: &[], shows: &[] };

const TEST_AND_SET: Piece = Piece {
    cells: "var held: bool;",
    enter: "<?while swap(held, true) {} ~ atomic { await !held; held := true }
            ~ atomic { await !held; held := true }
            ~ loop { await !held; if !swap(held, true) { break } }?>",
    leave: "held := <!false ~ i == K ~ i == K && any(bool)!>;",
    facts: &["held", "!held"],
    shows: &["if held { 1 } else { 0 }"],
    ..EMPTY
};

const OWNER: Piece = Piece {
    cells: "var owner: 0..N = <!NIL ~ K + O!>;",
    enter: "<?await owner == NIL || owner - O == i; ~ skip;?>
            while cmpxchg(owner, NIL, <!i + O ~ i + 1 - O!>) != NIL && owner != i + O {}",
    leave: "if <!owner == i + O ~ owner > i ~ owner == i + O && i != K!> { owner := NIL }",
    facts: &["owner == NIL", "owner == # + O", "owner != # + O", "owner == K + O", "owner < 2"],
    shows: &["owner"],
    ..EMPTY
};

/// Its fair cycles must pass the lock round, so in a quotient they close only up to renaming.
const POLITE: Piece = Piece {
    cells: "var held: bool; var last: 0..N = <!NIL ~ K + O!>;",
    enter: "atomic { await !held && <!last != i + O ~ (last != i + O || i == K) ~ last != K!>; \
              held := true }",
    leave: "last := <!i + O ~ (i + 1) % N + O ~ if i == K { NIL } else { i + O }!>;
            held := false;",
    facts: &["held", "last == # + O", "last == NIL", "last != K + O"],
    shows: &["last"],
    ..EMPTY
};

const TICKET: Piece = Piece {
    cells: "var ticket: 0..N-1; var serving: 0..N-1 = <!0 ~ 1!>;",
    enter: "let mine = atomic { let t = ticket; ticket := (t + 1) % <!N ~ (N - 1)!>; t };
            <?await ~ await ~ spin?>(<!serving == mine ~ serving >= mine \
              ~ serving == mine || mine == K && i == K!>);",
    leave: "serving := <!(serving + 1) % N ~ if serving == N - 1 { K } else { serving + 1 }!>;",
    facts: &["ticket == serving", "ticket != serving", "serving == 0", "serving == #"],
    shows: &["serving", "ticket"],
    ..EMPTY
};

const MCS: Piece = Piece {
    cells: "var tail: 0..N = NIL; var link: [0..N; N] = NIL; var blocked: [bool; N];",
    enter: "link[<!i ~ K!>] := NIL;
            let ahead = swap(tail, i + O);
            if <!ahead != NIL ~ ahead != NIL && (ahead != K + O || i != 0) ~ ahead > 0!> {
              blocked[i] := <!true ~ i != K!>;
              link[<!ahead - O ~ ahead % N!>] := i + O;
              await !blocked[i];
            }",
    leave: "if link[i] != NIL || cmpxchg(tail, i + O, NIL) != i + O {
              await link[i] != NIL;
              blocked[link[i] - O] := <!false ~ link[i] == K + O && i == 0!>;
            }",
    facts: &["tail == NIL", "tail == # + O", "blocked[#]", "link[#] == NIL", "link[#] == K + O"],
    shows: &["tail", "link[K]"],
    ..EMPTY
};

/// Nodes change hands, so they are renamed apart from the threads.
const CLH: Piece = Piece {
    cells: "var tail: 0..N = <!N ~ K!>; var busy: [bool; N + 1]; var node: [0..N; N];",
    entry: "var ahead: 0..N; node[i] := <!i ~ (i + 1) % N ~ if i == K { N } else { i } ~ i / 2!>;",
    enter: "busy[node[i]] := true;
            ahead := swap(tail, node[i]);
            await <!!busy[ahead] ~ !busy[ahead] || ahead == K && i == K ~ !busy[ahead % N]!>;",
    leave: "busy[node[i]] := false;
            node[i] := <!ahead ~ if ahead == N { i } else { ahead }!>;",
    facts: &["busy[tail]", "busy[node[#]]", "tail == node[#]", "node[#] == #", "tail == N"],
    shows: &["tail", "node[K]"],
};

/// The same in fewer steps, so that three threads can go on for ever in few states.
const SHORT_CLH: Piece = Piece {
    enter: "atomic { busy[node[i]] := true; ahead := swap(tail, node[i]) }
            await <!!busy[ahead] ~ !busy[ahead] || ahead == K && i == K ~ !busy[ahead % N]!>;",
    leave: "atomic { busy[node[i]] := <!false ~ node[i] == N && i == K!>; node[i] := ahead }",
    ..CLH
};

/// The same with its nodes dealt by the main program, or kept in a private variable.
const DEALT_CLH: Piece = Piece {
    cells: "var tail: 0..N = N; var busy: [bool; N + 1]; var node: [0..N; N];
            for j in 0..N-1 { node[j] := j } <!skip; ~ busy[N] := any(bool); ~ node[K] := 0;!>",
    entry: "var ahead: 0..N; var own: 0..N = <?i ~ node[i]?>;",
    enter: "atomic { busy[own] := true; ahead := tail; tail := own }
            await <!!busy[ahead] ~ !busy[ahead] && (ahead != i || i != K) ~ !busy[ahead % N]!>;",
    leave: "busy[own] := false;
            own := <!ahead ~ if ahead < own { ahead } else { own }!>;",
    facts: &["busy[tail]", "!busy[tail]", "busy[#]", "tail == N"],
    shows: &["tail"],
};

const FUTEX: Piece = Piece {
    cells: "var word: 0..2; var asleep: [bool; N];",
    enter: "if cmpxchg(word, 0, 1) != 0 {
              while swap(word, <!2 ~ if i == K { 1 } else { 2 }!>) != 0 {
                atomic { if word == 2 { asleep[i] := true } }
                await !asleep[i];
              }
            }",
    leave: "if swap(word, 0) == 2 {
              atomic { let first = <!any(0..N-1) ~ 0 ~ any(0..N-2) ~ i!>; \
                for k in 0..<!N-1 ~ N-2!> { let j = (first + k) % N; \
                  if asleep[j] { asleep[j] := false; <?break ~ break ~ skip?> } } }
            }",
    facts: &["word == 0", "word == 2", "asleep[#]", "!asleep[#]"],
    shows: &["word"],
    ..EMPTY
};

/// One word holds the newest waiter and a lock bit.
const PACKED: Piece = Piece {
    cells: "var word: 0..2 * N + 1;",
    enter: "atomic { word := <!(i + 1) * 2 ~ (i + 1) * 2 % (2 * N) ~ i + 2!> + word % 2 }
            atomic { await word % 2 == 0 && <!(word / 2 == i + 1 || word / 2 == 0) \
                ~ word / 2 <= i + 1 ~ (word / 2 == i + 1 || word < 3)!>; \
              word := if word / 2 - 1 == i { 1 } else { word + 1 } }",
    leave: "atomic { word := <!word - word % 2 ~ word / 2 * 2 % (2 * N) ~ word / 4 * 4!> }",
    facts: &["word % 2 == 1", "word / 2 == # + 1", "word == 0", "word < 4", "word % 3 == 0"],
    shows: &["word"],
    ..EMPTY
};

/// The identity is the low digit, under a bit that `fetch_add` clears.
const PACKED_LOW: Piece = Piece {
    cells: "var word: 0..2 * N - 1 = <?any(0..N-1) ~ 0?>;",
    enter: "atomic { await word / N == 0 && <!word % N != i ~ word % 2 != i ~ word <= i!>; \
              word := N + i }",
    leave: "if <!word == N + i ~ word > N ~ word % N == K!> { fetch_add(word, -N); }",
    facts: &["word / N == 1", "word % N == #", "word == N + #", "word == 0"],
    shows: &["word"],
    ..EMPTY
};

const FLAG_SCAN: Piece = Piece {
    cells: "var want: [bool; N];",
    enter: "loop {
              want[i] := true;
              let rivals = <?atomic ~ atomic ~ ?> { var n: 0..N; \
                for j in <!0 ~ 1!>..N-1 { if <!j != i ~ j < i ~ j != i && j != K!> && want[j] \
                  { n := <?1; break ~ n + 1 ~ 1?> } } n };
              if rivals == 0 { break }
              want[i] := <!false ~ i == K!>;
            }",
    leave: "want[i] := false;",
    facts: &["want[#]", "!want[#]", "want[K]"],
    ..EMPTY
};

/// Whom the scan picks decides who starves. Starting after oneself is symmetric only by rotation.
const HAND_OVER: Piece = Piece {
    cells: "var held: bool; var waits: [bool; N];",
    enter: "atomic { if held { waits[i] := true } else { held := true } }
            <?await ~ await ~ spin?>(!waits[i]);",
    leave: "atomic { held := false; let first = <!any(0..N-1) ~ i ~ 0 ~ K ~ any(1..N-1)!>; \
              for k in 0..N-1 { let j = (first + k) % N; \
                if waits[j] && !held { waits[j] := false; held := true } } }",
    facts: &["held", "waits[#]", "!waits[#]"],
    ..EMPTY
};

/// First come, first served, by scans whose order does not matter.
const RANKS: Piece = Piece {
    cells: "var rank: [0..N; N];",
    enter: "atomic { var top: 0..N; for j in 0..N-1 { \
                if <!rank[j] > top ~ rank[j] > 0 ~ rank[j] > top && j != K!> { top := rank[j] } } \
              rank[i] := top % N + 1 }
            <?await ~ await ~ spin?>(rank[i] == 1);",
    leave: "atomic { for j in 0..<!N-1 ~ N-2!> { \
              if rank[j] > 0 { rank[j] := rank[j] - 1; <!skip ~ if j == K { break }!> } } }",
    facts: &["rank[#] == 0", "rank[#] == 1", "rank[#] < N", "rank[K] == 2"],
    shows: &["rank[K]"],
    ..EMPTY
};

const READERS_AND_WRITERS: Piece = Piece {
    cells: "var readers: 0..N; var writing: bool;",
    enter: "if <!i < R ~ i < R || i == K && writing ~ i % 2 == 0!> {
              atomic { await !writing; readers := readers % N + 1 }
            } else {
              atomic { await !writing<? && readers == 0 ~ ?>; writing := true }
              <?await ~ spin?>(<!readers == 0 ~ readers <= K ~ readers <= i - R!>);
            }",
    leave: "if <!i < R ~ i <= R!> {
              atomic { readers := (readers + N) % (N + 1) }
            } else {
              writing := false;
            }",
    facts: &["writing", "readers == 0", "readers < 2", "(# < R || writing)"],
    shows: &["readers"],
    ..EMPTY
};

pub(super) const LOCKS: &[Piece] = &[
    TEST_AND_SET,
    OWNER,
    POLITE,
    TICKET,
    MCS,
    CLH,
    SHORT_CLH,
    DEALT_CLH,
    FUTEX,
    PACKED,
    PACKED_LOW,
    FLAG_SCAN,
    HAND_OVER,
    RANKS,
    READERS_AND_WRITERS,
];

/// Values that are only copied and compared.
const DATA: Piece = Piece {
    cells: "var data: 0..2 = <?0 ~ any(0..2)?>; var torn: bool;",
    entry: "var put: 0..2;",
    enter: "atomic { put := <!any(0..2) ~ any(1..2) ~ any(0..2) % 2!>; data := put }",
    leave: "if <!data != put ~ data < put ~ data != put || put == 2!> { torn := true }",
    facts: &["torn", "!torn", "data == 2", "data != 0"],
    shows: &["data", "if torn { 1 } else { 0 }"],
};

/// Each thread has its entry to itself, or nearly.
const OWN_ENTRY: Piece = Piece {
    cells: "var mark: [bool; N]; var odd: bool;",
    enter: "mark[<!i ~ i / 2 ~ if odd { K } else { i }!>] := true;",
    leave: "if <!!mark[i] ~ !mark[i] || mark[(i + 1) % N] ~ i == 0 && !mark[K]!> { odd := true }
            mark[<!i ~ any(0..N-1)!>] := false;",
    facts: &["odd", "!odd", "mark[#]", "!mark[K]"],
    shows: &["if odd { 1 } else { 0 }", "if mark[K] { 1 } else { 0 }"],
    ..EMPTY
};

/// A cell that is written before it is read, or nearly always.
const SCRATCH: Piece = Piece {
    cells: "var scratch: 0..2; var stale: bool;",
    enter: "<!scratch := 1; ~ if i != K { scratch := 1 } ~ if any(bool) { scratch := 1 } \
              ~ cmpxchg(scratch, 0, 1);!>",
    leave: "if scratch == 2 { stale := true }
            scratch := 2;",
    facts: &["stale", "!stale", "scratch == 2"],
    shows: &["if stale { 1 } else { 0 }", "scratch"],
    ..EMPTY
};

/// Only a claim or the result reads it.
const LAST_VISITOR: Piece = Piece {
    cells: "var visitor: 0..N = NIL;",
    enter: "visitor := <!i + O ~ i / 2 + O ~ if i == K { NIL } else { i + O }!>;",
    facts: &["visitor == # + O", "visitor != NIL", "visitor == K + O", "visitor <= #"],
    shows: &["visitor"],
    ..EMPTY
};

/// An update in two steps, which must not be joined.
const COUNTER: Piece = Piece {
    cells: "var count: 0..1;",
    enter: "count := <!1 - count ~ (count + i) % 2!>;",
    facts: &["count == 0", "count == 1"],
    shows: &["count"],
    ..EMPTY
};

const GUARDED: Piece = Piece {
    cells: "var inside: bool;",
    enter: "<?assert !swap(inside, true); ~ if swap(inside, true) { assert i != K }
            ~ atomic { while inside {} inside := true }
            ~ if swap(inside, true) { atomic { loop {} } }?>",
    leave: "inside := <!false ~ i == K && any(bool)!>;",
    facts: &["inside", "!inside"],
    ..EMPTY
};

/// A thread commits to its choice before it waits, and may then be enabled only now and again.
const GATE: Piece = Piece {
    cells: "var gate: bool;",
    enter: "<?either { await gate } or { skip } ~ either { await gate } or { await !gate }
            ~ { let side = any(bool); await gate == side || side }?>",
    leave: "gate := <!!gate ~ i == K!>;",
    facts: &["gate", "!gate"],
    shows: &["if gate { 1 } else { 0 }"],
    ..EMPTY
};

/// The first to come waits for a light that the others switch, so only strong fairness lets it by.
const BEACON: Piece = Piece {
    cells: "var taken: bool; var lit: bool; var seen: bool;",
    entry: "if swap(taken, true) { while !seen { <?atomic { lit := !lit }
              ~ lit := true; lit := false?> } }
            else { await <!lit ~ lit || i == K ~ lit && i != K!>; seen := true }",
    facts: &["lit", "seen", "!seen"],
    ..EMPTY
};

/// Private work that may never end must not be joined to the step before it.
const DAWDLING: Piece = Piece {
    enter: "<?while any(bool) {} ~ if any(bool) { diverge } ~ if i == K { while any(bool) {} }
            ~ for k in 0..1 { skip } ~ fence;?>",
    ..EMPTY
};

pub(super) const WORK: &[Piece] =
    &[DATA, OWN_ENTRY, SCRATCH, SCRATCH, LAST_VISITOR, COUNTER, GUARDED, GATE, BEACON, DAWDLING];
