//! What `--help` and the manual page say after the options.

pub(super) const TOP: &str = "\
Examples:
  counterplay new              # write a starter model, lock.cpl
  counterplay check lock.cpl   # decide its checks
  counterplay help check       # see the options of a command

Environment:
  NO_COLOR  if set and not empty, turns colour off";

pub(super) const CHECK: &str = "\
Examples:
  counterplay check lock.cpl
  counterplay check lock.cpl -D N=4 --timeout 60
  counterplay check lock.cpl -D N=2..5
  counterplay check lock.cpl --watch
  counterplay check models --deny-warnings
  counterplay check models --html report.html
  counterplay check models --format json > report.json

Exit status (the first that applies):
  2  a usage, syntax or type error, or no check was found
  1  a check failed, or there is a warning with --deny-warnings
  3  a check reached a limit, so its verdict is unknown
  0  every check passed";

pub(super) const RUN: &str = "\
Examples:
  counterplay run counter.cpl
  counterplay run counter.cpl racy -D N=3";

pub(super) const MODEL: &str = "\
Examples:
  counterplay model client.cpl client --format regex
  counterplay model client.cpl client --format dot | dot -Tsvg > a.svg
  counterplay model counter.cpl racy --stages";

pub(super) const LITMUS: &str = "\
Examples:
  counterplay litmus --model tso sb.litmus
  counterplay litmus -model my.cat -bell my.bell -I cats tests
  counterplay litmus -cat my.cat -skipcheck atomicity tests/@all
  counterplay litmus --model tso --operational peterson.litmus
  counterplay litmus --model ra tests --html report.html

Options of herd7:
  -model, -cat, -bell, -conf, -unroll, -skipcheck, -through and -hexa
  may have one dash. Its other options are refused.

Environment:
  HERDLIB  a folder to search after those of -I

Exit status (the first that applies):
  2  a usage error, or an error in a test or the model
  3  a test reached a limit, so it has no result
  0  every test was decided, whatever was observed";

pub(super) const TASKS: &str = "\
Examples:
  counterplay tasks pipeline.jade
  counterplay tasks pipeline.jade --format dot | dot -Tsvg > tasks.svg

Exit status (the first that applies):
  2  a usage or syntax error
  1  the serial run ends in an error, or never ends
  3  a limit was reached
  0  the graph was drawn";

pub(super) const NEW: &str = "\
Examples:
  counterplay new
  counterplay new models/my_lock.cpl";

pub(super) const FMT: &str = "\
Examples:
  counterplay fmt lock.cpl
  counterplay fmt --check models
  counterplay fmt - < lock.cpl

Exit status (the first that applies):
  2  a file has a syntax error, or cannot be read or written
  1  with --check, a file is not formatted
  0  every file is formatted";

pub(super) const COMPLETIONS: &str = "\
Examples:
  counterplay completions bash > ~/.counterplay.bash   # source it
  counterplay completions zsh > ~/.zfunc/_counterplay";

pub(super) const MAN: &str = "\
Examples:
  counterplay man | man -l -
  counterplay man > ~/.local/share/man/man1/counterplay.1";
