//! The `pipeline` command.

fn main() -> std::process::ExitCode {
    vr_surrogate::unstable::main()
}
