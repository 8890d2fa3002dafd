//! The command line. It is public only so that the binary can call it.

mod args;
mod check;
mod console;
mod defines;
mod fmt;
mod help;
mod inputs;
mod litmus;
mod manual;
mod model;
mod new;
mod output;
mod reporter;
mod run;
mod selection;
mod supervise;
mod tasks;
mod watch;
mod witnesses;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;

use args::{Arguments, Command};
use console::Console;

/// The exit statuses, from the mildest to the gravest. The gravest that applies is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Passed,
    Unknown,
    Failed,
    Error,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        ExitCode::from(match exit {
            Exit::Passed => 0,
            Exit::Failed => 1,
            Exit::Error => 2,
            Exit::Unknown => 3,
        })
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let mut console = Console::new();
    let command = match litmus::respelt(std::env::args_os()) {
        Ok(arguments) => Arguments::parse_from(arguments).command,
        Err(error) => {
            console.error(&error);
            return Exit::Error.into();
        }
    };
    if matches!(
        command,
        Command::Check(_)
            | Command::Run(_)
            | Command::Model(_)
            | Command::Tasks(_)
            | Command::Litmus(_)
    ) {
        supervise::start();
    }
    let mut exit = match command {
        Command::Check(arguments) => check::check(&arguments, &mut console),
        Command::Run(arguments) => run::run(&arguments, &mut console),
        Command::Model(arguments) => model::model(&arguments, &mut console),
        Command::Litmus(arguments) => litmus::litmus(&arguments, &mut console),
        Command::Tasks(arguments) => tasks::tasks(&arguments, &mut console),
        Command::New(arguments) => new::new(&arguments, &mut console),
        Command::Fmt(arguments) => fmt::fmt(&arguments, &mut console),
        Command::Completions(arguments) => manual::completions(&arguments, &mut console),
        Command::Man => manual::man(&mut console),
    };
    // A reader that leaves early, as `head` does, has lost nothing that it wanted.
    if let Some(error) = console.failure().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
        console.error(&inputs::error(format!("cannot write the report: {error}"), None));
        exit = Exit::Error;
    }
    if supervise::aside(supervise::interrupted) {
        exit = exit.max(Exit::Unknown);
    }
    exit.into()
}
