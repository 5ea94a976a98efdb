fn main() -> std::process::ExitCode {
    sup2hdl::clean_up_on_signals();
    sup2hdl::run(std::env::args_os())
}
