"""Drives Chromium with real key and mouse events, over the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess
from contextlib import contextmanager
from itertools import count

import pytest

FLAGS = """headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update
disable-sync disable-extensions remote-debugging-pipe"""
KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, "ArrowRight": 39, "ArrowDown": 40}


@contextmanager
def chromium(profile):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or os.name != "posix":
        pytest.skip("Chromium is not installed")
    flags = [*FLAGS.split(), "host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={profile}"]
    flags += ["no-sandbox"] * (os.geteuid() == 0)
    # Chromium reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *(f"--{flag}" for flag in flags)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


class Browser:
    def __init__(self, process):
        self._process, self._numbers, self._unread, self._session, self._events = process, count(1), b"", {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=1280, height=720, deviceScaleFactor=1, mobile=False)

    def call(self, method, **params):
        request = {"id": next(self._numbers), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != request["id"]:
            pass
        assert "error" not in message, message
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium does not answer"
            chunk = self._process.stdout.read(2**20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        if "method" in (message := json.loads(text)):
            self._events.append(message)
        return message

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event["method"] in methods]

    @property
    def complaints(self):
        return self._seen("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")

    @property
    def requests(self):
        urls = (event["request"]["url"] for event in self._seen("Network.requestWillBeSent"))
        return [url for url in urls if not url.startswith("data:")]

    def open(self, path):
        self._events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()

    def value(self, expression):
        """Once the page has been drawn."""
        drawn = f"new Promise(done => requestAnimationFrame(() => setTimeout(done))).then(() => {expression})"
        answer = self.call("Runtime.evaluate", expression=drawn, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(node => {expression})")

    def texts(self, selector):
        return self.each(selector, "node.textContent")

    def middle(self, selector, text=""):
        """Of the first such element whose text begins so."""
        boxes = self.each(selector, "[node.textContent, node.getBoundingClientRect().toJSON()]")
        box = next(box for content, box in boxes if content.startswith(text))
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def mouse(self, kind, x, y, **params):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **params)

    def drag(self, origin, destination, clicks=1):
        self.mouse("Pressed", *origin, button="left", buttons=1, clickCount=clicks)
        self.mouse("Moved", *destination, button="left", buttons=1)
        self.mouse("Released", *destination, button="left", clickCount=clicks)

    def click(self, selector, text="", clicks=1):
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})].filter(node => node.closest('aside'))"
        first = f"{nodes}.find(node => node.textContent.startsWith({json.dumps(text)}))"
        self.value(f"{first}?.scrollIntoView({{block: 'nearest'}})")
        place = self.middle(selector, text)
        self.drag(place, place, clicks)

    def type(self, selector, text):
        """In place of what the field holds."""
        self.each(selector, "node.select()")
        self.call("Input.insertText", text=text)

    def press(self, key):
        for kind, text in (("keyDown", "\r" * (key == "Enter")), ("keyUp", "")):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, text=text, windowsVirtualKeyCode=KEY_CODES[key])

    def pdf(self):
        return base64.b64decode(self.call("Page.printToPDF", preferCSSPageSize=True)["data"])
