"""Serves f_i(w) = sum over k of log cosh(w_k - i - k), to any number of agents.

Usage: python server.py [HOST:PORT], with grpcio and grpcio-tools installed.
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import grpc

sys.path.append(str(Path(__file__).resolve().parents[2] / "proto" / "dissent" / "v1"))
messages, services = grpc.protos_and_services("function.proto")


class Function:
    def Evaluate(self, query: Any, context: grpc.ServicerContext) -> Any:
        misses = [w - query.agent - k for k, w in enumerate(query.w)]
        return messages.Answer(
            value=sum(abs(miss) + math.log1p(math.exp(-2 * abs(miss))) - math.log(2) for miss in misses),
            subgradient=[math.tanh(miss) for miss in misses],
        )


# By default grpcio refuses a message above 4 MiB, which is about 524,000 values.
server = grpc.server(ThreadPoolExecutor(4), options=[("grpc.max_receive_message_length", -1)])
services.add_FunctionServicer_to_server(Function(), server)
port = server.add_insecure_port(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:7700")
server.start()
print(f"listening on port {port}", flush=True)
server.wait_for_termination()
