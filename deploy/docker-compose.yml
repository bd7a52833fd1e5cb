# A coordinator and 20 agents on the ladder. Each `docker-compose up` leaves a new folder in ./runs.
#
#   DISSENT_SCHEME=load-balancing DISSENT_TICKS=500 docker-compose up
#   DISSENT_EXPERIMENT=mnist.toml docker-compose up    # after `dissent fetch mnist --out ../examples/mnist`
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
    # Plaintext, since no port is published and the network is closed.
    command: ["coordinator", "/input/${DISSENT_EXPERIMENT:-ladder.toml}", "--listen", "0.0.0.0:7600", "--insecure"]
    environment:
      DISSENT_SCHEME: ${DISSENT_SCHEME:-}
      DISSENT_TICKS: ${DISSENT_TICKS:-}
      DISSENT_SEED: ${DISSENT_SEED:-}
      RUST_LOG: ${RUST_LOG:-}
    user: "${DISSENT_USER:-0}"
    volumes:
      - ${DISSENT_INPUT:-../examples}:/input:ro
      - ${DISSENT_RUNS:-./runs}:/work/runs

  agent:
    # Built, and not named by image, so that Compose never looks for it in a registry.
    build: *build
    command: ["agent", "--coordinator", "coordinator:7600", "--data", "/input/${DISSENT_DATA:-mnist}", "--wait", "15", "--insecure"]
    environment:
      RUST_LOG: ${RUST_LOG:-}
    volumes:
      - ${DISSENT_INPUT:-../examples}:/input:ro
    depends_on: [coordinator]
    restart: on-failure:3
    deploy:
      replicas: ${DISSENT_AGENTS:-20}

networks:
  default:
    internal: true
