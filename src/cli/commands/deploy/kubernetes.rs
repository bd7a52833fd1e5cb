use serde_json::{Value, json};

use super::{Deployment, File, Output, fill, mounted, yaml_value};
use crate::error::{Error, Result};

const TEMPLATE: &str = include_str!("../../../../deploy/templates/kubernetes.yml");
/// The id that images commonly give to a user who is not root.
const USER: u32 = 65532;
const CONFIG_MAP_LIMIT: usize = 1 << 20;

pub(super) fn output(deployment: &Deployment) -> Result<Output> {
    let Deployment { experiment, name, input, .. } = deployment;
    let size: usize = input.iter().map(|(_, content)| content.len()).sum();
    if size > CONFIG_MAP_LIMIT {
        let remedy = "draw the start, the measurements or the graph from a seed in place of listing them";
        return Err(Error::Input(format!("the experiment takes {size} bytes, but a ConfigMap holds 1 MiB; {remedy}")));
    }
    let mut agent_args = vec!["agent".to_owned(), "--tls=/certs".to_owned()];
    agent_args.extend(deployment.consent());
    let mut data_volume = json!({ "name": "data", "emptyDir": {} });
    let mut steps = Vec::new();
    if let Some(path) = experiment.data_path() {
        agent_args.extend(experiment.agent_files().into_iter().map(|(flag, path)| format!("{flag}={}", mounted(path))));
        data_volume = json!({ "name": "data", "persistentVolumeClaim": { "claimName": format!("{name}-data"), "readOnly": true } });
        let others = experiment.data_paths().into_iter().map(|(_, other)| other).filter(|&other| other != path);
        let files: Vec<_> = [path].into_iter().chain(others).map(|path| path.display().to_string()).collect();
        steps.push(format!("copy {} to the top of a ReadOnlyMany claim named {name}-data", files.join(" and ")));
    }
    let certificates = |role| deployment.certificates_of(role).cloned().collect::<Value>().to_string();
    let run_id = crate::job::new_run_id();
    let mut coordinator_args = deployment.coordinator_args();
    coordinator_args.extend([format!("--out=/work/runs/{run_id}"), "--resume".to_owned()]);
    // These meet the `restricted` Pod Security Standard.
    let pod_security = json!({
        "runAsNonRoot": true, "runAsUser": USER, "runAsGroup": USER, "fsGroup": USER,
        "seccompProfile": { "type": "RuntimeDefault" },
    });
    let container_security = json!({ "allowPrivilegeEscalation": false, "capabilities": { "drop": ["ALL"] } });
    let values = [
        ("name", name.clone()),
        ("image", json!(deployment.image).to_string()),
        ("run_id", run_id),
        ("pod_security", pod_security.to_string()),
        ("container_security", container_security.to_string()),
        ("agents", deployment.agents().to_string()),
        ("restarts", (3 * deployment.agents()).to_string()),
        ("input", input.iter().cloned().collect::<Value>().to_string()),
        ("coordinator_certificates", certificates("coordinator")),
        ("agent_certificates", certificates("agent")),
        ("coordinator_args", yaml_value(&json!(coordinator_args))),
        ("agent_args", yaml_value(&json!(agent_args))),
        ("data_volume", data_volume.to_string()),
    ];
    steps.extend([
        "kubectl create -f dissent.yml".to_owned(),
        format!("kubectl logs -f job/{name}-coordinator"),
        format!("kubectl port-forward {name}-watch-0 7680 &"),
        format!("page=$(kubectl logs {name}-watch-0 | awk '$1 == \"page\" {{ print $2 }}')    # the live page"),
        "curl -f \"${page}results.tar\" | tar -x".to_owned(),
    ]);
    Ok(Output {
        files: vec![File { name: "dissent.yml".to_owned(), content: fill(TEMPLATE, &values), is_secret: true }],
        steps,
    })
}
