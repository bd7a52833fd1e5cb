"""Follows a run and a comparison in headless Chromium, which loads the page of `dissent watch` once for each.

usage: watch.py DISSENT [FOLDER FOR SCREENSHOTS]
"""

import base64
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

NAMES = ["<img src=x onerror=alert(1)>", 'Say "hi" \\ &amp;', "</svg><script>alert(2)</script>", "Zürich", "A", "B"]
INSPECTOR = (Path(__file__).parent / "browser.js").read_text()


class Browser:
    """Chromium's DevTools protocol, over the pipes that it expects at 3 and 4."""

    def __init__(self, work, stack):
        its_input, self.commands = os.pipe()
        self.answers, its_output = os.pipe()
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars"
        command = ["chromium", *flags.split(), "--remote-debugging-pipe", f"--user-data-dir={work}/profile"]
        command.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        shell = ["bash", "-c", f'exec "$@" 3</dev/fd/{its_input} 4>/dev/fd/{its_output}', "bash"]
        process = subprocess.Popen(shell + command, pass_fds=(its_input, its_output), stderr=subprocess.DEVNULL)
        stack.callback(process.wait)
        stack.callback(process.terminate)
        os.close(its_input)
        os.close(its_output)
        self.unread, self.count, self.session, self.events = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Emulation.setDeviceMetricsOverride", width=1200, height=900, deviceScaleFactor=1, mobile=False)
        for domain in ("Page", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self.count += 1
        command = {"id": self.count, "method": method, "params": params} | self.session
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while True:
            while b"\0" not in self.unread:
                piece = os.read(self.answers, 1 << 20)
                assert piece, "Chromium has ended"
                self.unread += piece
            text, self.unread = self.unread.split(b"\0", 1)
            answer = json.loads(text)
            if answer.get("id") == self.count:
                return answer["result"]
            assert answer.get("method") != "Page.javascriptDialogOpening", "a name was run as a script"
            self.events.append(answer)

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r})?.textContent") or ""

    def count_of(self, selector):
        return self.value(f"document.querySelectorAll({selector!r}).length")

    def save(self, path):
        shot = self.call("Page.captureScreenshot", captureBeyondViewport=True)
        path.write_bytes(base64.b64decode(shot["data"]))


def wait_for(what, look):
    deadline = time.monotonic() + 120
    while not (found := look()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return found


def samples(url):
    text = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}metrics").read().decode()
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def main(dissent, work, shots, stack):
    claims = []

    def start(*arguments, stdout=subprocess.DEVNULL):
        process = subprocess.Popen([dissent, *arguments], cwd=work, stdout=stdout, stderr=subprocess.DEVNULL, text=True)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    def shows(stage, words=""):
        wait_for(f"{stage}: {words}", lambda: browser.text(".stage") == stage and words in browser.text("#status"))

    def passed(name, claim):
        browser.save(shots / f"watch-{name}.png")
        claims.append(claim)
        print(f"ok: {claim}")

    (work / "runs").mkdir()
    watcher = start("watch", "runs", "--listen", "127.0.0.1:0", stdout=subprocess.PIPE)
    url = watcher.stdout.readline().split()[1]
    browser = Browser(work, stack)
    browser.call("Page.navigate", url=url)
    wait_for("the page", lambda: "holds no run yet" in browser.text("#status"))
    browser.value("window.isFirstLoad = true")

    quoted = ['"' + name.replace('"', '""') + '"' for name in NAMES]
    (work / "ring.csv").write_text("source,target\n" + "".join(f"{quoted[i - 1]},{quoted[i]}\n" for i in range(6)))
    keys = ["--set=graph.path=ring.csv", "--set=telemetry.per_decade=20", "--set=telemetry.every=5000"]
    keys += ["--set=telemetry.messages=false", "--ticks=100000000"]
    coordinator = start("coordinator", *keys, "--listen=127.0.0.1:0", "--timeout=600", "--out=runs/<b>ring")
    folder = work / "runs" / "<b>ring"
    wait_for("the run", (folder / "summary.json").exists)
    address = (folder / "address.txt").read_text().strip()
    agents = {id: start("agent", f"--coordinator={address}", f"--id={id}") for id in (3, 4)}
    shows("waiting", "Missing: 4 of 6")
    missing = {sample.labels["name"] for sample in samples(url) if sample.name == "dissent_agent_missing"}
    assert len(missing) == 4 and all(name in NAMES and name in browser.text("#status") for name in missing), missing
    wait_for("the graph", lambda: browser.count_of("circle[stroke='#b3261e']") == 4)
    passed("waiting", "the page names those who have not joined")

    agents |= {id: start("agent", f"--coordinator={address}", f"--id={id}") for id in (0, 1, 2, 5)}
    shows("running")
    wait_for("a tick", lambda: "Tick 0 of" not in browser.text("#status"))
    first = browser.text("#status")
    wait_for("more ticks", lambda: browser.text("#status") != first)
    wait_for("the traffic", lambda: "measured between agents" in browser.text("#report"))
    assert all(name in browser.text("#report") for name in NAMES) and browser.text("h1") == "<b>ring"
    assert browser.count_of("img, b") == 0 and browser.count_of("script") == 1
    assert browser.value("{" + INSPECTOR + "; faults.filter((fault) => fault != 'a request')}") == []
    passed("running", "curves and traffic grow with no reload, and names stay text")

    agents[2].send_signal(signal.SIGSTOP)
    shows("waiting", "has stopped answering")
    wait_for("the graph", lambda: browser.count_of("circle[stroke='#b3261e']") == 1)
    passed("frozen", "a frozen agent shows")
    agents[2].send_signal(signal.SIGCONT)
    shows("running")

    coordinator.kill()
    shows("stopped", "probably killed")
    bits = [sample.value for sample in samples(url) if sample.name == "dissent_bits_total"]
    assert bits == [json.loads((folder / "summary.json").read_text())["bits"]]
    passed("killed", "a killed run is not shown as running")

    comparison = start("compare", "--ticks=2000000", "--set=telemetry.messages=false", "--jobs=1", "--out=runs/all")
    shows("running", "of 12 runs have ended")
    comparison.send_signal(signal.SIGSTOP)
    assert "Zürich" not in browser.text("#report > :not([hidden])")
    wait_for("the curves", lambda: "randomized" in browser.text("#report > :not([hidden])"))
    passed("comparing", "a comparison shows while it runs")
    comparison.send_signal(signal.SIGCONT)
    shows("finished", "12 of 12")
    wait_for("the verdict", lambda: "first per tick" in browser.text("#report"))
    assert browser.value("window.isFirstLoad")
    complaints = [event for event in browser.events if event["method"] in ("Log.entryAdded", "Runtime.exceptionThrown")]
    assert not complaints, complaints
    passed("compared", "and when it has finished, with no complaint from the browser")

    watcher.terminate()
    wait_for("the notice", lambda: browser.value("!document.getElementById('offline').hidden"))
    passed("offline", "the page says when its server is gone")
    print(f"watch.py: {len(claims)} passed, 0 failed")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, ExitStack() as cleanups:
        pictures = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        pictures.mkdir(parents=True, exist_ok=True)
        main(os.path.abspath(sys.argv[1]), Path(scratch), pictures, cleanups)
