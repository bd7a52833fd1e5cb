use std::path::Path;

use dissent_experiment::data::path_of_agent;
use serde_json::{Value, json};

use super::{Deployment, File, Output, fill, mounted, yaml_value};

pub(super) const FILE: &str = "docker-compose.yml";
const TEMPLATE: &str = include_str!("../../../../deploy/templates/compose.yml");

pub(super) fn output(deployment: &Deployment) -> Output {
    let mount =
        |source: &str, target: &str| json!({ "type": "bind", "source": source, "target": target, "read_only": true });
    let data = |path: &Path| mount(&path.to_string_lossy(), &mounted(path));
    let certificates = |role| {
        deployment
            .certificates_of(role)
            .map(|(name, _)| json!(format!("./certs/{name}:/certs/{name}:ro")))
            .collect::<Vec<_>>()
    };
    let list =
        |items: Vec<Value>| items.iter().map(|item| format!("\n      - {}", yaml_value(item))).collect::<String>();

    let mut coordinator_volumes =
        [vec![json!("./input:/input:ro"), json!("./runs:/work/runs")], certificates("coordinator")].concat();
    coordinator_volumes.extend(deployment.experiment.data_files().into_iter().map(|(_, path)| data(path)));
    let agent = |id: usize| {
        let mut command = vec!["agent".to_owned(), format!("--id={id}")];
        command.extend(deployment.consent());
        let mut volumes = certificates("agent");
        for (flag, path) in deployment.experiment.agent_files() {
            let path = path_of_agent(path, id);
            command.push(format!("{flag}={}", mounted(&path)));
            volumes.push(data(&path));
        }
        format!(
            "\n  agent-{id}:\n    <<: *agent\n    command: {}\n    volumes:{}\n",
            yaml_value(&json!(command)),
            list(volumes)
        )
    };
    // A bare name would be looked for among Docker's official images, where it would be a stranger's.
    let pull_policy = if deployment.image.contains('/') { "if_not_present" } else { "never" };
    let values = [
        ("image", yaml_value(&json!(deployment.image))),
        ("pull_policy", pull_policy.to_owned()),
        ("coordinator_command", yaml_value(&json!(deployment.coordinator_args()))),
        ("coordinator_volumes", list(coordinator_volumes)),
        ("agents", (0..deployment.agents()).map(agent).collect()),
    ];
    let mut files = deployment.files_with(FILE, fill(TEMPLATE, &values));
    files.push(File { name: "runs/.keep".to_owned(), content: String::new(), is_secret: false });
    Output { files, steps: vec!["docker compose up    # or: docker-compose up".to_owned()] }
}
