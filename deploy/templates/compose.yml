# Written by `dissent deploy compose`. Each `docker compose up` leaves a new folder in ./runs.
# `docker compose --profile watch up` adds a live page, and logs its address.

# A container starts as root, and goes on as the owner of its files. Under rootless Docker, that is root.
x-container: &container
  image: {{image | yaml}}
  {# A bare name would be looked for among Docker's official images, where it would be a stranger's. #}
  pull_policy: {{"if_not_present" if "/" in image else "never"}}
  user: "${DISSENT_USER:-0}"

x-agent: &agent
  <<: *container
  environment:
    DISSENT_COORDINATOR: coordinator:7600
    DISSENT_RUN_AS_OWNER_OF: /certs/agent.key
    DISSENT_TLS: /certs
    DISSENT_WAIT: "30"
    RUST_LOG:
  depends_on: [coordinator]
  restart: on-failure:3

services:
  coordinator:
    <<: *container
    command: {{coordinator_args | yaml}}
    environment:
      DISSENT_RUN_AS_OWNER_OF: /certs/coordinator.key
      # With no value, these are passed on only if they are set.
      DISSENT_SCHEME:
      DISSENT_TICKS:
      DISSENT_SEED:
      RUST_LOG:
      DISSENT_PATIENCE:
      DISSENT_CHECKPOINT:
    volumes:
      - "./input:/input:ro"
      - "./runs:/work/runs"
      {% for name in coordinator_certificates %}
      - "./certs/{{name}}:/certs/{{name}}:ro"
      {% endfor %}
      {% for source, target in coordinator_mounts %}
      - {"type":"bind","source":{{source | yaml}},"target":{{target | yaml}},"read_only":true}
      {% endfor %}

  # It starts only after a run that has succeeded, so `up` fails if the run does.
  # With DISSENT_UNTIL=started, `up --detach` returns at once.
  success:
    <<: *container
    command: ["--version"]
    network_mode: none
    depends_on:
      coordinator:
        condition: service_${DISSENT_UNTIL:-completed_successfully}

  watch:
    <<: *container
    profiles: [watch]
    command: ["watch", "/work/runs", "--listen", "0.0.0.0:7680", "--behind-loopback"]
    environment:
      DISSENT_RUN_AS_OWNER_OF: /work/runs
    ports:
      - "127.0.0.1:${DISSENT_WATCH_PORT-7680}:7680"
    volumes:
      - ./runs:/work/runs:ro
{% for agent in agents %}

  agent-{{agent.id}}:
    <<: *agent
    command: {{agent.args | yaml}}
    volumes:
      {% for name in agent_certificates %}
      - "./certs/{{name}}:/certs/{{name}}:ro"
      {% endfor %}
      {% for source, target in agent.mounts %}
      - {"type":"bind","source":{{source | yaml}},"target":{{target | yaml}},"read_only":true}
      {% endfor %}
{% endfor +%}
