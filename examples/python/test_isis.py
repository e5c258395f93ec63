"""Runs the client against two real daemons. It needs isisd on the PATH:  python3 test_isis.py"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import unittest

import isis

socket.setdefaulttimeout(30)


def until(process, kind):
    return next(event for event in process.events() if event["event"] == kind)


class TwoSites(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = directory.name
        self.daemon, self.path, addr = self.start("a")
        _, path, _ = self.start("b", "--seeds", addr)
        self.a, self.b = isis.Process(self.path, "one"), isis.Process(path, "two")
        self.addCleanup(self.a.hang_up)
        self.addCleanup(self.b.hang_up)
        self.a.request("join", group="g", snapshot=True)

    def spawn(self, *command):
        child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.addCleanup(child.communicate)
        self.addCleanup(child.kill)
        return child

    def start(self, name, *flags):
        path = os.path.join(self.directory, name)
        daemon = self.spawn("isisd", "--name", name, "--socket", path, "--listen", "127.0.0.1:0", *flags)
        running = next(entry for entry in map(json.loads, daemon.stdout) if entry["msg"] == "isisd is running")
        return daemon, path, running["addr"]

    def test_members_deliver_in_one_order(self):
        self.b.request("join", group="g")
        for i in range(50):
            self.a.send("abcast", to=["g"], text=f"é{i}")
            self.b.send("abcast", to=["g"], data=bytes([255, i]))
        at_a, at_b = ([isis.body(until(p, "message")) for _ in range(100)] for p in (self.a, self.b))
        self.assertEqual(at_a, at_b)
        self.assertLessEqual({"é49".encode(), bytes([255, 49])}, set(at_a))

    def test_call(self):
        call = self.b.send("call", to=["g"], text="ping")
        self.a.request("reply", call=until(self.a, "message")["call"], text="pong")
        self.assertEqual(self.b.wait(call)["replies"], [{"from": self.a.id, "text": "pong"}])

    def test_state_transfer(self):
        state = os.urandom(1 << 20)
        join = self.b.send("join", group="g", restore=True)
        self.a.request("state", transfer=until(self.a, "snapshot")["transfer"], data=state)
        self.b.wait(join)
        restored = b""
        for event in self.b.events():
            if event["event"] == "state":
                restored += isis.body(event)
            elif event["event"] == "restored":
                break
        self.assertEqual(restored, state)

    def test_errors(self):
        with self.assertRaises(isis.Error) as caught:
            self.a.request("leave", group="nope")
        self.assertEqual(caught.exception.code, "no_group")
        self.daemon.terminate()
        with self.assertRaises(isis.Error) as caught:
            list(self.a.events())
        self.assertEqual((caught.exception.code, caught.exception.line["event"]), ("closed", "closed"))

    def test_the_program_says_hello_and_fails_when_killed(self):
        program = self.spawn(sys.executable, isis.__file__, self.path, "g")
        hello = until(self.a, "message")
        self.assertEqual(hello["text"], "hello from Python")
        program.kill()
        self.assertEqual(until(self.a, "view")["failed"], [hello["from"]])


if __name__ == "__main__":
    unittest.main()
