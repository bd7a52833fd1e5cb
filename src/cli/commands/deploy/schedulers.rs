//! The files that each scheduler needs, from the templates in deploy/templates.

use std::path::{Path, PathBuf};

use dissent_experiment::Experiment;
use dissent_experiment::data::path_of_agent;
use dissent_numerics::graph::Site;
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior};
use serde_json::{Value, json};

use crate::cli::Interpreter;
use crate::cli::files::File;
use crate::cli::hint::{quoted, quoted_word};
use crate::error::{Error, Result};

pub(super) const COMPOSE_FILE: &str = "docker-compose.yml";
pub(super) const SLURM_FILE: &str = "dissent.sbatch";
const CONFIG_MAP_LIMIT: usize = 1 << 20;

/// What every scheduler's files are made from.
pub(super) struct Deployment<'a> {
    pub(super) experiment: &'a Experiment,
    /// Absolute.
    pub(super) folder: PathBuf,
    pub(super) image: &'a str,
    pub(super) name: String,
    /// Names and contents.
    pub(super) input: Vec<(String, String)>,
    pub(super) certificates: Vec<File>,
}

/// The files, and what to do next, in order.
type Output = (Vec<File>, Vec<String>);

impl Deployment<'_> {
    pub(super) fn compose(self) -> Output {
        let mount = |path: &Path| [path.to_string_lossy().into_owned(), mounted(path)];
        let agent = |id| {
            let (mut args, mut mounts) = (vec!["agent".to_owned(), format!("--id={id}")], Vec::new());
            args.extend(self.consent());
            for (flag, path) in self.experiment.agent_files() {
                let path = path_of_agent(path, Site::among(self.experiment.names(), id));
                args.push(format!("{flag}={}", mounted(&path)));
                mounts.push(mount(&path));
            }
            json!({ "id": id, "args": args, "mounts": mounts })
        };
        let names_for = |role| self.certificates_of(role).map(|file| file.name.as_str()).collect::<Value>();
        let values = json!({
            "image": self.image,
            "coordinator_args": self.coordinator_args(),
            "coordinator_mounts": self.experiment.data_files().iter().map(|(_, path)| mount(path)).collect::<Vec<_>>(),
            "coordinator_certificates": names_for("coordinator"),
            "agent_certificates": names_for("agent"),
            "agents": (0..self.experiment.plan.graph.nodes()).map(agent).collect::<Value>(),
        });
        let content = render(include_str!("../../../../deploy/templates/compose.yml"), values);
        let mut files = self.files_with(COMPOSE_FILE, content);
        files.push(File { name: "runs/.keep".to_owned(), content: String::new(), is_secret: false });
        (files, vec!["docker compose up    # or: docker-compose up".to_owned()])
    }

    pub(super) fn kubernetes(self) -> Result<Output> {
        let Self { experiment, name, input, .. } = &self;
        let size: usize = input.iter().map(|(_, content)| content.len()).sum();
        if size > CONFIG_MAP_LIMIT {
            let remedy = "draw the start, the measurements or the graph from a seed in place of listing them";
            return Err(Error::Input(format!(
                "the experiment takes {size} bytes, but a ConfigMap holds 1 MiB; {remedy}"
            )));
        }
        let mut agent_args = vec!["agent".to_owned(), "--tls=/certs".to_owned()];
        agent_args.extend(self.consent());
        let mut steps = Vec::new();
        if let Some(path) = experiment.data_path() {
            agent_args.extend(experiment.agent_files().iter().map(|(flag, path)| format!("{flag}={}", mounted(path))));
            let others = experiment.data_paths().into_iter().map(|(_, other)| other).filter(|&other| other != path);
            let files: Vec<_> = [path].into_iter().chain(others).map(|path| path.display().to_string()).collect();
            steps.push(format!("copy {} to the top of a ReadOnlyMany claim named {name}-data", files.join(" and ")));
        }
        let secret = |role| self.certificates_of(role).map(|file| (&*file.name, &*file.content)).collect::<Value>();
        let values = json!({
            "name": name,
            "image": json!(self.image).to_string(),
            "run_id": crate::job::new_run_id(),
            "agents": experiment.plan.graph.nodes(),
            "has_data": experiment.data_path().is_some(),
            "input": input.iter().cloned().collect::<Value>().to_string(),
            "coordinator_certificates": secret("coordinator").to_string(),
            "agent_certificates": secret("agent").to_string(),
            "coordinator_args": self.coordinator_args(),
            "agent_args": agent_args,
        });
        steps.extend([
            "kubectl create -f dissent.yml".to_owned(),
            format!("kubectl logs -f job/{name}-coordinator"),
            format!("kubectl port-forward {name}-watch-0 7680 &"),
            format!("page=$(kubectl logs {name}-watch-0 | awk '$1 == \"page\" {{ print $2 }}')    # the live page"),
            "curl -f \"${page}results.tar\" | tar -x".to_owned(),
        ]);
        let content = render(include_str!("../../../../deploy/templates/kubernetes.yml"), values);
        Ok((vec![File { name: "dissent.yml".to_owned(), content, is_secret: true }], steps))
    }

    pub(super) fn slurm(self) -> std::io::Result<Output> {
        let mut command = Vec::new();
        if let Some(Interpreter { program, arguments, .. }) = Interpreter::current() {
            command.push(quoted(program));
            command.extend(arguments.iter().map(|word| quoted_word(&word.to_string_lossy())));
        } else {
            command.push(quoted(&std::env::current_exe()?));
        }
        let files = self.experiment.agent_files().into_iter().map(|(flag, path)| format!("{flag} {}", quoted(path)));
        let values = json!({
            "name": self.name,
            "command": command.join(" "),
            "folder": quoted(&self.folder),
            "agents": self.experiment.plan.graph.nodes(),
            "agent_args": files.chain(self.consent()).collect::<Vec<_>>().join(" "),
        });
        let content = render(include_str!("../../../../deploy/templates/slurm.sbatch"), values);
        Ok((self.files_with(SLURM_FILE, content), vec![format!("sbatch --nodes=1 {SLURM_FILE}")]))
    }

    /// The scheduler's own file, with the experiment and the certificates beside it.
    fn files_with(self, name: &str, content: String) -> Vec<File> {
        let public = |name, content| File { name, content, is_secret: false };
        let input = self.input.into_iter().map(|(name, content)| public(format!("input/{name}"), content));
        let certificates =
            self.certificates.into_iter().map(|file| File { name: format!("certs/{}", file.name), ..file });
        input.chain(certificates).chain([public(name.to_owned(), content)]).collect()
    }

    /// `role` is `coordinator` or `agent`.
    fn certificates_of(&self, role: &str) -> impl Iterator<Item = &File> {
        self.certificates.iter().filter(move |file| file.name.starts_with(role) || file.name.starts_with("ca."))
    }

    /// Whoever deploys has every site's file, and so speaks for the sites.
    fn consent(&self) -> Option<String> {
        self.experiment.allows_disclosure().then(|| "--allow-disclosure".to_owned())
    }

    /// The arguments of the coordinator in a container.
    fn coordinator_args(&self) -> Vec<String> {
        let fixed = ["coordinator", "/input/experiment.toml", "--listen", "0.0.0.0:7600", "--tls", "/certs"];
        let moved =
            self.experiment.data_files().into_iter().map(|(key, path)| format!("--set={key}={}", mounted(path)));
        fixed.map(str::to_owned).into_iter().chain(moved).collect()
    }
}

/// Where a container finds a data file.
pub(super) fn mounted(path: &Path) -> String {
    format!("/data/{}", path.file_name().unwrap_or(path.as_os_str()).display())
}

fn render(template: &str, values: Value) -> String {
    let mut jinja = Environment::new();
    let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true).build();
    jinja.set_syntax(syntax.expect("it has the usual delimiters"));
    jinja.set_undefined_behavior(UndefinedBehavior::Strict);
    // JSON is valid YAML with every string quoted. Compose and Kubernetes both read `$$` as a literal `$`.
    jinja.add_filter("yaml", |value: minijinja::Value| json!(value).to_string().replace('$', "$$"));
    // A checkout may have given the template other line endings, which a shell would not take.
    jinja.render_str(&template.replace("\r\n", "\n"), Serde(values)).expect("a template asks only for what it is given")
}
