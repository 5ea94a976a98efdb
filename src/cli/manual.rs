//! Shell completions and the man page, both from the command line's own definition.

use std::io::Write;

use clap::CommandFactory;
use serde_json::json;

use super::Cli;
use super::console::Console;
use crate::diagnostic::Result;

/// Print a completion script for your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl completions bash > sup2hdl.bash")]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Print the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl man > sup2hdl.1")]
pub struct Man {}

fn print(text: &[u8], console: &mut Console) -> Result<()> {
    let text = String::from_utf8_lossy(text);
    console.result(|| json!({ "text": text }), || text.to_string());
    Ok(())
}

pub fn completions(args: &Completions, console: &mut Console) -> Result<()> {
    let mut text = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "sup2hdl", &mut text);
    print(&text, console)
}

/// One page, with a section for each command.
pub fn man(console: &mut Console) -> Result<()> {
    let render = || -> std::io::Result<Vec<u8>> {
        let (mut text, page) = (Vec::new(), clap_mangen::Man::new(Cli::command()));
        page.render_title(&mut text)?;
        page.render_name_section(&mut text)?;
        page.render_synopsis_section(&mut text)?;
        page.render_extra_section(&mut text)?;
        for command in Cli::command().get_subcommands() {
            let (mut own, page) = (Vec::new(), clap_mangen::Man::new(command.clone()));
            page.render_description_section(&mut own)?;
            page.render_options_section(&mut own)?;
            write!(
                text,
                ".SH \"sup2hdl {}\"\n{}",
                command.get_name(),
                String::from_utf8_lossy(&own).replace(".SH ", ".SS ")
            )?;
        }
        Ok(text)
    };
    print(&render().expect("writing to memory does not fail"), console)
}
