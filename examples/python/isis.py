"""A client of isisd's text protocol (docs/protocol.md), in the standard library alone.

As a program it joins a group, says hello and prints what happens:  python3 isis.py SOCKET GROUP
"""

import base64
import collections
import itertools
import json
import socket
import sys


class Error(Exception):
    """An error from the daemon. `code` is for programs, and `line` has the rest."""

    def __init__(self, line):
        super().__init__(line["error"])
        self.code, self.line = line["code"], line


def body(line):
    """The bytes of a message, a reply or a part of a state."""
    return line["text"].encode() if "text" in line else base64.b64decode(line["data"])


class Process:
    """One process, for one thread. It must keep reading events, or the daemon evicts it."""

    def __init__(self, path, name):
        self._socket = socket.socket(socket.AF_UNIX)
        self._lines = self._socket.makefile("rb")
        self._ids, self._events, self._answers = itertools.count(1), collections.deque(), {}
        try:
            self._socket.connect(path)
            self.id = self.request("attach", name=name)["process"]
        except BaseException:
            self.hang_up()
            raise

    def send(self, op, **fields):
        """Writes a request, and returns the id to wait for. `data` is given as bytes."""
        if "data" in fields:
            fields["data"] = base64.b64encode(fields["data"]).decode()
        number = next(self._ids)
        try:
            self._socket.sendall(json.dumps({"id": number, "op": op, **fields}).encode() + b"\n")
        except ConnectionError:
            pass  # the daemon has hung up, and reading tells why
        return number

    def wait(self, number):
        """Returns a request's answer, or raises it. Events that come meanwhile are kept."""
        while number not in self._answers:
            self._read()
        answer = self._answers.pop(number)
        if "error" in answer:
            raise Error(answer)
        return answer

    def request(self, op, **fields):
        return self.wait(self.send(op, **fields))

    def events(self):
        """Yields events in order, and raises Error when the connection ends."""
        while True:
            while not self._events:
                self._read()
            yield self._events.popleft()

    def _read(self):
        try:
            text = self._lines.readline()
        except ConnectionError:
            text = b""
        if not text.endswith(b"\n"):
            raise Error({"error": "the daemon has gone", "code": "closed"})
        line = json.loads(text)
        if "id" in line:
            self._answers[line["id"]] = line
        elif line.get("event", "closed") == "closed":  # or an error that has no id
            raise Error(line)
        else:
            self._events.append(line)

    def hang_up(self):
        """Ends the process. Unless it has sent "close", its groups see it fail."""
        self._lines.close()
        self._socket.close()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        process = Process(sys.argv[1], "python")
        process.request("join", group=sys.argv[2])
        process.request("abcast", to=[sys.argv[2]], text="hello from Python")
        for event in process.events():
            print(json.dumps(event), flush=True)
            if "call" in event:
                process.request("decline", call=event["call"])
    except (Error, OSError) as error:
        sys.exit(f"{sys.argv[1]}: {error}")
    except KeyboardInterrupt:
        pass
