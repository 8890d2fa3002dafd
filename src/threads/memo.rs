//! What each local state does next, for each value that it reads.
//!
//! A step is a decision tree over the fields that it reads. Its leaves are masks to apply to the
//! packed state, so finding a successor runs no code of the program.
//!
//! A step that takes in a delayed choice has one tree too, while that is cheap. If its picks read
//! different cells, that tree would get a leaf for each store, so each then has a tree of its own.

use std::ops::Range;

use hashbrown::HashMap;

use super::layout::{Binding, Field, FieldId, Layout};
use super::reduce::Footprint;
use super::{Local, Tid};
use crate::explore::{Actor, Limit, Marks, Unlearned, index_u32};

/// The words that a change holds inline. Wider states are rare.
const INLINE_WORDS: usize = 2;
/// Past this many nodes, only narrow fields get a child for every value.
const ROOMY_NODES: usize = 1 << 18;

#[derive(Clone, Copy, Debug)]
enum Node {
    Unlearned,
    /// The child for a value is `nodes[children + value]`.
    Dense {
        word: u32,
        shift: u8,
        mask: u8,
        children: u32,
    },
    /// The child for a value is `nodes[sparse[(id, value)]]`.
    Sparse {
        field: FieldId,
        id: u32,
    },
    Tip(Tip),
    /// Ends the tree of a delayed choice.
    Menu(MenuId),
}

/// The root of a tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Root(u32);

/// The results of one delayed choice, in the order in which they were recorded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MenuId(pub u32);

/// A node in a form that is followed without a branch, since which way a step goes cannot be
/// predicted. A node that is not `Dense` leads to itself.
#[derive(Clone, Copy, Debug)]
struct Quick {
    children: u32,
    /// At a leaf with no marks and at most one change: twice its index, plus their number.
    change: u32,
    word: u16,
    shift: u8,
    mask: u8,
}

const NOT_QUICK: u32 = u32::MAX;

impl Quick {
    fn of(node: Node, at: u32) -> Quick {
        let stay = Quick { children: at, change: NOT_QUICK, word: 0, shift: 0, mask: 0 };
        match node {
            Node::Dense { word, shift, mask, children } => u16::try_from(word)
                .map_or(stay, |word| Quick { children, word, shift, mask, ..stay }),
            Node::Tip(Tip { first, end, marks, .. })
                if marks.is_empty() && end - first <= 1 && first < NOT_QUICK / 2 =>
            {
                Quick { change: first << 1 | (end - first), ..stay }
            }
            _ => stay,
        }
    }
}

/// What a step or a pick does in the states that lead to the end of its tree.
#[derive(Clone, Copy, Debug)]
struct Tip {
    first: u32,
    end: u32,
    dependence: u32,
    marks: Marks,
}

/// What one thread can do in a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leaf<'s> {
    /// These bound its changes, or the roots of its trees if they are `apart`.
    first: u32,
    end: u32,
    dependence: u32,
    pub marks: Marks,
    apart: Option<(&'s Layout, &'s [u64])>,
}

/// The changes of a leaf.
#[derive(Clone)]
pub(crate) struct Changes<'m> {
    memo: &'m Memo,
    current: std::slice::Iter<'m, Change>,
    /// The trees that are still to be followed.
    roots: Range<u32>,
    apart: Option<(&'m Layout, &'m [u64])>,
}

impl Changes<'_> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.clone().next().is_none()
    }
}

impl<'m> Iterator for Changes<'m> {
    type Item = &'m Change;

    #[inline(always)]
    fn next(&mut self) -> Option<&'m Change> {
        loop {
            if let Some(change) = self.current.next() {
                return Some(change);
            }
            let (layout, state) = self.apart?;
            let tip = self.memo.tip(layout, Root(self.roots.next()?), state);
            let Tip { first, end, .. } = tip.expect("the leaf was looked up in this state");
            self.current = self.memo.changes[first as usize..end as usize].iter();
        }
    }
}

/// What partial-order reduction must know of a leaf.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dependence {
    pub footprint: Footprint,
    /// It goes round a loop that need not end.
    pub loops: bool,
    /// It starts other threads or waits for them, or a monitor can see it.
    pub is_barred: bool,
}

/// One successor, as a change to the state.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    keep: [u64; INLINE_WORDS],
    set: [u64; INLINE_WORDS],
    wide: Range<u32>,
    pub actor: Actor,
}

pub(crate) struct Memo {
    /// For each thread, its field and the root of each local state. Node 0 stays unlearned.
    roots: Vec<(Field, Vec<u32>)>,
    /// For each thread, the root of each local state's delayed choice.
    choice_roots: Vec<Vec<u32>>,
    /// For each menu, the roots of its trees, if they are apart.
    menu_roots: Vec<Range<u32>>,
    nodes: Vec<Node>,
    quick: Vec<Quick>,
    sparse: HashMap<(u32, u64), u32>,
    sparse_nodes: u32,
    changes: Vec<Change>,
    dependences: Vec<Dependence>,
    wide: Vec<(Field, u64)>,
}

impl Memo {
    pub fn new(layout: &Layout, tids: usize) -> Self {
        Memo {
            roots: layout.fields[..tids].iter().map(|&field| (field, Vec::new())).collect(),
            choice_roots: vec![Vec::new(); tids],
            menu_roots: Vec::new(),
            nodes: vec![Node::Unlearned],
            quick: vec![Quick::of(Node::Unlearned, 0)],
            sparse: HashMap::new(),
            sparse_nodes: 0,
            changes: Vec::new(),
            dependences: Vec::new(),
            wide: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn tids(&self) -> impl Iterator<Item = Tid> + use<> {
        (0..self.roots.len() as u32).map(Tid)
    }

    #[inline(always)]
    pub fn changes<'m>(&'m self, Leaf { first, end, apart, .. }: Leaf<'m>) -> Changes<'m> {
        let own = if apart.is_none() { &self.changes[first as usize..end as usize] } else { &[] };
        Changes { memo: self, current: own.iter(), roots: first..end, apart }
    }

    #[inline(always)]
    pub fn dependence(&self, leaf: Leaf<'_>) -> &Dependence {
        &self.dependences[leaf.dependence as usize]
    }

    #[inline(always)]
    pub fn look_up<'s>(
        &self,
        layout: &'s Layout,
        tid: Tid,
        state: &'s [u64],
    ) -> Result<Leaf<'s>, Unlearned> {
        let (field, roots) = &self.roots[tid.index()];
        let root = Root(roots.get(field.get(state) as usize).copied().unwrap_or(0));
        match self.tip(layout, root, state) {
            Ok(Tip { first, end, dependence, marks }) => {
                Ok(Leaf { first, end, dependence, marks, apart: None })
            }
            Err(Unlearned) => self.look_up_apart(layout, tid, state),
        }
    }

    /// The dependence of a tip covers those of its menu that were recorded before it, so the latest
    /// stands for all.
    #[inline(never)]
    fn look_up_apart<'s>(
        &self,
        layout: &'s Layout,
        tid: Tid,
        state: &'s [u64],
    ) -> Result<Leaf<'s>, Unlearned> {
        let menu = self.menu(layout, tid, state).ok_or(Unlearned)?;
        let Range { start: first, end } = self.menu_roots[menu.0 as usize];
        if first == end {
            return Err(Unlearned);
        }
        let (mut dependence, mut marks) = (0, Marks::empty());
        for root in first..end {
            let tip = self.tip(layout, Root(root), state)?;
            (dependence, marks) = (dependence.max(tip.dependence), marks | tip.marks);
        }
        Ok(Leaf { first, end, dependence, marks, apart: Some((layout, state)) })
    }

    pub fn menu(&self, layout: &Layout, tid: Tid, state: &[u64]) -> Option<MenuId> {
        let local = self.roots[tid.index()].0.get(state);
        let root = Root(*self.choice_roots[tid.index()].get(local as usize)?);
        if let Ok(&Node::Menu(menu)) = self.follow(layout, root, state) { Some(menu) } else { None }
    }

    pub fn knows(&self, layout: &Layout, root: Root, state: &[u64]) -> bool {
        self.tip(layout, root, state).is_ok()
    }

    #[inline(always)]
    fn tip(&self, layout: &Layout, root: Root, state: &[u64]) -> Result<Tip, Unlearned> {
        if let Node::Tip(tip) = *self.follow(layout, root, state)? {
            Ok(tip)
        } else {
            Err(Unlearned)
        }
    }

    #[inline(always)]
    fn follow(&self, layout: &Layout, root: Root, state: &[u64]) -> Result<&Node, Unlearned> {
        let mut node = &self.nodes[root.0 as usize];
        loop {
            let child = match *node {
                Node::Tip(_) | Node::Menu(_) => return Ok(node),
                Node::Dense { word, shift, mask, children } => {
                    children + u32::from((state[word as usize] >> shift) as u8 & mask)
                }
                Node::Sparse { field, id } => {
                    self.sparse_child(id, layout.field(field).get(state))?
                }
                Node::Unlearned => return Err(Unlearned),
            };
            node = &self.nodes[child as usize];
        }
    }

    /// The index and the number of a thread's changes, if its step is of the usual kind: it reads at
    /// most two narrow cells, and goes at most one way.
    #[inline(always)]
    pub fn look_up_quickly(&self, tid: Tid, state: &[u64]) -> Option<(u32, usize)> {
        let (field, roots) = &self.roots[tid.index()];
        let mut node = self.quick[*roots.get(field.get(state) as usize)? as usize];
        for _ in 0..2 {
            let value = (state[usize::from(node.word)] >> node.shift) as u8 & node.mask;
            node = self.quick[node.children as usize + usize::from(value)];
        }
        (node.change != NOT_QUICK).then_some((node.change >> 1, node.change as usize & 1))
    }

    #[inline(always)]
    pub fn change(&self, index: u32) -> &Change {
        &self.changes[index as usize]
    }

    #[inline(never)]
    fn sparse_child(&self, id: u32, value: u64) -> Result<u32, Unlearned> {
        self.sparse.get(&(id, value)).copied().ok_or(Unlearned)
    }

    #[inline(always)]
    pub fn apply(&self, change: &Change, state: &[u64], next: &mut [u64]) {
        for word in 0..state.len().min(INLINE_WORDS) {
            next[word] = state[word] & change.keep[word] | change.set[word];
        }
        if state.len() > INLINE_WORDS {
            next[INLINE_WORDS..].copy_from_slice(&state[INLINE_WORDS..]);
            for &(field, bits) in &self.wide[change.wide.start as usize..change.wide.end as usize] {
                field.set(next, bits);
            }
        }
    }

    /// The tree of a local state's step.
    pub fn root(&mut self, tid: Tid, local: Local) -> Result<Root, Limit> {
        self.plant(local, |memo| &mut memo.roots[tid.index()].1)
    }

    fn plant(
        &mut self,
        local: Local,
        roots: impl Fn(&mut Self) -> &mut Vec<u32>,
    ) -> Result<Root, Limit> {
        let (at, known) = (local.0 as usize, roots(self));
        known.resize(known.len().max(at + 1), 0);
        if known[at] == 0 {
            roots(self)[at] = self.grow(1)?;
        }
        Ok(Root(roots(self)[at]))
    }

    /// Records that a local state's delayed choice has a new menu after these reads.
    pub fn insert_menu(
        &mut self,
        layout: &Layout,
        tid: Tid,
        local: Local,
        reads: &[Binding],
    ) -> Result<MenuId, Limit> {
        let root = self.plant(local, |memo| &mut memo.choice_roots[tid.index()])?;
        let (at, menu) =
            (self.descend(layout, root, reads)?, MenuId(index_u32(self.menu_roots.len())?));
        self.menu_roots.push(0..0);
        self.set(at, Node::Menu(menu));
        Ok(menu)
    }

    /// The `count` trees that a menu has from now on.
    pub fn roots_apart(
        &mut self,
        menu: MenuId,
        count: usize,
    ) -> Result<impl Iterator<Item = Root> + use<>, Limit> {
        if self.menu_roots[menu.0 as usize].is_empty() {
            self.menu_roots[menu.0 as usize] = self.grow(count)?..self.nodes.len() as u32;
        }
        Ok(self.menu_roots[menu.0 as usize].clone().map(Root))
    }

    /// The node that these reads lead to.
    fn descend(&mut self, layout: &Layout, root: Root, reads: &[Binding]) -> Result<u32, Limit> {
        let mut at = root.0;
        for &(field, value) in reads {
            if matches!(self.nodes[at as usize], Node::Unlearned) {
                let branch = self.branch(layout, field)?;
                self.set(at, branch);
            }
            at = match self.nodes[at as usize] {
                Node::Dense { children, .. } => children + value as u32,
                Node::Sparse { id, .. } => {
                    let child = self.sparse_child(id, value).or_else(|Unlearned| self.grow(1))?;
                    *self.sparse.entry((id, value)).or_insert(child)
                }
                _ => unreachable!("a step that has read the same values reads the same field next"),
            };
        }
        Ok(at)
    }

    /// Records what a step or a pick does after these reads.
    pub fn insert(
        &mut self,
        layout: &Layout,
        root: Root,
        reads: &[Binding],
        steps: &[(Actor, Vec<Binding>)],
        marks: Marks,
        dependence: Dependence,
    ) -> Result<(), Limit> {
        let at = self.descend(layout, root, reads)?;
        debug_assert!(matches!(self.nodes[at as usize], Node::Unlearned), "a step is learned once");
        let first = index_u32(self.changes.len())?;
        for (actor, writes) in steps {
            let change = self.compile(layout, *actor, writes)?;
            self.changes.push(change);
        }
        let tip = Tip {
            first,
            end: index_u32(self.changes.len())?,
            dependence: index_u32(self.dependences.len())?,
            marks,
        };
        self.dependences.push(dependence);
        self.set(at, Node::Tip(tip));
        Ok(())
    }

    fn set(&mut self, at: u32, node: Node) {
        (self.nodes[at as usize], self.quick[at as usize]) = (node, Quick::of(node, at));
    }

    /// Adds unlearned nodes, and gives the first.
    fn grow(&mut self, count: usize) -> Result<u32, Limit> {
        let (first, end) = (self.nodes.len() as u32, index_u32(self.nodes.len() + count)?);
        self.nodes.resize(end as usize, Node::Unlearned);
        self.quick.extend((first..end).map(|at| Quick::of(Node::Unlearned, at)));
        Ok(first)
    }

    fn branch(&mut self, layout: &Layout, id: FieldId) -> Result<Node, Limit> {
        let Field { word, shift, mask } = layout.field(id);
        if mask > if self.nodes.len() < ROOMY_NODES { 0xff } else { 0x7 } {
            self.sparse_nodes = index_u32(self.sparse_nodes as usize + 1)?;
            return Ok(Node::Sparse { field: id, id: self.sparse_nodes });
        }
        let children = self.grow(mask as usize + 1)?;
        Ok(Node::Dense { word, shift: shift as u8, mask: mask as u8, children })
    }

    fn compile(
        &mut self,
        layout: &Layout,
        actor: Actor,
        writes: &[Binding],
    ) -> Result<Change, Limit> {
        let (mut keep, mut set) = ([u64::MAX; INLINE_WORDS], [0; INLINE_WORDS]);
        let first = index_u32(self.wide.len())?;
        for &(id, bits) in writes {
            let field = layout.field(id);
            if (field.word as usize) < INLINE_WORDS {
                field.set(&mut keep, 0);
                field.set(&mut set, bits);
            } else {
                self.wide.push((field, bits));
            }
        }
        Ok(Change { keep, set, wide: first..index_u32(self.wide.len())?, actor })
    }
}
