# A coordinator and 20 agents on the ladder. Each `docker compose up` leaves a new folder in ./runs.
# `docker-compose` 1.29 takes the same commands.
#
#   DISSENT_SCHEME=load-balancing DISSENT_TICKS=500 docker compose up
#   DISSENT_GRAPH=ring:11 docker compose up            # or a graph's file in ../examples
#   DISSENT_EXPERIMENT=mnist.toml docker compose up    # after `dissent fetch mnist --out ../examples/mnist`
#   docker compose --profile watch up                  # with a live page, whose address it logs
#
# docs/deploy.md lists every variable. `dissent deploy compose FILE` writes a file that fits any experiment.

x-build: &build
  context: ..
  dockerfile: deploy/Dockerfile
  args:
    BUILDER: ${DISSENT_BUILDER:-rust:1-bookworm}

services:
  coordinator:
    build: *build
    image: ${DISSENT_IMAGE:-dissent}
    # Otherwise Compose v2 would first look for that name in a registry.
    pull_policy: never
    # Plaintext, since no port is published and the network is closed.
    command: ["coordinator", "/input/${DISSENT_EXPERIMENT:-ladder.toml}", "--listen", "0.0.0.0:7600", "--insecure"]
    environment:
      DISSENT_SCHEME: ${DISSENT_SCHEME:-}
      DISSENT_GRAPH: ${DISSENT_GRAPH:-}
      DISSENT_TICKS: ${DISSENT_TICKS:-}
      DISSENT_SEED: ${DISSENT_SEED:-}
      # With no value, these are passed on only if they are set.
      DISSENT_PATIENCE:
      DISSENT_CHECKPOINT:
      DISSENT_RUN_AS_OWNER_OF: /work/runs
      RUST_LOG: ${RUST_LOG:-}
    user: "${DISSENT_USER:-0}"
    volumes:
      - ${DISSENT_INPUT:-../examples}:/input:ro
      - ${DISSENT_RUNS:-./runs}:/work/runs

  agent:
    # Built, and not named by image, so that Compose never looks for it in a registry.
    build: *build
    # The containers share the nodes of any graph: some leave at once, or each runs several agents.
    command: ["agent", "--coordinator", "coordinator:7600", "--replicas", "${DISSENT_AGENTS:-20}",
              "--data", "/input/${DISSENT_DATA:-mnist}", "--wait", "15", "--insecure"]
    environment:
      RUST_LOG: ${RUST_LOG:-}
    volumes:
      - ${DISSENT_INPUT:-../examples}:/input:ro
    depends_on: [coordinator]
    restart: on-failure:3
    deploy:
      replicas: ${DISSENT_AGENTS:-20}

  # It starts only after a run that has succeeded, so `up` fails if the run does.
  # With DISSENT_UNTIL=started, `up --detach` returns at once.
  success:
    build: *build
    command: ["--version"]
    network_mode: none
    depends_on:
      coordinator:
        condition: service_${DISSENT_UNTIL:-completed_successfully}

  watch:
    profiles: [watch]
    build: *build
    command: ["watch", "/work/runs", "--listen", "0.0.0.0:7680", "--behind-loopback"]
    environment:
      DISSENT_RUN_AS_OWNER_OF: /work/runs
    user: "${DISSENT_USER:-0}"
    ports:
      - "127.0.0.1:${DISSENT_WATCH_PORT-7680}:7680"
    volumes:
      - ${DISSENT_RUNS:-./runs}:/work/runs:ro
    networks: [watch]

networks:
  default:
    internal: true
  # A closed network can publish no port. The page needs only the folder, so it stays off that of the run.
  watch: {}
