//! The events of one run of each thread, and the names by which a model knows them.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use super::bell::Setting;
use super::relation::{Binary, EventId, Relation, Unary};
use crate::frontend::lisa::answer::EventKind;
use crate::frontend::lisa::test::{
    Action, Instruction, LocationId, RegisterId, Tag, Thread, ThreadId,
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Event<'t> {
    pub kind: EventKind,
    pub location: Option<LocationId>,
    pub register: Option<RegisterId>,
    /// An initial write has neither a thread nor an instruction.
    pub thread: Option<ThreadId>,
    pub instruction: Option<&'t Instruction>,
    /// Grows along a thread. The events of one instruction share it.
    pub step: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Set,
    Relation,
}

/// The relations that follow from a thread's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Address,
    Data,
    Control,
    InnerData,
    InnerControl,
    RegisterSource,
    /// The identity on the register reads that give a write its value.
    DataPort,
}

/// The relations that hold register events, even where `_` does not.
pub(super) const WITH_REGISTER_EVENTS: [&str; 7] =
    ["iico_data", "iico_ctrl", "rf-reg", "depend", "same-instance", "same-instr", "same-static"];

type Named = Option<(Shape, Arc<Relation>)>;

/// Offered in place of a misspelt name.
pub(super) const COMMON_NAMES: [&str; 14] = [
    "po", "rf", "loc", "int", "ext", "id", "rmw", "addr", "data", "ctrl", "IW", "FW", "RMW",
    "Ftotal",
];

#[derive(Default)]
pub(crate) struct World<'t> {
    /// `None` while a bell file's declarations are read.
    pub(super) setting: Option<&'t Setting<'t>>,
    pub events: Vec<Event<'t>>,
    pub links: Vec<(Link, EventId, EventId)>,
    known: Mutex<HashMap<String, Named>>,
}

impl Event<'_> {
    fn is_rmw(&self) -> bool {
        self.location.is_some()
            && matches!(self.instruction, Some(Instruction { action: Action::Rmw { .. }, .. }))
    }

    fn is_internal_to(&self, other: &Self) -> bool {
        self.thread.is_some() && self.thread == other.thread
    }

    fn precedes(&self, other: &Self) -> bool {
        self.is_internal_to(other) && self.step < other.step
    }

    fn shares_step(&self, other: &Self) -> bool {
        self.is_internal_to(other) && self.step == other.step
    }

    fn shares_place(&self, other: &Self) -> bool {
        self.location.is_some() && self.location == other.location
            || self.register.is_some()
                && (self.thread, self.register) == (other.thread, other.register)
    }

    /// Code that another thread jumps into is a copy, with the same place in the text.
    fn shares_instruction(&self, other: &Self) -> bool {
        self.instruction.zip(other.instruction).is_some_and(|(a, b)| a.span == b.span)
    }

    /// The labels that a fence names on each side.
    fn between(&self) -> Option<&(Vec<String>, Vec<String>)> {
        match &self.instruction?.action {
            Action::Fence { between } => between.as_ref(),
            _ => None,
        }
    }

    fn has_label_in(&self, labels: &[String]) -> bool {
        self.instruction.is_some_and(|own| own.labels.iter().any(|label| labels.contains(label)))
    }
}

/// Whether `name` is the set of `tag`: the tag with a capital.
fn names_tag(name: &str, tag: &str) -> bool {
    name.get(1..) == tag.get(1..)
        && name.bytes().next() == tag.bytes().next().map(|it| it.to_ascii_uppercase())
}

impl<'t> World<'t> {
    pub fn new(setting: &'t Setting<'t>) -> Self {
        World { setting: Some(setting), ..World::default() }
    }

    pub fn size(&self) -> usize {
        self.events.len()
    }

    /// Whether an event is in `_`.
    fn counts(&self, event: &Event<'t>) -> bool {
        event.register.is_none() || self.setting.is_some_and(|it| it.catdep)
    }

    pub(super) fn select(&self, keep: impl Fn(&Event<'t>) -> bool) -> Relation {
        let kept = |&event: &EventId| self.counts(&self.events[event]) && keep(&self.events[event]);
        Relation::set(self.size(), (0..self.size()).filter(kept))
    }

    pub(super) fn relate(&self, related: impl Fn(&Event<'t>, &Event<'t>) -> bool) -> Relation {
        self.relate_all(|a, b| related(a, b) && self.counts(a) && self.counts(b))
    }

    fn relate_all(&self, related: impl Fn(&Event<'t>, &Event<'t>) -> bool) -> Relation {
        Relation::from_fn(self.size(), |from, to| related(&self.events[from], &self.events[to]))
    }

    fn linked(&self, link: Link) -> Relation {
        let links = self.links.iter().filter(|it| it.0 == link);
        Relation::from_pairs(self.size(), links.map(|&(_, from, to)| (from, to)))
    }

    /// From each read to the register events that its value reaches.
    fn dependence(&self) -> Relation {
        let inner = self.linked(Link::InnerData);
        let among_registers = self.relate_all(|a, b| a.register.and(b.register).is_some());
        let onward = inner.binary(Binary::Intersection, &among_registers);
        let onward = onward.binary(Binary::Union, &self.linked(Link::RegisterSource));
        let first = self.select(|it| it.kind == EventKind::Read).binary(Binary::Sequence, &inner);
        first.binary(Binary::Sequence, &onward.unary(Unary::Closure))
    }

    /// Relates the events that have the same part in runs of one instruction.
    fn same_static(&self) -> Relation {
        let earlier = |at: EventId| self.events[..at].iter().rev();
        let part = |at| earlier(at).take_while(|it| it.shares_step(&self.events[at])).count();
        let parts: Vec<_> = (0..self.size()).map(part).collect();
        Relation::from_fn(self.size(), |a, b| {
            parts[a] == parts[b] && self.events[a].shares_instruction(&self.events[b])
        })
    }

    pub fn program_order(&self) -> Relation {
        self.relate(Event::precedes)
    }

    pub fn rmw(&self) -> Relation {
        self.relate(|a, b| {
            a.shares_step(b) && (a.kind, b.kind) == (EventKind::Read, EventKind::Write)
        })
    }

    /// The predefined set or relation of this name, unless it is `rf` or `FW`.
    pub(super) fn named(&self, name: &str) -> Named {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known.get(name) {
            return found.clone();
        }
        let shaped = |shape| move |relation| (shape, Arc::new(relation));
        let set =
            || self.declared_set(name).or_else(|| self.annotated(name)).or_else(|| self.set(name));
        let found = (self.scope(name).or_else(|| self.relation(name)).map(shaped(Shape::Relation)))
            .or_else(|| set().map(shaped(Shape::Set)));
        known.insert(name.to_owned(), found.clone());
        found
    }

    fn set(&self, name: &str) -> Option<Relation> {
        Some(match name {
            "R" => self.select(|it| it.kind == EventKind::Read),
            "W" => self.select(|it| it.kind == EventKind::Write),
            "M" | "Exp" | "EXEC" => self.select(|it| it.location.is_some()),
            "F" => self.select(|it| it.kind == EventKind::Fence),
            "Ftotal" => self.select(|it| it.kind == EventKind::Fence && it.between().is_none()),
            "B" | "BCC" => self.select(|it| it.kind == EventKind::Branch),
            "IW" | "I" => self.select(|it| it.thread.is_none()),
            "RMW" | "X" => self.select(Event::is_rmw),
            "AMO" => self.select(|it| it.is_rmw() && it.kind == EventKind::Write),
            "Rreg" => self.select(|it| it.kind == EventKind::RegisterRead),
            "Wreg" => self.select(|it| it.kind == EventKind::RegisterWrite),
            "DATA" => {
                self.select(|_| true).binary(Binary::Intersection, &self.linked(Link::DataPort))
            }
            "NDATA" => {
                self.select(|_| true).binary(Binary::Difference, &self.linked(Link::DataPort))
            }
            // Kinds of event that only herd7's other architectures have.
            "NExp" | "SPEC" | "SPURIOUS" | "PRED" | "PTE" | "LKW" | "EX" => {
                Relation::empty(self.size())
            }
            _ => {
                let mut tags = self.setting?.bell?.enums.values().flatten();
                return self.tagged(tags.find(|tag| names_tag(name, tag))?);
            }
        })
    }

    fn relation(&self, name: &str) -> Option<Relation> {
        Some(match name {
            "po" => self.program_order(),
            "id" => self.select(|_| true),
            "si" | "sm" => self.select(|it| it.location.is_some()),
            "loc" => self.relate(Event::shares_place),
            "int" => self.relate(Event::is_internal_to),
            "ext" => self.relate(|a, b| a.thread != b.thread),
            "rmw" | "amo" => self.rmw(),
            "addr" => self.linked(Link::Address),
            "data" => self.linked(Link::Data),
            "ctrl" => self.linked(Link::Control),
            "iico_data" => self.linked(Link::InnerData),
            "iico_ctrl" => self.linked(Link::InnerControl),
            "rf-reg" => self.linked(Link::RegisterSource),
            "depend" => self.dependence(),
            "same-instance" => self.relate_all(Event::shares_step),
            "same-instr" => self.relate_all(Event::shares_instruction),
            "same-static" => self.same_static(),
            "same-low-order-bits" => {
                let offset = |event: &Event<'t>| {
                    Some(self.setting?.test.locations[event.location?.0].offset())
                };
                self.relate(|a, b| offset(a).is_some() && offset(a) == offset(b))
            }
            // Relations that only herd7's other architectures have.
            "lxsx" | "iico_order" | "control" | "success" | "tst" | "aligned" | "inv-field" => {
                Relation::empty(self.size())
            }
            "next-level" => {
                let setting =
                    self.setting.filter(|it| it.bell.is_some() && it.test.levels.is_some())?;
                self.relate(|a, b| {
                    a.thread.zip(b.thread).is_some_and(|it| setting.next_level.contains(&it))
                })
            }
            _ => return None,
        })
    }

    /// The set of a tag that instructions may bear, which hides a predefined set of its name.
    fn declared_set(&self, name: &str) -> Option<Relation> {
        let mut tags = self.setting?.bell?.forms.values().flatten().flatten().flatten();
        self.tagged(tags.find(|tag| names_tag(name, tag))?)
    }

    /// The events of the threads whose heading has this annotation, if any has.
    fn annotated(&self, name: &str) -> Option<Relation> {
        let threads = &self.setting?.test.threads;
        let bears = |thread: &Thread| thread.annotations.iter().any(|it| it == name);
        let set = || self.select(|event| event.thread.is_some_and(|it| bears(&threads[it.0])));
        threads.iter().any(bears).then(set)
    }

    /// The set that a tag names, with a capital.
    pub(super) fn of_tag(&self, tag: &str) -> Option<Relation> {
        let mut name = tag.to_owned();
        name.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        (self.declared_set(&name).or_else(|| self.annotated(&name)))
            .or_else(|| self.tagged(tag))
            .or_else(|| self.set(&name))
    }

    /// The accesses and fences that bear a tag, and the accesses to a region. As in herd7, a branch
    /// loses its tags. Without a bell file there is no such set.
    fn tagged(&self, tag: &str) -> Option<Relation> {
        let setting = self.setting.filter(|setting| setting.bell.is_some())?;
        Some(self.select(|event| {
            let in_region = |(at, region): &(LocationId, Tag)| {
                Some(*at) == event.location && region.name == tag
            };
            let has_tags = event.location.is_some() || event.kind == EventKind::Fence;
            has_tags && event.instruction.is_some_and(|it| setting.tags(it).contains(&tag))
                || setting.test.regions.iter().any(in_region)
        }))
    }

    /// Relates the events of threads that share an instance of this scope or level.
    pub(super) fn scope(&self, tag: &str) -> Option<Relation> {
        let instances: Vec<_> = self.setting?.instances.iter().filter(|it| it.0 == tag).collect();
        let together = |(a, b)| instances.iter().any(|it| it.1.contains(&a) && it.1.contains(&b));
        (!instances.is_empty())
            .then(|| self.relate(|a, b| a.thread.zip(b.thread).is_some_and(together)))
    }

    /// Relates the events that one of `fences` separates and, if it has labels, names.
    pub(super) fn fenced(&self, fences: &Relation) -> Relation {
        let fences = fences.events().map(|fence| &self.events[fence]);
        let fences: Vec<_> = fences.filter(|it| it.kind == EventKind::Fence).collect();
        self.relate(|a, b| {
            fences.iter().any(|fence| {
                a.precedes(fence)
                    && fence.precedes(b)
                    && fence
                        .between()
                        .is_none_or(|(from, to)| a.has_label_in(from) && b.has_label_in(to))
            })
        })
    }

    /// The accesses among `events`, grouped by location.
    pub(super) fn by_location(&self, events: &Relation) -> Vec<Vec<EventId>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for event in events.events() {
            if let Some(location) = self.events[event].location {
                groups.entry(location).or_default().push(event);
            }
        }
        groups.into_values().collect()
    }
}
