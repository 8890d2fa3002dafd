//! Who is who in a component of a quotient graph.
//!
//! A node stands for an orbit, so an actor's name changes along the edges. A tree of the component
//! gives each node a *frame*, which takes its names to those of the root. Each other edge then
//! closes a cycle that permutes the root's names. One real actor can come to play the parts of all
//! that those cycles exchange, and of no others. See Emerson and Sistla, "Utilizing Symmetry when
//! Model-Checking under Fairness Assumptions".

use hashbrown::{HashMap, HashSet};

use super::step_graph::{RenameActor, StepGraph};
use super::{Actor, Limit, Meter, Renaming};

pub(super) struct Frames {
    frames: HashMap<u32, Renaming>,
    /// What the cycles through the root do to its names.
    turns: HashSet<Renaming>,
}

impl Frames {
    /// The members must be strongly connected.
    pub fn new(
        steps: &StepGraph,
        members: &[u32],
        is_inside: impl Fn(u32) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Limit> {
        let (mut frames, mut turns) = (HashMap::new(), HashSet::new());
        meter.budget().make_room_in_table(&mut frames, members.len())?;
        frames.insert(members[0], Renaming::default());
        let mut pending = vec![members[0]];
        while let Some(node) = pending.pop() {
            meter.tick()?;
            let from_root = frames[&node].inverse();
            for edge in steps.graph.edges(node).filter(|&it| is_inside(steps.graph.target(it))) {
                let (target, onward) =
                    (steps.graph.target(edge), from_root.then(&steps.renaming(edge)));
                if let Some(frame) = frames.get(&target) {
                    turns.insert(onward.then(frame));
                } else {
                    frames.insert(target, onward.inverse());
                    pending.push(target);
                }
            }
        }
        Ok(Frames { frames, turns })
    }

    pub fn of(&self, node: u32) -> &Renaming {
        &self.frames[&node]
    }

    /// The root's names for all the parts that an actor can come to play.
    pub fn parts(&self, actor: Actor, rename: &RenameActor<'_>) -> Vec<Actor> {
        let (mut parts, mut done) = (vec![actor], 0);
        while let Some(&part) = parts.get(done) {
            done += 1;
            for next in self.turns.iter().map(|turn| rename(part, turn)) {
                if !parts.contains(&next) {
                    parts.push(next);
                }
            }
        }
        parts
    }
}
