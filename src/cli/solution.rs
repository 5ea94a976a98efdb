//! The options that say how to take someone's own HDL.

use crate::diagnostic::Result;
use crate::flow::exercise::Wanted;
use crate::folder::Folder;

#[derive(clap::Args)]
#[command(next_help_heading = "Someone's own HDL")]
pub struct SolutionArgs {
    /// Their ports for ours, as in `clk=clock,rst=!reset_n,tick=1,in_N=coin[0]` [default: matched where it is plain]
    #[arg(long, value_name = "OURS=THEIRS", value_delimiter = ',')]
    map: Vec<String>,
    /// Its top unit [default: the one named as the folder's, or else the outermost with its ports]
    #[arg(long, value_name = "NAME")]
    dut_top: Option<String>,
    /// Let it use files and system calls, with your rights
    #[arg(long)]
    trust: bool,
}

impl SolutionArgs {
    pub fn is_given(&self) -> bool {
        !self.map.is_empty() || self.dut_top.is_some() || self.trust
    }

    pub fn wanted<'a>(&'a self, folder: &'a Folder) -> Result<Wanted<'a>> {
        Ok(Wanted { name: self.dut_top.as_deref(), is_trusted: self.trust, ..Wanted::new(folder, &self.map)? })
    }
}
