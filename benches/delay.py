"""Runs 20 agents on loopback, with a relay on every link that holds each packet back."""

import math
import re
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from product import Product

AGENTS = 20


@dataclass
class Link:
    delay_ms: float
    bandwidth_mbps: float = math.inf


class Relay:
    """A port that leads over a slow link to wherever a process turns out to listen."""

    def __init__(self, program: Path, link: Link, stack: ExitStack) -> None:
        command = [str(program), str(link.delay_ms), str(link.bandwidth_mbps)]
        self.process = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        assert self.process.stdout
        self.address = f"127.0.0.1:{int(self.process.stdout.readline())}"

    def lead_to(self, listener: subprocess.Popen[str], pattern: str) -> None:
        assert listener.stderr and self.process.stdin
        port = next(found[1] for line in listener.stderr if (found := re.search(pattern, line)))
        print(port, file=self.process.stdin, flush=True)


def run(
    product: Product, relay: Path, keys: dict[str, object], link: Link, coordinator_link: Link | None = None
) -> dict[str, float]:
    """Gives the run's summary. By default, the coordinator's links are as slow as the edges."""
    with ExitStack() as stack:

        def start(*command: str) -> subprocess.Popen[str]:
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        to_coordinator = Relay(relay, coordinator_link or link, stack)
        to_agents = [Relay(relay, link, stack) for _ in range(AGENTS)]
        coordinator = start(*product.command("coordinator", keys), "--listen", "127.0.0.1:0")
        to_coordinator.lead_to(coordinator, r"address=127.0.0.1:(\d+)")
        agent = [str(product.binary), "agent", "--coordinator", to_coordinator.address, "--listen", "127.0.0.1:0"]
        agents = [start(*agent, "--advertise", to_agent.address) for to_agent in to_agents]
        for to_agent, process in zip(to_agents, agents, strict=True):
            to_agent.lead_to(process, r"listening=.*:(\d+)")
        for process in (coordinator, *agents):
            log = process.communicate()[1]
            if process.returncode != 0:
                raise RuntimeError(f"{process.args!r} failed: {log}")
    return product.summary()
