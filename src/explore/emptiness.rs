//! The emptiness check: whether an explicit graph has a cycle that is fair and accepted.
//!
//! A strongly connected component either counts as a whole, or names states that no such cycle in it
//! can have, and is searched again without them. For Emerson-Lei conditions in general see Baier,
//! Blahoudek, Duret-Lutz, Klein, Müller and Strejček, "Generic Emptiness Check for Fun and Profit".

use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::acceptance::{Acceptance, Colours};
use super::digraph::Components;
use super::frames::Frames;
use super::prefetch::prefetch;
use super::step_graph::{RenameActor, StepGraph};
use super::{Actor, Budget, Fairness, Limit, Meter};

#[derive(Clone, Copy, Default)]
struct Tally {
    enabled_in: usize,
    last_counted: Option<u32>,
    steps: bool,
    is_starved: bool,
}

/// Finds cycles that are fair and accepted.
pub(super) struct EmptinessCheck {
    fairness: Fairness,
    acceptance: Rc<Acceptance>,
    components: Components,
    inside: FixedBitSet,
    tallies: Vec<Tally>,
}

enum Judgement {
    Fair,
    Unfair,
    /// Only a cycle within one of these can count.
    Narrowed(Vec<Region>),
}

/// Nodes, and the case of the acceptance condition that a cycle among them must meet.
struct Region {
    nodes: Vec<u32>,
    acceptance: Rc<Acceptance>,
}

impl EmptinessCheck {
    pub fn new(fairness: Fairness, acceptance: Acceptance) -> Self {
        let (components, inside) = (Components::default(), FixedBitSet::new());
        EmptinessCheck {
            fairness,
            acceptance: acceptance.into(),
            components,
            inside,
            tallies: Vec::new(),
        }
    }

    /// A strongly connected subset of `nodes` such that a walk along all its edges counts.
    ///
    /// Each narrowing rules one actor or one colour out for good, so the work is the graph's size
    /// times at most the number of those. Only a choice in the acceptance condition makes it branch.
    pub fn fair_component(
        &mut self,
        steps: &StepGraph,
        nodes: Vec<u32>,
        colours: &impl Fn(u32) -> Colours,
        rename: &RenameActor<'_>,
        budget: &Budget,
    ) -> Result<Option<Vec<u32>>, Limit> {
        self.inside.grow(steps.graph.nodes());
        let mut components = std::mem::take(&mut self.components);
        let mut best: Option<Vec<u32>> = None;
        let mut regions = vec![Region { nodes, acceptance: self.acceptance.clone() }];
        let mut has_branched = false;
        let (mut meter, mut judging) = (budget.meter(), budget.meter());
        // The cases can be many, so the first that has a cycle will do.
        while let Some(region) = regions.pop().filter(|_| best.is_none() || !has_branched) {
            let expect = |node: u32| _ = steps.enabled(node).first().inspect(|it| prefetch(*it));
            components.cyclic(
                &steps.graph,
                &region.nodes,
                expect,
                || meter.tick(),
                |members| {
                    let judgement = match unaccepted(members, &region.acceptance, colours) {
                        Some(cases) => Judgement::Narrowed(cases),
                        None => {
                            self.judge(steps, members, &region.acceptance, rename, &mut judging)?
                        }
                    };
                    match judgement {
                        // Low numbers were found first, so the way to them is short.
                        Judgement::Fair
                            if best.as_ref().is_none_or(|b| members.iter().min() < b.first()) =>
                        {
                            best.insert(members.to_vec()).sort_unstable();
                        }
                        Judgement::Narrowed(rest) => {
                            has_branched |= rest.len() > 1;
                            regions.extend(rest);
                        }
                        Judgement::Fair | Judgement::Unfair => {}
                    }
                    Ok(())
                },
            )?;
        }
        self.components = components;
        Ok(best)
    }

    /// For a component whose colours are accepted.
    fn judge(
        &mut self,
        steps: &StepGraph,
        members: &[u32],
        acceptance: &Rc<Acceptance>,
        rename: &RenameActor<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Judgement, Limit> {
        if self.fairness == Fairness::Unfair {
            return Ok(Judgement::Fair);
        }
        // Most components are one state in which some thread spins and another could go on.
        if let &[node] = members
            && !steps.renames_within(members, |other| other == node)
        {
            let is_fair = steps.spins_fairly(node);
            return Ok(if is_fair { Judgement::Fair } else { Judgement::Unfair });
        }
        members.iter().for_each(|&node| self.inside.insert(node as usize));
        let is_inside = |node: u32| self.inside.contains(node as usize);
        let frames = steps.renames_within(members, is_inside);
        if !frames && self.fairness == Fairness::Weak && steps.starves_one(members, is_inside) {
            members.iter().for_each(|&node| self.inside.remove(node as usize));
            return Ok(Judgement::Unfair);
        }
        let frames = frames.then(|| Frames::new(steps, members, is_inside, meter)).transpose()?;
        let name = |node, actor| frames.as_ref().map_or(actor, |it| rename(actor, it.of(node)));
        self.tally(steps, members, name);
        members.iter().for_each(|&node| self.inside.remove(node as usize));
        if let Some(frames) = &frames {
            self.share_relief(frames, rename);
        }
        if !self.tallies.iter().any(|tally| tally.is_starved) {
            return Ok(Judgement::Fair);
        }
        if self.fairness == Fairness::Weak {
            return Ok(Judgement::Unfair);
        }
        let starves_none = |&node: &u32| {
            let mut actors = steps.enabled(node).iter();
            !actors.any(|&actor| self.tallies[usize::from(name(node, actor).0)].is_starved)
        };
        let nodes = members.iter().copied().filter(starves_none).collect();
        Ok(Judgement::Narrowed(vec![Region { nodes, acceptance: acceptance.clone() }]))
    }

    fn tally(&mut self, steps: &StepGraph, members: &[u32], name: impl Fn(u32, Actor) -> Actor) {
        self.tallies.clear();
        for &node in members {
            for edge in steps.graph.edges(node) {
                let actor = usize::from(name(node, steps.actors[edge]).0);
                self.tallies.resize(self.tallies.len().max(actor + 1), Tally::default());
                let tally = &mut self.tallies[actor];
                tally.enabled_in += usize::from(tally.last_counted.replace(node) != Some(node));
                tally.steps |= self.inside.contains(steps.graph.target(edge) as usize);
            }
        }
        let enough = if self.fairness == Fairness::Strong { 1 } else { members.len() };
        self.tallies.iter_mut().for_each(|it| it.is_starved = !it.steps && it.enabled_in >= enough);
    }

    /// An actor is not starved if it can come to play the part of one that is served.
    fn share_relief(&mut self, frames: &Frames, rename: &RenameActor<'_>) {
        for actor in 0..self.tallies.len() {
            let is_served = |part: Actor| {
                let tally = self.tallies.get(usize::from(part.0)).copied().unwrap_or_default();
                if self.fairness == Fairness::Strong { tally.steps } else { !tally.is_starved }
            };
            if self.tallies[actor].is_starved
                && frames.parts(Actor(actor as u16), rename).into_iter().any(is_served)
            {
                self.tallies[actor].is_starved = false;
            }
        }
    }
}

/// If the colours of a component are not accepted: the parts of it that may hold a cycle that is.
fn unaccepted(
    members: &[u32],
    acceptance: &Acceptance,
    colours: &impl Fn(u32) -> Colours,
) -> Option<Vec<Region>> {
    let together = members.iter().fold(0, |all, &node| all | colours(node));
    let region = |(avoided, case): (Colours, Acceptance)| Region {
        nodes: members.iter().copied().filter(|&node| colours(node) & avoided == 0).collect(),
        acceptance: case.into(),
    };
    let cases = || acceptance.cases(together).into_iter().map(region).collect();
    (!acceptance.accepts(together)).then(cases)
}
