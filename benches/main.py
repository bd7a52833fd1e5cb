"""Measures each baseline and dissent in turn, and prints the medians of their ratios with the spread."""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import coordinator_links
import decent
import delay
import from_python
import network_model
import numpy as np
import with_numpy
import with_scikit_learn
from product import PAPER, Pair, Product, mnist_keys

SCHEMES = ["randomized", "local-max", "global-max", "load-balancing"]


def has_mnist(options: argparse.Namespace) -> bool:
    if not (is_there := Path(options.mnist).is_dir()):
        print(f"skipped: {options.mnist} is not there; run `dissent fetch mnist`, or pass --mnist")
    return is_there


def network(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    for scheme, ticks in zip(SCHEMES, [50_000, 12_000, 2_500, 1_500], strict=True):
        barrier = float(subprocess.check_output([options.barrier]))
        yield f"{scheme}: ticks/s, to the barrier's", product.rate("run", {"scheme": scheme, "ticks": ticks}), barrier


def scale(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    ticks = 100_000
    keys: dict[str, object] = {"scheme": "randomized", "ticks": ticks}
    rates = {n: product.rate("run", keys | {"graph.nodes": n}) for n in (180, 20, 1_000)}
    for n in (180, 1_000):
        yield f"randomized: ticks/s of {n:,} processes, to 20", rates[n], rates[20]
    many, few = (float(subprocess.check_output([options.bare_gossip, str(n), str(ticks)])) for n in (1_000, 20))
    yield "its messages on bare sockets: 1,000 processes, to 20", many, few
    # With `stop`, each row ends a window. Here that is each tick, so the rate is that of windows.
    windows = keys | {"ticks": 20, "graph.nodes": 1_000, "telemetry.every": 1, "stop.bits": 1e18}
    yield "ms a window of one tick, with 1,000 processes", 1e3 / product.rate("run", windows), 1
    if options.release:
        old = product.beside(options.release).rate("run", keys | {"graph.nodes": 1_000})
        yield "randomized: ticks/s of 1,000 processes, to the release's", rates[1_000], old


def latency(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    for scheme, ticks in zip([*SCHEMES, "metropolis", "tree-max"], [1_500, 700, 200, 250, 500, 60], strict=True):
        summary = delay.run(product, options.relay, {"scheme": scheme, "ticks": ticks}, delay.Link(delay_ms=10))
        yield f"{scheme}: ticks/s at a round trip of 20 ms", summary["ticks"] / summary["seconds"], 1


def links(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from coordinator_links.seconds(product, options.relay)
    if has_mnist(options):
        yield from coordinator_links.traffic(product, options.mnist)


def prediction(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from network_model.predictions(product, options.relay)


def modelling(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from network_model.rates(product)


def disropt(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    if not shutil.which("mpirun"):
        print("skipped: this needs Open MPI's mpirun")
        return
    rng, ticks, weights = np.random.default_rng(1), 300, np.zeros((20, 20))
    edges = [(i, i + 1) for i in range(19) if i != 9] + [(i, i + 10) for i in range(10)]
    degrees = np.bincount(np.ravel(edges))
    for i, j in edges:
        weights[i, j] = weights[j, i] = 1 / (1 + max(degrees[i], degrees[j]))
    weights += np.diag(1 - weights.sum(1))
    given = {name: rng.random(20).tolist() for name in ("measurements", "precisions", "start")}
    (problem := product.scratch / "problem.json").write_text(
        json.dumps(given | {"weights": weights.tolist(), "ticks": ticks})
    )
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "20", "--mca", "btl", "self,vader"]
    node = [sys.executable, "-B", str(Path(__file__).with_name("with_disropt.py")), str(problem)]
    theirs = json.loads(subprocess.check_output(mpirun + node).splitlines()[-1])

    keys: dict[str, object] = {f"problem.{name}": values for name, values in given.items()}
    keys |= {"scheme": "metropolis", "wire.precision": "f64", "ticks": 3_000}
    yield "metropolis: ticks/s, to DISROPT's", product.rate("run", keys), theirs["rate"]
    yield "metropolis: MiB a process, to DISROPT's", product.agent_mib(keys), theirs["mib"]
    # Its result is X(t), and dissent's is W, one averaging later.
    product.rate("run", keys | {"ticks": ticks + 1})
    ours = np.loadtxt(product.folder / "estimates.csv", delimiter=",", skiprows=1)[:, 1]
    yield "metropolis: greatest difference in an estimate", abs(ours - weights @ theirs["estimates"]).max(), 1


def simulator(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    for scheme in SCHEMES:
        keys = {"scheme": scheme, "ticks": 100_000, "graph.kind": "erdos-renyi", "graph.nodes": 180, "graph.p": 0.4}
        yield f"{scheme}: ticks/s, to NumPy's", product.rate("simulate", keys), with_numpy.gossip_rate(scheme, 10_000)


def release(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    if not options.release:
        print("skipped: pass --release with the binary that scripts/build-first-release.sh makes")
        return
    random_graph = {"graph.kind": "erdos-renyi", "graph.nodes": 180, "graph.p": 0.4}
    cases: list[tuple[str, str, Mapping[str, object], list[int]]] = [
        ("run", "ladder", {}, [40_000, 12_000, 2_500, 1_500, 3_000]),
        ("simulate", "ladder", {}, [3_000_000, 2_000_000, 2_000_000, 600_000, 1_000_000]),
        ("simulate", "180 agents", random_graph, [1_500_000, 600_000, 300_000, 60_000, 10_000]),
        ("simulate", "100 values", {"problem.dimension": 100}, [200_000, 200_000, 100_000, 100_000, 100_000]),
        ("simulate", "message log", {"telemetry.messages": True}, [1_000_000, 600_000, 1_000_000, 60_000, 80_000]),
    ]
    released = product.beside(options.release)
    for engine, case, keys, lengths in cases:
        for scheme, ticks in zip([*SCHEMES, "metropolis"], lengths, strict=True):
            both = {**keys, "scheme": scheme, "ticks": ticks}
            yield f"{engine}, {case}, {scheme}: ticks/s", *product.rates_beside(released, engine, both, both)


def baselines(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from decent.measure(product, product.beside(options.release) if options.release else None)


def python(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from from_python.measure(product)


def arrays(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    if has_mnist(options):
        yield from from_python.arrays(product, options.mnist)


def oracle(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    for engine, ticks in (("run", 1_500), ("simulate", 200_000)):
        tree, central = (product.rate(engine, {"scheme": name, "ticks": ticks}) for name in ("tree-max", "global-max"))
        yield f"{engine}: ticks/s of tree-max, to global-max", tree, central


def mnist(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    if not has_mnist(options):
        return
    features, signs = with_numpy.read_mnist(options.mnist, 56_000)
    keys = mnist_keys(options.mnist)
    for engine in ("simulate", "run"):
        yield (
            f"{engine}: ticks/s, to NumPy's f32",
            product.rate(engine, keys),
            with_numpy.logistic_rate(features, signs, 50),
        )
    softmax = {"ticks": 300, "data.path": keys["data.path"], "data.rows": 56_000, "problem.kind": "softmax"} | PAPER
    ours = product.rate("simulate", softmax | {"telemetry.every": 100})
    yield "simulate, softmax: ticks/s, to NumPy's f32", ours, with_numpy.softmax_rate(features, 20)
    yield "MiB of an agent", product.agent_mib(keys | {"ticks": 200}), 1
    yield "MiB of the simulator", product.cost(product.command("simulate", keys | {"ticks": 200}))[1], 1


def dense(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    features = np.random.default_rng(1).normal(size=(40_000, 200)).round(3)
    signs, table = np.sign(features[:, :2].sum(1) + 1e-9), product.scratch / "dense.csv"
    if not table.exists():
        np.savetxt(table, np.c_[features, signs], fmt="%g", delimiter=",")
    ours = product.rate("simulate", {"ticks": 1_000, "data.path": str(table)} | PAPER)
    for kind in (np.float64, np.float32):
        yield f"ticks/s, to NumPy's {kind.__name__}", ours, with_numpy.logistic_rate(features.astype(kind), signs, 100)


def neural(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    if has_mnist(options):
        # PyTorch takes seconds to import, and its threads would disturb the other suites.
        import with_pytorch

        yield from with_pytorch.measure(product, options.mnist)


def dimension(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    keys = {"graph.kind": "ring", "graph.nodes": 4, "scheme": "dgd", "ticks": 100, "step.scale": 0.1}
    for engine in ("simulate", "run"):
        costs = {
            power: product.cost(product.command(engine, keys | {"problem.dimension": 10**power})) for power in (5, 6, 7)
        }
        for power in (6, 7):
            for unit, large, small in zip(("seconds", "MiB"), costs[power], costs[power - 1], strict=True):
                yield f"{engine}: {unit} at a dimension of 1e{power}, to 1e{power - 1}", large, small


def solve(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield from with_scikit_learn.measure(product)


def growth(product: Product, options: argparse.Namespace) -> Iterator[Pair]:
    yield "MiB of a scalar agent", product.agent_mib({"ticks": 5_000}), 1
    peaks = defaultdict(list)
    for ticks in (2_000_000, 200_000):
        peaks["simulate"].append(
            product.cost(product.command("simulate", {"ticks": ticks, "telemetry.messages": True}))[1]
        )
        for reader in ("bits", "report"):
            peaks[reader].append(product.cost([str(product.binary), reader, str(product.folder)])[1])
    for name, (long, short) in peaks.items():
        yield f"{name}: MiB at ten times the ticks, with the message log", long, short
    for scheme, ticks in (("local-max", 2_000), ("load-balancing", 200)):
        keys: dict[str, object] = {"scheme": scheme, "ticks": ticks}
        large, small = (product.cost(product.command("simulate", keys | {"graph.nodes": n})) for n in (100_000, 10_000))
        yield f"{scheme}: seconds of 100,000 agents, to 10,000", large[0], small[0]
        yield f"{scheme}: MiB of 100,000 agents, to 10,000", large[1], small[1]


def main() -> None:
    of_sockets = (network, scale, latency, links, prediction, disropt)
    of_engines = (modelling, simulator, release, baselines, oracle)
    of_data = (arrays, mnist, dense, neural, solve)
    suites = {suite.__name__: suite for suite in (*of_sockets, *of_engines, python, *of_data, growth, dimension)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=suites, default=list(suites))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--mnist", type=Path, default=Path("mnist"), help="the folder of MNIST's files")
    parser.add_argument("--release", type=Path, help="an earlier binary, to measure beside today's")
    parser.add_argument("--dissent", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--barrier", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--relay", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--bare-gossip", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()

    print(f"{'':64}{'dissent':>11}{'baseline':>11}{'ratio':>10}  least to greatest")
    for name in options.only:
        print(f"\n{name}", flush=True)
        rounds = defaultdict(list)
        with tempfile.TemporaryDirectory() as scratch:
            for _ in range(options.rounds):
                for what, ours, theirs in suites[name](Product(options.dissent, Path(scratch)), options):
                    rounds[what].append((ours, theirs, ours / theirs))
        for what, measured in rounds.items():
            ours, theirs, ratio = map(statistics.median, zip(*measured, strict=True))
            spread = f"{min(row[2] for row in measured):.3g} to {max(row[2] for row in measured):.3g}"
            beside = " " * 21 if theirs == 1 else f"{theirs:11.5g}{ratio:10.3g}"
            print(f"  {what:62}{ours:11.5g}{beside}  {spread}", flush=True)


if __name__ == "__main__":
    main()
