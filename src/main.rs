fn main() -> std::process::ExitCode {
    hopcheck::run()
}
