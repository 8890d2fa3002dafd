//! All the ways in which a thread's next step can go.

use super::Deadlocks;
use super::Lifted;
use super::burst::{Choices, Route, RouteEnd, settle};
use super::cell::{Binding, Layout, MemoryModel, View};
use super::delay::{Delay, joins_choice};
use super::thread::{Local, Mover, Outcome, Phase, Seat, Threads};
use crate::explore::{Halt, Limit, Marks, Meter};
use crate::program::{Machine, Stop};
use crate::typing::Buffering;

/// How to repeat one step.
#[derive(Clone, Debug)]
pub(super) struct Way {
    /// The delayed choice that leads to the step, if the two are taken together.
    pub choice: Option<Route>,
    pub route: Route,
}

/// Told of each outcome, with a means to find the way to it.
type Report<'r> = dyn FnMut(Outcome, &dyn Fn() -> Way) + 'r;

impl From<Route> for Way {
    fn from(route: Route) -> Self {
        Way { choice: None, route }
    }
}

fn direct() -> Way {
    Route { alternatives: Vec::new(), end: RouteEnd::Stop }.into()
}

/// During a delayed choice: takes a machine that has stopped before another one on to it.
pub(super) fn chains(program: &Lifted, machine: &mut Machine, stop: Stop) -> bool {
    if stop != Stop::Wait || program.delay(machine.pc) != Some(Delay::Chained) {
        return false;
    }
    machine.pc = machine.pc.next();
    true
}

impl Threads {
    /// Reports each outcome of a thread's next step.
    ///
    /// Gives the fields that the outcomes depend on, in the order in which they were read, and
    /// whether the thread may go round a loop that need not end.
    pub fn outcomes(
        &mut self,
        seat: Seat,
        layout: &Layout,
        state: &[u64],
        meter: &mut Meter<'_>,
        report: &mut Report<'_>,
    ) -> Result<(Vec<Binding>, bool), Halt> {
        let program = self.program.clone();
        let local = Local(layout.field(seat.field()).get(state) as u32);
        let Some((phase, buffer)) = self.enter(seat, local) else { return Ok((Vec::new(), false)) };
        for flush in self.flushes(seat, phase, &buffer)? {
            report(flush, &direct);
        }
        if phase == Phase::Spinning {
            report(
                Outcome::Step(Mover::Thread(seat), vec![(seat.field(), local.0.into())]),
                &direct,
            );
        }
        if phase != Phase::Waiting {
            return Ok((Vec::new(), phase == Phase::Spinning));
        }
        let mut view = View::new(&program.code, layout, self.model, state);
        view.buffer = buffer;
        if program.delay(self.machine.pc).is_some() {
            self.choose_and_step(&program, seat, &mut view, meter, report)?;
        } else {
            self.step(&program, seat, &mut view, meter, report)?;
        }
        Ok((view.reads, view.loops))
    }

    /// From a `Wait`, along every choice in its step. True if some run stops at a false `await`.
    fn step(
        &mut self,
        program: &Lifted,
        seat: Seat,
        view: &mut View<'_>,
        meter: &mut Meter<'_>,
        report: &mut Report<'_>,
    ) -> Result<bool, Halt> {
        if let Err(marks) = self.notify(view, meter)? {
            report(Outcome::Mark(marks), &direct);
            return Ok(false);
        }
        let mut blocks = false;
        self.choices.restart();
        loop {
            let stop = settle(program, &mut self.machine, view, meter)?;
            if stop == Stop::Choose {
                self.choices.branch_at(program, &self.machine, view, meter)?;
            } else if let Some(outcome) = self.conclude(seat, stop, view)? {
                report(outcome, &|| self.choices.route(RouteEnd::at(stop)).into());
            } else {
                blocks = true;
            }
            if !self.choices.resume(program, &mut self.machine, view) {
                break;
            }
        }
        if let Some(route) = self.choices.endless_route() {
            report(Outcome::Mark(Marks::HANG), &|| route.clone().into());
        }
        Ok(blocks)
    }

    /// From the `Wait` of a delayed choice, through each step that it can lead to.
    ///
    /// Where that step is blocked the choice is made alone, since a thread is bound by it.
    fn choose_and_step(
        &mut self,
        program: &Lifted,
        seat: Seat,
        view: &mut View<'_>,
        meter: &mut Meter<'_>,
        report: &mut Report<'_>,
    ) -> Result<(), Halt> {
        let (mut choices, mut chosen) = (Choices::default(), Vec::new());
        self.machine.pc = self.machine.pc.next();
        loop {
            let stop = settle(program, &mut self.machine, view, meter)?;
            if chains(program, &mut self.machine, stop) {
                continue;
            }
            let mut stops_here = stop != Stop::Choose;
            if stop == Stop::Choose {
                choices.branch_at(program, &self.machine, view, meter)?;
            } else if stop == Stop::Wait && joins_choice(program.code.op(self.machine.pc.next())) {
                chosen.clear();
                program.save(&self.machine, view, &mut chosen);
                let blocks = self.step(program, seat, view, meter, &mut |outcome, way| {
                    report(outcome, &|| Way {
                        choice: Some(choices.route(RouteEnd::Stop)),
                        ..way()
                    })
                })?;
                program.restore(&mut self.machine, view, &chosen);
                stops_here = blocks && self.deadlocks == Deadlocks::Sought;
            }
            if stops_here && let Some(outcome) = self.conclude(seat, stop, view)? {
                report(outcome, &|| choices.route(RouteEnd::at(stop)).into());
            }
            if !choices.resume(program, &mut self.machine, view) {
                return Ok(());
            }
        }
    }

    /// The steps that move the oldest write of one buffer to memory.
    fn flushes(
        &mut self,
        seat: Seat,
        phase: Phase,
        buffer: &[Binding],
    ) -> Result<Vec<Outcome>, Limit> {
        let MemoryModel::Buffered { buffering, .. } = self.model else { return Ok(Vec::new()) };
        let queue = |at: usize| (buffering == Buffering::Pso).then_some(buffer[at].0);
        let heads = (0..buffer.len()).filter(|&at| at == 0 || queue(at - 1) != queue(at));
        heads
            .map(|at| {
                let rest = [&buffer[..at], &buffer[at + 1..]].concat();
                let local = (seat.field(), self.leave(seat, phase, &rest)?.0.into());
                Ok(Outcome::Step(Mover::Buffer(seat, queue(at)), vec![buffer[at], local]))
            })
            .collect()
    }
}
