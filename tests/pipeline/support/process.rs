//! Running and ending other processes.

use std::process::{Child, Command};

/// Runs a command that must succeed, and gives what it printed.
#[track_caller]
pub fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Kills a process. Gives `false` if it had already finished with success.
pub fn kill(mut child: Child) -> bool {
    child.kill().unwrap();
    !child.wait().unwrap().success()
}
