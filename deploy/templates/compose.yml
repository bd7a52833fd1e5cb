# Written by `dissent deploy compose`. Each `docker-compose up` leaves a new folder in ./runs.

x-agent: &agent
  image: {{image}}
  user: &user "${DISSENT_USER:-{{user}}}"
  environment:
    DISSENT_COORDINATOR: coordinator:7600
    DISSENT_TLS: /certs
    DISSENT_WAIT: "30"
  depends_on: [coordinator]
  restart: on-failure:3

services:
  coordinator:
    image: {{image}}
    user: *user
    command: {{coordinator_command}}
    volumes:{{coordinator_volumes}}
{{agents}}
