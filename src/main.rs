fn main() -> std::process::ExitCode {
    sup2hdl::run(std::env::args_os())
}
