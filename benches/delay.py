"""Runs 20 agents on loopback, with a relay on every link that holds each packet back."""

import asyncio
import json
import re
import subprocess
from contextlib import suppress

from product import Product

AGENTS = 20


async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay: float) -> None:
    def deliver(packet: bytes) -> None:
        if not writer.is_closing():
            writer.write(packet)

    later = asyncio.get_running_loop().call_later
    with suppress(ConnectionError):
        while packet := await reader.read(1 << 16):
            later(delay, deliver, packet)
    later(2 * delay, writer.close)


async def relay(target: asyncio.Future[int], delay: float) -> int:
    """Gives a port that leads to the port `target`, once that is known."""

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", await target)
            await asyncio.gather(carry(reader, far_writer, delay), carry(far_reader, writer, delay))

    return int((await asyncio.start_server(serve, "127.0.0.1", 0)).sockets[0].getsockname()[1])


async def start(command: list[str], port: asyncio.Future[int], pattern: bytes) -> None:
    """Runs a process to its end, and finds in its log where it listens."""
    process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert process.stderr
    async for line in process.stderr:
        if not port.done() and (found := re.search(pattern, line)):
            port.set_result(int(found[1]))
    if await process.wait() != 0:
        raise RuntimeError(f"{command} failed")


async def rate(product: Product, keys: dict[str, object], round_trip: float) -> float:
    ports: list[asyncio.Future[int]] = [asyncio.Future() for _ in range(AGENTS + 1)]
    *relays, to_coordinator = [f"127.0.0.1:{await relay(port, round_trip / 2)}" for port in ports]
    coordinator = [*product.command("coordinator", keys), "--listen", "127.0.0.1:0"]
    agent = [str(product.binary), "agent", "--coordinator", to_coordinator, "--listen", "127.0.0.1:0", "--advertise"]
    await asyncio.gather(
        start(coordinator, ports[-1], rb"address=127.0.0.1:(\d+)"),
        *(start([*agent, address], port, rb"listening=.*:(\d+)") for address, port in zip(relays, ports, strict=False)),
    )
    summary = json.loads((product.folder / "summary.json").read_text())
    return float(summary["ticks"] / summary["seconds"])
