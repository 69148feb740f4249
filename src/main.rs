//! The `pipeline` command.

fn main() -> std::process::ExitCode {
    vr_surrogate::run_command_line()
}
