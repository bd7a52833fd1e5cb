use std::io;

use super::{Deployment, Output, fill};
use crate::cli::Interpreter;
use crate::cli::hint::{quoted, quoted_word};

pub(super) const FILE: &str = "dissent.sbatch";
const TEMPLATE: &str = include_str!("../../../../deploy/templates/slurm.sbatch");

pub(super) fn output(deployment: &Deployment) -> io::Result<Output> {
    let values = [
        ("name", deployment.name.clone()),
        ("command", own_command()?),
        ("folder", quoted(&deployment.folder)),
        ("agents", deployment.agents().to_string()),
        (
            "agent_args",
            deployment
                .experiment
                .agent_files()
                .iter()
                .map(|(flag, path)| format!("{flag} {}", quoted(path)))
                .chain(deployment.consent())
                .collect::<Vec<_>>()
                .join(" "),
        ),
    ];
    let files = deployment.files_with(FILE, fill(TEMPLATE, &values));
    Ok(Output { files, steps: vec!["sbatch --nodes=1 dissent.sbatch".to_owned()] })
}

fn own_command() -> io::Result<String> {
    let Some(Interpreter { program, arguments, .. }) = Interpreter::current() else {
        return Ok(quoted(&std::env::current_exe()?));
    };
    let arguments = arguments.iter().map(|word| quoted_word(&word.to_string_lossy()));
    Ok([quoted(program)].into_iter().chain(arguments).collect::<Vec<_>>().join(" "))
}
